//! Losses on a mask.
//!
//! The main loss is computed on the waveform that the engine would output, so the network learns to
//! allow for the short synthesis window, which a spectral loss cannot see.

use descant_engine::mask::{self, STEREO_PLANES};
use descant_engine::slots::Slots;
use descant_engine::stft::Bin;

use super::Loss;
use crate::clip::Spectra;

/// The error floor relative to the mixture's power (-25 dB), or silent targets would dominate.
pub const FLOOR: f32 = 3e-3;
/// A target with at most this fraction of the mixture's power counts as silent.
pub const SILENT: f32 = 1e-6;
pub const TINY: f32 = 1e-20;
/// [`Masking::lost`] scores segments of this many frames. One is sung if the target has over `SUNG`
/// of the mixture's power, and kept if the mask passes at least `KEPT` of the target's amplitude.
pub const SEGMENT: usize = 10;
pub const SUNG: f32 = 0.02;
pub const KEPT: f32 = 0.5;
/// The indices of the mask planes that hold the real gains of mid and of side.
const REAL_PLANES: [usize; 2] = [0, 2];

/// Computes the losses of masks on one chunk's spectra.
pub struct Masking<'a> {
    pub spectra: &'a Spectra,
    /// The stem of `spectra` that the mask is to give.
    target: &'a [Vec<Bin>],
    pub slots: &'a Slots,
    /// Per channel, frame and slot.
    sums: Vec<Vec<SlotSums>>,
}

#[derive(Clone, Copy, Default)]
struct SlotSums {
    mixture_power: f32,
    target_power: f32,
    /// The real part of target times conjugate mixture.
    overlap: f32,
}

fn energy(channels: &[Vec<f32>]) -> f32 {
    let lanes = |chunk: &[f32]| chunk.iter().map(|x| x * x).sum::<f32>();
    let chunks = channels.iter().flat_map(|channel| channel.chunks(256));
    chunks.map(|chunk| f64::from(lanes(chunk))).sum::<f64>() as f32
}

impl<'a> Masking<'a> {
    pub fn new(spectra: &'a Spectra, slots: &'a Slots) -> Self {
        Self::of_stem(spectra, &spectra.target, slots)
    }

    pub fn of_stem(spectra: &'a Spectra, target: &'a [Vec<Bin>], slots: &'a Slots) -> Self {
        let bins = spectra.stft.bins();
        let spans: Vec<_> = slots.covering(bins).collect();
        let sum_channel = |(mixture, target): (&Vec<Bin>, &Vec<Bin>)| {
            let mut all = Vec::with_capacity(spectra.frames * spans.len());
            for (mixture, target) in mixture.chunks_exact(bins).zip(target.chunks_exact(bins)) {
                all.extend(spans.iter().map(|span| {
                    let mut sums = SlotSums::default();
                    for (x, s) in mixture[span.clone()].iter().zip(&target[span.clone()]) {
                        sums.mixture_power += x.norm_sqr();
                        sums.target_power += s.norm_sqr();
                        sums.overlap += s.re * x.re + s.im * x.im;
                    }
                    sums
                }));
            }
            all
        };
        let sums = spectra.mixture.iter().zip(target).map(sum_channel).collect();
        Self { spectra, target, slots, sums }
    }

    /// The number of planes in each frame of `mask`.
    fn planes(&self, mask: &[f32]) -> usize {
        mask.len() / (self.spectra.frames * self.slots.count())
    }

    /// Overlap-adds the frames that `fill` writes, for each channel.
    fn synthesise(&self, mut fill: impl FnMut(usize, &mut [Vec<Bin>])) -> Vec<Vec<f32>> {
        let (mut stft, channels) = (self.spectra.stft.clone(), self.sums.len());
        let (hop, support) = (stft.hop(), 2 * stft.ahead());
        let mut spectra = vec![vec![Bin::default(); stft.bins()]; channels];
        let mut sound = vec![vec![0.0; self.spectra.frames * hop + support]; channels];
        for frame in 0..self.spectra.frames {
            fill(frame, &mut spectra);
            for (spectrum, sound) in spectra.iter_mut().zip(&mut sound) {
                stft.overlap_add(spectrum, &mut sound[frame * hop..][..support]);
            }
        }
        sound
    }

