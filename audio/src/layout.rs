//! A file's rate and channels.

/// What each of a WAV file's first speakers adds to left and right in a downmix. The low-frequency
/// channel is left out, as in ITU-R BS.775.
const DOWNMIX: [[f32; 2]; 11] = {
    let half = std::f32::consts::FRAC_1_SQRT_2;
    let (left, right) = ([half, 0.0], [0.0, half]);
    [[1.0, 0.0], [0.0, 1.0], [half; 2], [0.0; 2], left, right, left, right, [0.5; 2], left, right]
};

/// The speakers that are a left and a right, by their bits in a WAV file's mask.
const PAIRS: [[u32; 2]; 6] = [[0, 1], [4, 5], [6, 7], [9, 10], [12, 14], [15, 17]];
const LOW_FREQUENCY: u32 = 3;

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
        // Without named speakers, the first two count as the front and the rest as the middle.
        let mask = if self.mask == 0 || self.channels == 2 { 0b11 } else { self.mask };
        let speakers = (0..32).filter(|speaker| mask >> speaker & 1 == 1);
        let gains = speakers.map(|speaker| DOWNMIX.get(speaker).copied().unwrap_or([0.5; 2]));
        gains.chain(std::iter::repeat([0.5; 2])).take(self.channels).collect()
    }

    /// The channels that are separated together: each left speaker with its right one, and each
    /// other speaker alone. The low-frequency channel is in no group. Channels without a speaker are
    /// taken two by two.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mask = if self.channels > 2 { self.mask } else { 0 };
        let speakers = Vec::from_iter((0..32).filter(|it| mask >> it & 1 == 1).take(self.channels));
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for (channel, &speaker) in speakers.iter().enumerate() {
            let left = |group: &&mut Vec<usize>| PAIRS.contains(&[speakers[group[0]], speaker]);
            match groups.iter_mut().find(left) {
                Some(pair) => pair.push(channel),
                None if speaker == LOW_FREQUENCY => {}
                None => groups.push(vec![channel]),
            }
        }
        let unnamed = Vec::from_iter(speakers.len()..self.channels);
        groups.extend(unnamed.chunks(2).map(Vec::from));
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_channel_but_the_low_frequency_one_is_in_a_group() {
        let groups =
            |channels, mask| format!("{:?}", Layout { rate: 48_000, channels, mask }.groups());
        assert_eq!(groups(1, 0b1000), "[[0]]");
        assert_eq!(groups(2, 0b1100), "[[0, 1]]");
        assert_eq!(groups(7, 0x70F), "[[0, 1], [2], [4], [5, 6]]");
        assert_eq!(groups(5, 0x7003), "[[0, 1], [2, 4], [3]]");
        assert_eq!(groups(5, 0), "[[0, 1], [2, 3], [4]]");
    }
}
