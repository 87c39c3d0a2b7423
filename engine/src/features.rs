//! What a model is shown: six values a slot, relative to the level of the last two seconds.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::slots::Slots;
use crate::stft::{Bin, Stft};

/// Values per slot: loudness, its change since the last frame, the real and imaginary part of the
/// phase's turn, stereo width, and pan.
pub const CHANNELS: usize = 6;
/// The channel that holds `LOUDNESS_SCALE * ln(magnitude + MAGNITUDE_FLOOR) + LOUDNESS_OFFSET`.
pub const LOUDNESS: usize = 0;
/// The channel that holds the change in loudness.
pub const CHANGE: usize = 1;
/// The channel that holds how far a partial lies above (positive) or below its bin.
pub const DETUNE: usize = 3;
/// The channel that holds stereo width, from 0 (mono) to 2 (out of phase).
pub const WIDTH: usize = 4;
/// See [`LOUDNESS`].
pub const MAGNITUDE_FLOOR: f32 = 0.01;
/// See [`LOUDNESS`].
pub const LOUDNESS_SCALE: f32 = 0.5;
/// See [`LOUDNESS`].
pub const LOUDNESS_OFFSET: f32 = 0.7;

/// The level's memory is finite, so that no burst, however loud, is felt for longer than this.
const LEVEL_FRAMES: usize = 80;
/// Frames this far below the loudest count as silence, so a song starts alike after any pause.
const SILENCE_RATIO: f32 = 1e-5;
/// A frame with more power than this is some 20 dB over full scale, and probably a fault.
const OVERLOAD: f32 = 10.0;
/// Such a frame is forgotten as soon as the input has fallen this far below it.
const OVERLOAD_DROP: f32 = 1e-3;
/// The level is the mean power of this many bins: up to 8 kHz with a window of 80 ms.
const LEVEL_BINS: usize = 640;
/// About 150 dB below a full-scale song.
const LOWEST_LEVEL: f32 = 1e-10;

/// Turns successive mid and side spectra into features. Only `new` allocates.
#[derive(Clone)]
pub struct Features {
    /// Each slot's bins, cut off at the top of the spectrum, and one over its uncut width.
    slots: Vec<(Range<usize>, f32)>,
    /// Undoes the turn that a tone at the very centre of a bin makes in one hop.
    unturn: Vec<Bin>,
    previous_mid: Vec<Bin>,
    previous_loudness: Vec<f32>,
    /// Newest first.
    powers: [f32; LEVEL_FRAMES],
}

fn loudness(magnitude: f32) -> f32 {
    LOUDNESS_SCALE * (magnitude + MAGNITUDE_FLOOR).ln() + LOUDNESS_OFFSET
}

impl Features {
    /// For spectra that come from `stft`.
    pub fn new(slots: &Slots, stft: &Stft) -> Self {
        let bins = stft.bins();
        let cut = |span: Range<usize>| {
            (span.start.min(bins)..span.end.min(bins), 1.0 / span.len() as f32)
        };
        let slots: Vec<_> = slots.spans().map(cut).collect();
        let used = slots.last().map_or(0, |(span, _)| span.end);
        let turns = |bin: usize| (bin * stft.hop() % stft.size()) as f64 / stft.size() as f64;
        Self {
            unturn: (0..used).map(|bin| Bin::from_polar(1.0, (-TAU * turns(bin)) as f32)).collect(),
            previous_mid: vec![Bin::default(); used],
            previous_loudness: vec![loudness(0.0); slots.len()],
            powers: [0.0; LEVEL_FRAMES],
            slots,
        }
    }

    /// Forgets every frame seen so far.
    pub fn reset(&mut self) {
        self.previous_mid.fill(Bin::default());
        self.previous_loudness.fill(loudness(0.0));
        self.powers.fill(0.0);
    }

    /// Writes one frame's `slots * CHANNELS` values, and returns the level they are relative to.
    /// `mid` is the spectrum of (left + right) / 2, `side` of (left - right) / 2: zeros for mono.
    pub fn extract(&mut self, mid: &[Bin], side: &[Bin], output: &mut [f32]) -> f32 {
        let level = self.follow_level(mid, side);
        let gain = 1.0 / level;
        let slots = self.slots.iter().zip(&mut self.previous_loudness);
        for (((span, share), previous), values) in slots.zip(output.chunks_exact_mut(CHANNELS)) {
            let (mut mid_power, mut side_power, mut previous_power, mut pan) = (0.0, 0.0, 0.0, 0.0);
            let mut turn = Bin::default();
            for bin in span.clone() {
                let (m, s, before) = (mid[bin] * gain, side[bin] * gain, self.previous_mid[bin]);
                mid_power += m.norm_sqr();
                side_power += s.norm_sqr();
                previous_power += before.norm_sqr();
                pan += (s * m.conj()).re;
                turn += m * before.conj() * self.unturn[bin];
                self.previous_mid[bin] = m;
            }
            let (middle, sides) = ((mid_power * share).sqrt(), (side_power * share).sqrt());
            let now = loudness(middle);
            // The small constants fade out the phase and direction of what is too faint to matter.
            let turn = turn * (0.5 / ((mid_power * previous_power).sqrt() + 1e-6));
            let width = 2.0 * sides / (middle + sides + 1e-3);
            let pan = pan / (mid_power + side_power + 1e-6);
            values.copy_from_slice(&[now, now - *previous, turn.re, turn.im, width, 2.0 * pan]);
            *previous = now;
        }
        self.previous_mid.iter_mut().for_each(flush_tiny);
        level
    }