    /// Writes one frame of the masked mixture to `spectra`, one spectrum for each channel.
    pub fn masked(&self, mask: &[f32], frame: usize, spectra: &mut [Vec<Bin>]) {
        for (channel, spectrum) in spectra.iter_mut().enumerate() {
            spectrum.copy_from_slice(self.spectra.frame(&self.spectra.mixture, channel, frame));
        }
        let mask = super::part(mask, frame, self.spectra.frames);
        match spectra {
            [mid, side] => mask::apply(self.slots, mask, mid, side),
            mono => mask::apply_to_mid(self.slots, mask, &mut mono[0]),
        }
    }

    /// The output waveform minus the target. Subtracting spectra gives both the same edge fades.
    fn error(&self, mask: &[f32]) -> Vec<Vec<f32>> {
        self.synthesise(|frame, spectra| {
            self.masked(mask, frame, spectra);
            for (channel, spectrum) in spectra.iter_mut().enumerate() {
                let target = self.spectra.frame(self.target, channel, frame);
                spectrum.iter_mut().zip(target).for_each(|(bin, wanted)| *bin -= wanted);
            }
        })
    }

    /// Backpropagates gradients at the samples of [`Self::error`] to a mask with `planes` planes.
    fn gradients_at_mask(&self, at_samples: &[Vec<f32>], planes: usize) -> Vec<f32> {
        let (mut stft, count) = (self.spectra.stft.clone(), self.slots.count());
        let (hop, support) = (stft.hop(), 2 * stft.ahead());
        let spans: Vec<_> = self.slots.covering(stft.bins()).collect();
        let mut at_bins = vec![Bin::default(); stft.bins()];
        let mut gradients = vec![0.0; self.spectra.frames * planes * count];
        let sources = if planes == STEREO_PLANES { at_samples.len() } else { 1 };
        for (channel, at_samples) in at_samples.iter().enumerate() {
            for (frame, gradients) in gradients.chunks_exact_mut(planes * count).enumerate() {
                stft.overlap_add_gradient(&at_samples[frame * hop..][..support], &mut at_bins);
                // First the channel's own gain, then the cross gain, which mixes in the other one.
                let paths = [(channel, 2 * channel), (1 - channel, 4)];
                for (source, plane) in paths.into_iter().take(sources) {
                    let mixture = self.spectra.frame(&self.spectra.mixture, source, frame);
                    for (slot, span) in spans.iter().enumerate() {
                        let gradient: Bin =
                            span.clone().map(|it| at_bins[it] * mixture[it].conj()).sum();
                        gradients[plane * count + slot] += gradient.re;
                        if plane + 1 < planes {
                            gradients[(plane + 1) * count + slot] += gradient.im;
                        }
                    }
                }
            }
        }
        gradients
    }

    fn mixture_power(&self) -> f32 {
        self.sums.iter().flatten().map(|sums| f64::from(sums.mixture_power)).sum::<f64>() as f32
    }

    /// Whether the target is silent throughout the chunk.
    pub fn is_silent(&self) -> bool {
        let target: f32 = self.sums.iter().flatten().map(|sums| sums.target_power).sum();
        target <= SILENT * self.mixture_power()
    }

    /// The floor is lower for a silent target, since no voice then hides a faint leak.
    fn floor(&self, leak_depth: f32) -> f32 {
        if self.is_silent() { FLOOR * 10f32.powf(-leak_depth / 10.0) } else { FLOOR }
    }

