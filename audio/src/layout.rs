//! A file's rate and channels.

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
    /// The channels that vocals come from: the front pair, the centre, or both in that order.
    pub fn front_channels(&self) -> Vec<Vec<usize>> {
        match (self.channels, self.mask & 0b111) {
            (3.., 0b111) => vec![vec![0, 1], vec![2]],
            (1, _) | (3.., 0b100) => vec![vec![0]],
            _ => vec![vec![0, 1]],
        }
    }
}
