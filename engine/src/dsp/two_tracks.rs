//! Songs whose left and right hold different sources, as karaoke files and early stereo records do.
//!
//! Such a song has no centre, which is where models look for a voice. So the model hears the mono
//! sum, and its mask is then fitted to each channel.

use crate::dsp::features::LEVEL_BINS;
use crate::dsp::lanes;
use crate::dsp::mask::STEREO_PLANES;
use crate::dsp::slots::Slots;
use crate::dsp::stereo::{LOWEST_BIN, ONE_CHANNEL};
use crate::dsp::stft::Bin;

/// The two measures are averaged over about this many frames in which both channels sound.
const MEMORY_FRAMES: u8 = 20;
/// Below the first value of both measures a song has two tracks, until one passes its second.
/// The overlap is the correlation of the magnitudes, which is about 0.8 even for wide reverb.
const OVERLAP: [f32; 2] = [0.5, 0.6];
/// The coherence is the mean cosine of the phase difference, which a source in the centre raises.
const COHERENCE: [f32; 2] = [0.15, 0.25];
/// A channel changes a gain's odds by at most this factor, so a quiet voice beside the band stays.
const MAX_ODDS: f32 = 6.0;

/// Tells whether a stream has two tracks. It does not allocate.
#[derive(Default)]
pub(crate) struct Detector {
    frames: u8,
    overlap: f32,
    coherence: f32,
    has_two_tracks: bool,
}

impl Detector {
    /// Takes the next frame's unrotated spectra.
    pub fn follow(&mut self, mid: &[Bin], side: &[Bin]) -> bool {
        let bins = LOWEST_BIN.min(mid.len())..LEVEL_BINS.min(mid.len());
        let terms = |m: &Bin, s: &Bin| {
            let (l, r) = ((m + s).norm_sqr(), (m - s).norm_sqr());
            let product = l.sqrt() * r.sqrt();
            // The root keeps a few strong partials from deciding for all.
            let weight = product.sqrt();
            [l, r, product, (m.norm_sqr() - s.norm_sqr()) / (weight + 1e-12), weight]
        };
        let [left, right, overlap, cosines, weights] =
            lanes::sums(&mid[bins.clone()], &side[bins], terms);
        if left.min(right) > ONE_CHANNEL[0] * (left + right) && weights > 0.0 {
            self.frames = MEMORY_FRAMES.min(self.frames + 1);
            let share = 1.0 / f32::from(self.frames);
            self.overlap += share * (overlap / (left.sqrt() * right.sqrt()) - self.overlap);
            self.coherence += share * ((cosines / weights).clamp(-1.0, 1.0) - self.coherence);
            let limit = usize::from(self.has_two_tracks);
            self.has_two_tracks =
                self.overlap < OVERLAP[limit] && self.coherence.abs() < COHERENCE[limit];
        }
        self.has_two_tracks
    }
}

/// For left and right: by what factor the odds that a bin belongs to the stem are higher in that
/// channel than in both. `gains` are the mono sum's, one for each slot.
pub(crate) fn channel_odds(slots: &Slots, gains: &[f32], [mid, side]: &[Vec<Bin>; 2]) -> [f32; 2] {
    let (mut kept, mut rest) = ([1e-30; 2], [1e-30; 2]);
    for (span, gain) in slots.covering(mid.len()).zip(gains) {
        let bins = span.filter(|&bin| bin >= LOWEST_BIN);
        for (channel, sign) in [1.0, -1.0].into_iter().enumerate() {
            let power: f32 = bins.clone().map(|bin| (mid[bin] + side[bin] * sign).norm_sqr()).sum();
            kept[channel] += gain.clamp(0.0, 1.0) * power;
            rest[channel] += (1.0 - gain.clamp(0.0, 1.0)) * power;
        }
    }
    let share = |of: [f32; 2], channel: usize| (of[channel] / (of[0] + of[1])).max(1e-6);
    [0, 1].map(|channel| {
        (share(kept, channel) / share(rest, channel)).clamp(1.0 / MAX_ODDS, MAX_ODDS)
    })
}

/// Appends a mask of [`STEREO_PLANES`] that has `gains`, with their odds scaled for each channel.
pub(crate) fn append_mask(gains: &[f32], odds: [f32; 2], masks: &mut Vec<f32>) {
    let start = masks.len();
    masks.resize(start + STEREO_PLANES * gains.len(), 0.0);
    for (slot, gain) in gains.iter().map(|gain| gain.clamp(0.0, 1.0)).enumerate() {
        let [left, right] = odds.map(|odds| odds * gain / (1.0 + (odds - 1.0) * gain));
        for (plane, value) in [(0, left + right), (2, left + right), (4, left - right)] {
            masks[start + plane * gains.len() + slot] = 0.5 * value;
        }
    }
}