    /// The waveform's error in decibels, relative to the mixture. Its floor is `leak_depth`
    /// decibels lower if the target is silent.
    pub fn decibels(&self, mask: &[f32], leak_depth: f32) -> Loss {
        let (mut error, power) = (self.error(mask), self.mixture_power());
        // By Parseval, for windows whose mean square is about a half.
        let mixture = 4.0 * self.spectra.stft.hop() as f32 * power + TINY;
        let total = energy(&error) + self.floor(leak_depth) * mixture;
        let factor = 20.0 / std::f32::consts::LN_10 / total;
        error.iter_mut().flatten().for_each(|sample| *sample *= factor);
        let gradients = self.gradients_at_mask(&error, self.planes(mask));
        Loss { value: 10.0 * (total / mixture).log10(), gradients }
    }

    /// DJCM's equation 1: the waveform's mean absolute error.
    pub fn mean_absolute(&self, mask: &[f32]) -> Loss {
        let mut error = self.error(mask);
        let samples = (error.len() * self.spectra.frames * self.spectra.stft.hop()) as f32;
        let sum: f64 = error.iter().flatten().map(|sample| f64::from(sample.abs())).sum();
        for sample in error.iter_mut().flatten().filter(|sample| **sample != 0.0) {
            *sample = sample.signum();
        }
        let gradients = self.gradients_at_mask(&error, self.planes(mask));
        Loss { value: sum as f32, gradients }.scaled(1.0 / samples)
    }

    /// IASS's loss: the squared error of the magnitudes, here relative to the mixture's power.
    pub fn mean_square(&self, mask: &[f32]) -> Loss {
        let (mut loss, count) = (Loss::zero(mask.len()), self.slots.count());
        for (sums, plane) in self.sums.iter().zip(REAL_PLANES) {
            for (cell, sums) in sums.iter().enumerate() {
                let index = (cell / count * self.planes(mask) + plane) * count + cell % count;
                let error = mask[index] * sums.mixture_power.sqrt() - sums.target_power.sqrt();
                loss.value += error * error;
                loss.gradients[index] = 2.0 * error * sums.mixture_power.sqrt();
            }
        }
        loss.scaled(1.0 / (self.mixture_power() + TINY))
    }

    /// The gain of each slot that gives the mid spectrum the target's magnitude.
    pub fn true_gains(&self) -> Vec<f32> {
        // Where the two sources cancel, the ratio means little.
        let gain =
            |sums: &SlotSums| (sums.target_power / (sums.mixture_power + TINY)).sqrt().min(2.0);
        self.sums[0].iter().map(gain).collect()
    }

    /// The L1 distance from the ideal real gains, weighted by magnitude. Unlike [`Self::decibels`],
    /// it still penalises faint leaks and errors in the quiet top of the spectrum.
    pub fn distance(&self, mask: &[f32]) -> Loss {
        let widths: Vec<f32> =
            self.slots.covering(self.spectra.stft.bins()).map(|span| span.len() as f32).collect();
        let (mut loss, mut total) = (Loss::zero(mask.len()), TINY);
        for (sums, plane) in self.sums.iter().zip(REAL_PLANES) {
            for (frame, sums) in sums.chunks_exact(widths.len()).enumerate() {
                let start = (frame * self.planes(mask) + plane) * widths.len();
                let gains = mask[start..].iter().zip(&mut loss.gradients[start..]);
                let (mut distance, mut weights) = (0.0, 0.0);
                for ((sums, width), (gain, gradient)) in sums.iter().zip(&widths).zip(gains) {
                    let weight = (sums.mixture_power * width).sqrt();
                    let error = gain - (sums.overlap / (sums.mixture_power + TINY)).clamp(0.0, 1.0);
                    *gradient = weight.copysign(error);
                    distance += weight * error.abs();
                    weights += weight;
                }
                loss.value += distance;
                total += weights;
            }
        }
        loss.scaled(1.0 / total)
    }

