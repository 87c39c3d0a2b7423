//! What the singer and the record sang at the same instant.

/// One point of the microphone's pitch curve.
#[derive(Clone, Copy, Debug)]
pub struct Sung {
    /// The place in the song that the singer was hearing, in seconds, if the song was playing.
    pub position: Option<f64>,
    /// The seconds since the point before.
    pub step: f64,
    pub pitch: Option<f32>,
    pub confidence: f32,
}

/// Moments are kept in the order in which they were heard, and not by their place in the song. So a
/// late singer can end a note after the loop has gone round, or after the song has stopped.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub sung: Sung,
    /// The record's pitch.
    pub wanted: Option<f32>,
}

/// The record's and the singer's pitch for each of the moments `sung` in which the singer has one,
/// and the record had one `lag` moments earlier.
pub fn pairs(
    moments: &[Moment],
    sung: std::ops::Range<usize>,
    lag: isize,
) -> impl Iterator<Item = (f32, f32)> {
    sung.filter_map(move |index| {
        let wanted = moments.get(index.checked_add_signed(-lag)?)?.wanted?;
        Some((wanted, moments.get(index)?.sung.pitch?))
    })
}
