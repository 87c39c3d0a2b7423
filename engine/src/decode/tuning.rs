//! Refines the pitch of a steady note from the phase of its harmonics.
//!
//! A network's estimate of a held note is smooth, but has a bias of several cents that depends on
//! the vowel. The harmonics' phase advance between frames is unbiased, but late and easily
//! disturbed. So the network gives the curve's shape, and the phase only corrects its offset.

use std::f32::consts::{LN_2, TAU};

use crate::dsp::stft::Bin;
use crate::pitch_to_hertz;

/// Above this frequency, the phase error within one hop could exceed half a cycle and wrap around.
pub(crate) const HIGHEST_HERTZ: f32 = 2000.0;
const HARMONICS: usize = 10;
/// A note is steady if `SPAN` frames (two successive windows) stay within `STEADY` semitones.
const SPAN: usize = 5;
const STEADY: f32 = 0.2;
/// A partial more than this many semitones from the expected harmonic belongs to another source.
const MAX_OFFSET: f32 = 0.2;
/// The decay per frame of the running average: with a new measurement, and without one.
const DECAY: [f32; 2] = [0.85, 0.5];
/// The weight, in frames, of the prior that the offset is zero.
const PRIOR: f32 = 0.3;

/// What the decoders read of the vocals' spectrum in one frame.
#[derive(Default)]
pub(crate) struct Partials {
    /// Its low end.
    pub bins: Vec<Bin>,
    pub bin_hertz: f32,
    /// The mean square in each formant band.
    pub formants: Option<[f32; 2]>,
}

#[derive(Default)]
pub(super) struct Tuning {
    previous: Vec<Bin>,
    /// The network's recent pitches, newest first; 0 for an unvoiced frame.
    recent: [f32; SPAN],
    /// The weighted sum of the measured offsets, in semitones, and the sum of their weights.
    sum: f32,
    weight: f32,
}

impl Tuning {
    /// Returns the refined pitch. Call it for every frame, in order; `hop` is in seconds.
    pub fn correct(&mut self, pitch: Option<f32>, partials: &Partials, hop: f32) -> Option<f32> {
        self.recent.rotate_right(1);
        self.recent[0] = pitch.unwrap_or(0.0);
        let range = self.recent.into_iter().fold(f32::MIN, f32::max)
            - self.recent.into_iter().fold(f32::MAX, f32::min);
        let steadiness = pitch.map_or(0.0, |_| 1.0 - (range / STEADY).powi(2));
        let measured = (steadiness > 0.0).then(|| self.offset(partials, hop)).flatten();
        let (offset, weight) = measured.map_or((0.0, 0.0), |(it, share)| (it, share * steadiness));
        let decay = DECAY[usize::from(measured.is_none())];
        self.sum = decay * self.sum + weight * offset;
        self.weight = decay * self.weight + weight;
        self.previous.clone_from(&partials.bins);
        pitch.map(|pitch| pitch + self.sum / (self.weight + PRIOR))
    }

    /// The harmonics' offset from the network's pitch in semitones, and the inliers' weight share.
    fn offset(&self, partials: &Partials, hop: f32) -> Option<(f32, f32)> {
        let fundamental = pitch_to_hertz(0.5 * (self.recent[0] + self.recent[1]));
        let (mut sum, mut near, mut all) = (0.0, 0.0, 0.0);
        for harmonic in 1..=HARMONICS {
            let hertz = fundamental * harmonic as f32;
            let bin = (hertz / partials.bin_hertz).round() as usize;
            let Some((now, before)) = partials.bins.get(bin).zip(self.previous.get(bin)) else {
                break;
            };
            let expected = TAU * hertz * hop;
            let advance = now * before.conj() * Bin::cis(-expected);
            let offset = 12.0 / LN_2 * advance.arg() / expected;
            // The same phase error is fewer cents in a higher harmonic, so that gets more weight.
            let weight = advance.norm() * harmonic as f32;
            all += weight;
            if offset.abs() < MAX_OFFSET {
                (sum, near) = (sum + weight * offset, near + weight);
            }
        }
        (near > 0.0 && all.is_finite()).then(|| (sum / near, near / all))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::stft::{Shape, Stft, Window};

    const RATE: f32 = 8000.0;

    /// Each frame's error in cents, after the first ten, if the network is `bias` semitones off.
    fn errors(shape: Shape, bias: f32, sung: impl Fn(f32) -> f32) -> Vec<f32> {
        let mut stft = Stft::new(Window { milliseconds: 80, shape }, 20, RATE.into());
        let mut phase = 0.0;
        let mut sample = |index: usize| {
            phase = (phase + TAU * pitch_to_hertz(sung(index as f32 / RATE)) / RATE) % TAU;
            (1..=3).map(|harmonic| (phase * harmonic as f32).sin()).sum()
        };
        let signal: Vec<f32> = (0..8000).map(&mut sample).collect();
        let (mut tuning, size) = (Tuning::default(), stft.size());
        let bins = vec![Bin::default(); stft.bins()];
        let mut partials = Partials { bins, bin_hertz: RATE / size as f32, formants: None };
        let frames = (size..signal.len()).step_by(stft.hop()).map(|end| {
            stft.analyse(&signal[end - size..end], &mut partials.bins);
            let truth = sung((end - stft.ahead()) as f32 / RATE);
            100.0 * (tuning.correct(Some(truth + bias), &partials, 0.02).unwrap() - truth)
        });
        frames.collect::<Vec<_>>().split_off(10)
    }

    #[test]
    fn a_steady_note_loses_the_networks_bias() {
        for shape in [Shape::LowDelay, Shape::Centred] {
            for (pitch, bias) in [(36.2, -0.1), (57.7, 0.09), (84.0, 0.12)] {
                let errors = errors(shape, bias, |_| pitch);
                assert!(errors.iter().all(|cents| cents.abs() < 2.0), "{pitch}: {errors:?}");
            }
        }
    }

    #[test]
    fn a_vibrato_and_a_reading_that_is_far_off_are_left_alone() {
        let vibrato = errors(Shape::LowDelay, 0.0, |time| 60.0 + 0.4 * (TAU * 5.5 * time).sin());
        assert!(vibrato.iter().all(|&cents| cents == 0.0), "{vibrato:?}");
        let far = errors(Shape::Centred, 0.5, |_| 50.0);
        assert!(far.iter().all(|&cents| cents == 50.0), "{far:?}");
    }
}
