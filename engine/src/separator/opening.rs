//! The first rows of a file that starts in mid-phrase, from a network that has heard it already.
//!
//! A network with a state of zeros needs some tenths of a second to find the singer. The stream
//! itself is still played from zeros, so after these rows its results are those of the plugin.

use crate::Heads;
use crate::model::heads::Row;
use crate::model::timing::Timing;
use crate::separator::analysis::{Hearing, sanitize};

/// The network first hears this much of the file backwards, which leads into its start without a
/// break. Playing it forwards, or for less long, measured worse.
const LEAD_IN_SECONDS: f64 = 2.0;
const OPENING_SECONDS: f64 = 1.0;
/// A file starts in mid-sound if so much of it has this share of the lead-in's mean square.
const EDGE_SECONDS: f64 = 0.04;
const EDGE_SHARE: f32 = 1e-3;
/// It starts in mid-phrase if the network is also this sure of a pitch within the opening.
const SUNG_VOICING: f32 = 0.5;

/// The number of frames in the lead-in, and the audio to play: the lead-in, and then the opening.
/// `None` if the file starts quietly.
pub(crate) fn with_lead_in(start: [&[f32]; 2], timing: &Timing) -> Option<(usize, [Vec<f32>; 2])> {
    let (length, samples) = (start[0].len(), |seconds: f64| (seconds * timing.rate) as usize);
    let frames = samples(LEAD_IN_SECONDS).min(length.saturating_sub(1)) / timing.hop;
    let lead_in = frames * timing.hop;
    let mean_square = |length: usize| {
        let samples = start.iter().flat_map(|channel| &channel[..length]);
        samples.map(|&sample| sanitize(sample).powi(2)).sum::<f32>() / length as f32
    };
    let edge = samples(EDGE_SECONDS);
    (lead_in > edge && mean_square(edge) > EDGE_SHARE * mean_square(lead_in)).then_some(())?;
    let played = |channel: &[f32]| {
        let opening = &channel[..length.min(samples(OPENING_SECONDS) + timing.latency())];
        channel[1..=lead_in].iter().rev().chain(opening).copied().collect()
    };
    Some((frames, start.map(played)))
}

#[derive(Default)]
pub(crate) struct Opening {
    /// The stream's row that the first of `heads` stands for.
    pub first_row: i64,
    pub heads: Heads,
    pub hearings: Vec<Hearing>,
}

impl Opening {
    pub fn is_sung(&self, timing: &Timing) -> bool {
        let mut rows = (timing.look_ahead as i64..).map_while(|number| self.row(number));
        rows.any(|(row, _)| row.voicing > SUNG_VOICING)
    }

    /// What takes the place of the stream's row `number`, if anything.
    pub fn row(&self, number: i64) -> Option<(Row<'_>, Hearing)> {
        let index = usize::try_from(number - self.first_row).ok()?;
        self.hearings.get(index).map(|&hearing| (self.heads.row(index), hearing))
    }
}