    /// How far the gain in sung segments falls below [`KEPT`], in nepers. A mask that has closed on
    /// a whole phrase saturates its sigmoid, so the other losses give almost no gradient; this
    /// logarithm does. `mask` may also be a single plane of real gains for the mid channel.
    pub fn lost(&self, mask: &[f32]) -> Loss {
        let (planes, count) = (self.planes(mask), self.slots.count());
        let mut loss = Loss::zero(mask.len());
        let segments = self.spectra.frames / SEGMENT;
        for frames in (0..segments).map(|index| index * SEGMENT..(index + 1) * SEGMENT) {
            let rows = || {
                let channels = self.sums.iter().zip(REAL_PLANES).filter(|(_, it)| *it < planes);
                channels.flat_map(|(sums, plane)| {
                    let row =
                        move |it| (&sums[it * count..][..count], (it * planes + plane) * count);
                    frames.clone().map(row)
                })
            };
            let (mut kept, mut target, mut mixture) = (0.0, TINY, 0.0);
            for (sums, start) in rows() {
                for (sums, gain) in sums.iter().zip(&mask[start..]) {
                    kept += gain * sums.target_power;
                    target += sums.target_power;
                    mixture += sums.mixture_power;
                }
            }
            let kept = kept / target + 1e-4;
            if kept < KEPT && target > SUNG * mixture + TINY {
                loss.value += (KEPT / kept).ln();
                for (sums, start) in rows() {
                    for (sums, gradient) in sums.iter().zip(&mut loss.gradients[start..]) {
                        *gradient = -sums.target_power / target / kept;
                    }
                }
            }
        }
        loss.scaled(1.0 / segments.max(1) as f32)
    }