    fn follow_level(&mut self, mid: &[Bin], side: &[Bin]) -> f32 {
        let bins = mid.iter().zip(side).take(LEVEL_BINS);
        self.powers.rotate_right(1);
        self.powers[0] = bins.map(|(m, s)| m.norm_sqr() + s.norm_sqr()).sum::<f32>();
        // Otherwise the network would hear near-silence long after a burst, and lose the voice.
        let believable = OVERLOAD.max(self.powers[0] / OVERLOAD_DROP);
        self.powers.iter_mut().filter(|power| **power > believable).for_each(|power| *power = 0.0);
        let silence = SILENCE_RATIO * self.powers.iter().fold(0.0, |a: f32, &b| a.max(b));
        let (mut power, mut weights) = (0.0, 1e-6);
        for (age, &frame) in self.powers.iter().enumerate() {
            // Soft, so that a frame near the threshold cannot make the level jump.
            let weight = (LEVEL_FRAMES - age) as f32 * frame / (frame + silence + 1e-30);
            power += weight * frame;
            weights += weight;
        }
        (power / weights / LEVEL_BINS as f32).sqrt() + LOWEST_LEVEL
    }
}

/// Keeps denormal numbers, which are slow, out of the next frame's products.
fn flush_tiny(bin: &mut Bin) {
    if bin.l1_norm() < 1e-12 {
        *bin = Bin::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stft::{Shape, Window};

    /// The features of the last of `frames` frames of `sound`, a function of time in seconds.
    fn last_frame(rate: f64, frames: usize, sound: impl Fn(f64) -> f64) -> Vec<f32> {
        let mut stft = Stft::new(Window { milliseconds: 80, shape: Shape::LowDelay }, 20, rate);
        let slots = Slots::new(&[(256, 1), (96, 4), (32, 20)]);
        let mut features = Features::new(&slots, &stft);
        let side = vec![Bin::default(); stft.bins()];
        let (mut mid, mut output) = (side.clone(), vec![0.0; slots.count() * CHANNELS]);
        for frame in 0..frames {
            let time = |i| (frame * stft.hop() + i) as f64 / rate;
            let samples: Vec<f32> = (0..stft.size()).map(|i| sound(time(i)) as f32).collect();
            stft.analyse(&samples, &mut mid);
            features.extract(&mid, &side, &mut output);
        }
        output
    }

    fn tone(time: f64) -> f64 {
        (TAU * 1003.0 * time).sin()
    }

    fn assert_alike_around_the_tone(a: &[f32], b: &[f32]) {
        for i in 70 * CHANNELS..90 * CHANNELS {
            assert!((a[i] - b[i]).abs() < 0.01, "value {i}: {} against {}", a[i], b[i]);
        }
    }

    #[test]
    fn level_and_sample_rate_make_no_difference() {
        let quiet = last_frame(96000.0, 5, |time| 0.001 * tone(time));
        assert_alike_around_the_tone(&last_frame(16000.0, 5, tone), &quiet);
    }

    #[test]
    fn a_burst_is_forgotten_within_two_seconds() {
        let burst = |time| tone(time) * if time < 0.1 { 5.0 } else { 1.0 };
        assert_alike_around_the_tone(
            &last_frame(8000.0, 100, tone),
            &last_frame(8000.0, 100, burst),
        );
    }

    #[test]
    fn an_overload_is_forgotten_as_soon_as_it_has_left_the_window() {
        let burst = |time| tone(time) * if time < 0.1 { 1e4 } else { 1.0 };
        assert_alike_around_the_tone(&last_frame(8000.0, 9, tone), &last_frame(8000.0, 9, burst));
    }

    #[test]
    fn the_turn_tells_how_far_a_tone_lies_from_its_bin() {
        let detune = last_frame(16000.0, 5, tone)[80 * CHANNELS + DETUNE];
        assert!((f64::from(detune) - 0.5 * (TAU * 3.0 * 0.02).sin()).abs() < 1e-3);
    }

    #[test]
    fn silence_gives_the_floor() {
        for values in last_frame(8000.0, 3, |_| 0.0).chunks(CHANNELS) {
            assert_eq!(values, [loudness(0.0), 0.0, 0.0, 0.0, 0.0, 0.0]);
        }
    }
}
