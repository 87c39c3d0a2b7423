//! A file's rate and channels.

/// What each of a WAV file's first speakers adds to left and right in a downmix. The low-frequency
/// channel is left out, as in ITU-R BS.775.
const DOWNMIX: [[f32; 2]; 11] = {
    let half = std::f32::consts::FRAC_1_SQRT_2;
    let (left, right) = ([half, 0.0], [0.0, half]);
    [[1.0, 0.0], [0.0, 1.0], [half; 2], [0.0; 2], left, right, left, right, [0.5; 2], left, right]
};

/// The sample rate and the channels of a stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    /// In Hz.
    pub rate: u32,
    /// How many there are.
    pub channels: usize,
    /// One bit for each channel's speaker, as in a WAV file; 0 if they are unknown.
    pub mask: u32,
}

impl Layout {
    /// Each channel's gains in the left and the right of a stereo version.
    pub fn stereo_gains(&self) -> Vec<[f32; 2]> {
        if self.channels == 1 {
            return vec![[1.0; 2]];
        }
        // Without named speakers, the first two count as the front and the rest are left out.
        let mask = if self.mask == 0 || self.channels == 2 { 0b11 } else { self.mask };
        let speakers = (0..32).filter(|speaker| mask >> speaker & 1 == 1);
        let gains = speakers.map(|speaker| DOWNMIX.get(speaker).copied().unwrap_or([0.5; 2]));
        gains.chain(std::iter::repeat([0.0; 2])).take(self.channels).collect()
    }

    /// The channels that vocals come from: the front pair, the centre, or both in that order.
    pub fn front_channels(&self) -> Vec<Vec<usize>> {
        match (self.channels, self.mask & 0b111) {
            (3.., 0b111) => vec![vec![0, 1], vec![2]],
            (1, _) | (3.., 0b100) => vec![vec![0]],
            _ => vec![vec![0, 1]],
        }
    }
}