    /// The error in decibels of a mask with one real gain for each slot, on the mid spectrum.
    pub fn rough_decibels(&self, gains: &[f32]) -> Loss {
        let mixture = self.mixture_power() + TINY;
        let mut total = f64::from(FLOOR * mixture);
        let mut gradients = Vec::with_capacity(gains.len());
        for (sums, gain) in self.sums[0].iter().zip(gains) {
            let error = gain * (gain * sums.mixture_power - 2.0 * sums.overlap) + sums.target_power;
            total += f64::from(error);
            gradients.push(gain * sums.mixture_power - sums.overlap);
        }
        let factor = 20.0 / std::f32::consts::LN_10 / total as f32;
        gradients.iter_mut().for_each(|gradient| *gradient *= factor);
        Loss { value: 10.0 * (total as f32 / mixture).log10(), gradients }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use descant_engine::stft::{Shape, Stft, Window};
    use descant_kernels::testing::noise;

    use super::*;
    use crate::loss::assert_gradients_of;

    /// Three stereo frames in which the target is `share` of the mixture, plus `stray` noise.
    pub(crate) fn spectra(share: f32, stray: f32) -> (Spectra, Slots) {
        let stft = Stft::new(Window { milliseconds: 80, shape: Shape::LowDelay }, 20, 200.0);
        let random = |seed| -> Vec<Bin> {
            noise(6 * stft.bins(), seed).chunks(2).map(|pair| Bin::new(pair[0], pair[1])).collect()
        };
        let target = |seed| {
            random(seed).iter().zip(random(seed + 2)).map(|(x, n)| x * share + n * stray).collect()
        };
        let (mixture, target) = (vec![random(1), random(2)], vec![target(1), target(2)]);
        (
            Spectra { stft, frames: 3, mixture, target, lead: None, bass: None },
            Slots::new(&[(2, 1), (2, 2)]),
        )
    }

    /// A mask for [`spectra`] with the same real gain in every slot of mid and side.
    fn flat(gain: f32) -> Vec<f32> {
        [[gain; 4], [0.0; 4], [gain; 4]].concat().repeat(3)
    }

    #[test]
    fn the_right_mask_reaches_the_floor() {
        let (spectra, slots) = spectra(0.25, 0.0);
        let (masking, mask) = (Masking::new(&spectra, &slots), flat(0.25));
        assert!((masking.decibels(&mask, 15.0).value - 10.0 * FLOOR.log10()).abs() < 1e-3);
        assert!((masking.rough_decibels(&[0.25; 12]).value - 10.0 * FLOOR.log10()).abs() < 1e-3);
        assert!(masking.distance(&mask).value < 1e-6);
        assert!((masking.distance(&[0.75; 36]).value - 0.5).abs() < 1e-6);
    }

    #[test]
    fn faint_leaks_count_where_the_target_is_silent() {
        let (spectra, slots) = spectra(0.0, 0.0);
        let masking = Masking::new(&spectra, &slots);
        let loss = |gain, depth| masking.decibels(&flat(gain), depth).value;
        assert!((loss(0.0, 0.0) - loss(0.0, 15.0) - 15.0).abs() < 1e-3);
        assert!(loss(0.02, 0.0) - loss(0.0, 0.0) < 1.0);
        assert!(loss(0.02, 15.0) - loss(0.0, 15.0) > 3.0);
        assert_gradients_of(&noise(36, 12), |mask| masking.decibels(mask, 15.0));
    }

    #[test]
    fn a_phrase_is_lost_by_how_far_it_falls_below_half_and_only_if_it_is_sung() {
        let longer = |share| {
            let (mut spectra, slots) = spectra(share, 0.0);
            spectra.mixture.iter_mut().chain(&mut spectra.target).for_each(|it| *it = it.repeat(7));
            (Spectra { frames: 21, ..spectra }, slots)
        };
        let ((sung, slots), (faint, _)) = (longer(0.5), longer(0.1));
        let lost = |spectra, gain: f32| Masking::new(spectra, &slots).lost(&[gain; 21 * 12]).value;
        assert!((lost(&sung, 0.05) - 10f32.ln()).abs() < 0.01);
        assert_eq!([lost(&sung, 0.6), lost(&faint, 0.05)], [0.0; 2]);
        for planes in [1, 6] {
            let mask: Vec<f32> =
                noise(21 * 4 * planes, 3).iter().map(|it| 0.3 + 0.1 * it).collect();
            assert_gradients_of(&mask, |mask| Masking::new(&sung, &slots).lost(mask));
        }
    }

    #[test]
    fn the_papers_losses_follow_their_equations() {
        let (spectra, slots) = spectra(0.25, 0.0);
        let masking = Masking::new(&spectra, &slots);
        assert!((masking.mean_square(&flat(0.75)).value - 0.25).abs() < 1e-6);
        assert!(masking.true_gains().iter().all(|gain| (gain - 0.25).abs() < 1e-6));
        // A gain too high by 1 makes the error equal the mixture: two channels of 12 samples.
        let mixture = masking.synthesise(|frame, bins| masking.masked(&flat(1.0), frame, bins));
        let mean = mixture.iter().flatten().map(|sample| sample.abs()).sum::<f32>() / 24.0;
        assert!((masking.mean_absolute(&flat(1.25)).value - mean).abs() < 1e-5);
    }

    #[test]
    fn gradients_match_finite_differences() {
        let (spectra, slots) = spectra(0.5, 0.3);
        let masking = Masking::new(&spectra, &slots);
        assert_gradients_of(&noise(36, 7), |mask| masking.decibels(mask, 0.0));
        assert_gradients_of(&noise(72, 7), |mask| masking.decibels(mask, 0.0));
        assert_gradients_of(&noise(72, 8), |mask| masking.distance(mask));
        assert_gradients_of(&noise(36, 8), |mask| masking.distance(mask));
        assert_gradients_of(&noise(36, 10), |mask| masking.mean_absolute(mask));
        assert_gradients_of(&noise(36, 11), |mask| masking.mean_square(mask));
        assert_gradients_of(&noise(12, 9), |gains| masking.rough_decibels(gains));
    }
}
