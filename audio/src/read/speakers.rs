//! Which speaker each channel of a surround file is for. The reader gives channels in the order of
//! a WAV file, whatever order the file has them in.

use super::bytes::big_endian;

// Each speaker is the number of its bit in a WAV file's channel mask.
const L: u8 = 0;
const R: u8 = 1;
const C: u8 = 2;
const LFE: u8 = 3;
const BACK_L: u8 = 4;
const BACK_R: u8 = 5;
const INNER_L: u8 = 6;
const INNER_R: u8 = 7;
const BACK_C: u8 = 8;
const SIDE_L: u8 = 9;
const SIDE_R: u8 = 10;
const WAV_SPEAKERS: u8 = 18;

/// Core Audio's layouts by the upper half of their tags.
const CORE_AUDIO: [(u64, &[u8]); 25] = [
    (108, &[L, R, BACK_L, BACK_R]),
    (113, &[L, R, C]),
    (114, &[C, L, R]),
    (115, &[L, R, C, BACK_C]),
    (116, &[C, L, R, BACK_C]),
    (117, &[L, R, C, BACK_L, BACK_R]),
    (118, &[L, R, BACK_L, BACK_R, C]),
    (119, &[L, C, R, BACK_L, BACK_R]),
    (120, &[C, L, R, BACK_L, BACK_R]),
    (121, &[L, R, C, LFE, BACK_L, BACK_R]),
    (122, &[L, R, BACK_L, BACK_R, C, LFE]),
    (123, &[L, C, R, BACK_L, BACK_R, LFE]),
    (124, &[C, L, R, BACK_L, BACK_R, LFE]),
    (125, &[L, R, C, LFE, BACK_L, BACK_R, BACK_C]),
    (126, &[L, R, C, LFE, BACK_L, BACK_R, INNER_L, INNER_R]),
    (127, &[C, INNER_L, INNER_R, L, R, BACK_L, BACK_R, LFE]),
    (128, &[L, R, C, LFE, BACK_L, BACK_R, SIDE_L, SIDE_R]),
    (129, &[L, R, BACK_L, BACK_R, C, LFE, INNER_L, INNER_R]),
    (131, &[L, R, BACK_C]),
    (132, &[L, R, SIDE_L, SIDE_R]),
    (133, &[L, R, LFE]),
    (134, &[L, R, LFE, BACK_C]),
    (135, &[L, R, LFE, BACK_L, BACK_R]),
    (136, &[L, R, C, LFE]),
    (137, &[L, R, C, LFE, BACK_C]),
];

/// The speakers of a file's channels, in the file's order. There are none if it does not name them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Speakers(Vec<u8>);

impl Speakers {
    /// The layouts of Vorbis and Opus. FLAC has the same speakers for each count, and they are
    /// what players assume in Matroska.
    pub fn usual(channels: usize) -> Self {
        Self(match channels {
            3 => vec![L, C, R],
            4 => vec![L, R, BACK_L, BACK_R],
            5 => vec![L, C, R, BACK_L, BACK_R],
            6 => vec![L, C, R, BACK_L, BACK_R, LFE],
            7 => vec![L, C, R, SIDE_L, SIDE_R, BACK_C, LFE],
            8 => vec![L, C, R, SIDE_L, SIDE_R, BACK_L, BACK_R, LFE],
            _ => Vec::new(),
        })
    }

    /// The order in which Symphonia gives the channels of ALAC, where that is not a WAV file's.
    pub fn of_decoded_alac(channels: usize) -> Self {
        Self(match channels {
            7 => vec![L, R, C, LFE, BACK_C, BACK_L, BACK_R],
            8 => vec![L, R, C, LFE, INNER_L, INNER_R, BACK_L, BACK_R],
            _ => Vec::new(),
        })
    }

    pub fn of_mask(mask: u32) -> Self {
        Self((0..WAV_SPEAKERS).filter(|speaker| mask >> speaker & 1 == 1).collect())
    }

    /// Parses the `AudioChannelLayout` that MOV, CAF and AIFF files hold.
    pub fn of_core_audio(layout: &[u8], channels: usize) -> Self {
        let word = |place: usize| layout.get(place..place + 4).map(big_endian);
        let speakers = match word(0).map(|tag| tag >> 16) {
            Some(0) => Self::of_labels((0..channels).map_while(|at| word(12 + 20 * at)).collect()),
            Some(1) => Self::of_mask(word(4).unwrap_or(0) as u32),
            tag => {
                let known = CORE_AUDIO.iter().find(|(known, _)| Some(*known) == tag);
                Self(known.map(|(_, speakers)| speakers.to_vec()).unwrap_or_default())
            }
        };
        let fits =
            speakers.0.len() == channels && speakers.mask().count_ones() as usize == channels;
        if fits && channels > 2 { speakers } else { Self::default() }
    }

    /// Core Audio's labels count WAV's speakers from 1. Its surround pair is at the sides if it
    /// also has a rear pair, 33 and 34.
    fn of_labels(labels: Vec<u64>) -> Self {
        let speaker = |&label: &u64| match label {
            5 | 6 if labels.contains(&33) => Some(SIDE_L + label as u8 - 5),
            33 | 34 => Some(BACK_L + label as u8 - 33),
            _ => (1..=WAV_SPEAKERS.into()).contains(&label).then(|| label as u8 - 1),
        };
        Self(labels.iter().filter_map(speaker).collect())
    }

    pub fn mask(&self) -> u32 {
        self.0.iter().fold(0, |mask, speaker| mask | 1 << speaker)
    }

    /// The channel that is for the same speaker as the channel `index` of `other`.
    pub fn channel_like(&self, other: &Self, index: usize) -> Option<usize> {
        self.0.iter().position(|speaker| other.0.get(index) == Some(speaker))
    }

    /// Puts one plane for each speaker into the order of a WAV file.
    pub fn sort(&self, planes: &mut Vec<Vec<f32>>) {
        if self.0.len() == planes.len() && !self.0.is_sorted() {
            let mut pairs = Vec::from_iter(self.0.iter().zip(planes.drain(..)));
            pairs.sort_by_key(|(speaker, _)| *speaker);
            planes.extend(pairs.into_iter().map(|(_, plane)| plane));
        }
    }
}
