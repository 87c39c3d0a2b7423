//! A model's input: a few features per slot, normalised by the level of the last 80 frames.

use std::f64::consts::TAU;

use crate::dsp::lanes;
use crate::dsp::offset::{self, Offset};
use crate::dsp::slots::Slots;
use crate::dsp::stft::{Bin, Stft};

/// Values per slot in contract 1: mid's loudness, its change since the previous frame, the real and
/// imaginary part of its phase advance, stereo width, and pan.
pub const CHANNELS: usize = 6;
/// Values per slot in contract 2: those of contract 1, then the first four again, for side.
pub const STEREO_CHANNELS: usize = 10;
/// The first of side's channels. Add [`LOUDNESS`], [`CHANGE`] or [`DETUNE`] to it.
pub const SIDE: usize = CHANNELS;
/// The channel that holds `LOUDNESS_SCALE * ln(magnitude + MAGNITUDE_FLOOR) + LOUDNESS_OFFSET`.
pub const LOUDNESS: usize = 0;
/// The channel that holds the change in loudness.
pub const CHANGE: usize = 1;
/// The channel that holds how far a partial lies above (positive) or below its bin.
pub const DETUNE: usize = 3;
/// The channel that holds stereo width, from 0 (mono) to 2 (out of phase).
pub const WIDTH: usize = 4;
/// The channel that holds the pan, from -1 (right) to 1 (left).
pub const PAN: usize = 5;
/// See [`LOUDNESS`].
pub const MAGNITUDE_FLOOR: f32 = 0.01;
/// See [`LOUDNESS`].
pub const LOUDNESS_SCALE: f32 = 0.5;
/// See [`LOUDNESS`].
pub const LOUDNESS_OFFSET: f32 = 0.7;

/// The level is averaged over a finite window, so that no burst affects it for longer than this.
const LEVEL_FRAMES: usize = 80;
/// Frames below this share of the peak power count as silence, so a pause does not lower the level.
const SILENCE_RATIO: f32 = 1e-5;
/// A frame with more power than this is some 20 dB over full scale, and probably a fault.
const OVERLOAD: f32 = 10.0;
/// Such a frame is left out of the level once the input's power falls below this share of its own.
const OVERLOAD_DROP: f32 = 1e-3;
/// The level is the RMS magnitude of this many bins: up to 8 kHz with a window of 80 ms.
pub(crate) const LEVEL_BINS: usize = 640;
/// The floor of the level, about 150 dB below a full-scale song.
const LOWEST_LEVEL: f32 = 1e-10;
/// The level is at least this share of a removed DC offset, so that normalisation does not amplify
/// the rounding errors of the removal.
const OFFSET_RESIDUE: f32 = 1e-3;

/// The spectra of mid or of side. Each quantity has a vector of its own, so that the loops over them
/// are vectorised.
#[derive(Clone)]
struct Channel {
    /// The current frame's spectrum, without its DC offset.
    bins: Vec<Bin>,
    /// The previous frame's spectrum, divided by its level.
    previous: Vec<Bin>,
    /// For each slot, of the frame that was described last.
    power: Vec<f32>,
    magnitude: Vec<f32>,
    /// Loudness, its change, and the two parts of the phase advance.
    features: [Vec<f32>; 4],
}

impl Channel {
    fn describe(&mut self, bands: &mut Bands, phasors: &[Bin]) {
        let [loudnesses, changes, real, imaginary] = &mut self.features;
        let [by_bin, more_by_bin] = &mut bands.by_bin;
        let turns = self.bins.iter().zip(&self.previous).zip(phasors);
        for (((now, before), phasor), (re, im)) in turns.zip(by_bin.iter_mut().zip(more_by_bin)) {
            Bin { re: *re, im: *im } = now * before.conj() * phasor;
        }
        bands.sum(0, real);
        bands.sum(1, imaginary);
        bands.by_bin[0].iter_mut().zip(&self.bins).for_each(|(power, bin)| *power = bin.norm_sqr());
        // `magnitude` holds the new power until the old one has been used.
        bands.sum(0, &mut self.magnitude);
        let powers = self.power.iter_mut().zip(&self.magnitude);
        for ((power, &new), (re, im)) in powers.zip(real.iter_mut().zip(imaginary)) {
            // The epsilon fades the phase advance to zero in near-silent slots.
            let scale = 0.5 / ((new * *power).sqrt() + 1e-6);
            (*power, *re, *im) = (new, *re * scale, *im * scale);
        }
        let magnitudes = self.magnitude.iter_mut().zip(&bands.shares);
        for ((magnitude, share), (old, change)) in
            magnitudes.zip(loudnesses.iter_mut().zip(changes))
        {
            *magnitude = (*magnitude * share).sqrt();
            let new = loudness(*magnitude);
            (*old, *change) = (new, new - *old);
        }
    }
}

/// Sums values of bins into slots.
#[derive(Clone)]
struct Bands {
    /// The count and the width of each run of slots.
    runs: Vec<(usize, usize)>,
    /// The reciprocal of each slot's width.
    shares: Vec<f32>,
    /// Two sets of values to be summed. Above the spectrum they stay zero.
    by_bin: [Vec<f32>; 2],
}

impl Bands {
    fn sum(&self, set: usize, mut sums: &mut [f32]) {
        let mut values = &self.by_bin[set][..];
        for &(count, width) in &self.runs {
            let (own, these);
            ((own, values), (these, sums)) =
                (values.split_at(count * width), sums.split_at_mut(count));
            match width {
                1 => these.copy_from_slice(own),
                4 => these
                    .iter_mut()
                    .zip(own.as_chunks().0)
                    .for_each(|(sum, [a, b, c, d])| *sum = a + b + c + d),
                _ => these
                    .iter_mut()
                    .zip(own.chunks_exact(width))
                    .for_each(|(sum, all)| *sum = lanes::sum(all, |&x| x)),
            }
        }
    }
}

/// Turns successive mid and side spectra into features. Only its constructors allocate.
#[derive(Clone)]
pub struct Features {
    bands: Bands,
    /// Values per slot.
    width: usize,
    /// For each bin, cancels the phase advance over one hop of a tone at the bin's centre.
    phasors: Vec<Bin>,
    offset: Offset,
    /// For contract 1: whether an offset was fully removed from the previous frame.
    has_offset: bool,
    channels: [Channel; 2],
    /// Each slot's width and pan.
    stereo: [Vec<f32>; 2],
    /// The power of the recent frames, newest first.
    powers: [f32; LEVEL_FRAMES],
}

#[inline(always)]
fn loudness(magnitude: f32) -> f32 {
    LOUDNESS_SCALE * lanes::ln(magnitude + MAGNITUDE_FLOOR) + LOUDNESS_OFFSET
}

fn power(bins: &[Bin]) -> f32 {
    lanes::sum(&bins[..LEVEL_BINS.min(bins.len())], Bin::norm_sqr)
}

impl Features {
    /// Creates the extractor of contract 1, for spectra that come from `stft`.
    pub fn new(slots: &Slots, stft: &Stft) -> Self {
        let bins = stft.bins();
        let (count, covered) = (slots.count(), slots.spans().last().map_or(0, |span| span.end));
        let used = covered.max(LEVEL_BINS).min(bins);
        let turns = |bin: usize| (bin * stft.hop() % stft.size()) as f64 / stft.size() as f64;
        let phasor = |bin: usize| {
            let (sine, cosine) = (-TAU * turns(bin)).sin_cos();
            Bin::new(cosine as f32, sine as f32)
        };
        let channel = Channel {
            bins: vec![Bin::default(); used],
            previous: vec![Bin::default(); used],
            power: vec![0.0; count],
            magnitude: vec![0.0; count],
            features: [loudness(0.0), 0.0, 0.0, 0.0].map(|value| vec![value; count]),
        };
        let bands = Bands {
            runs: slots.runs().to_vec(),
            shares: slots.spans().map(|span| 1.0 / span.len() as f32).collect(),
            by_bin: [(); 2].map(|()| vec![0.0; covered]),
        };
        Self {
            width: CHANNELS,
            phasors: (0..used).map(phasor).collect(),
            offset: Offset::new(stft),
            has_offset: false,
            channels: [channel.clone(), channel],
            powers: [0.0; LEVEL_FRAMES],
            stereo: [(); 2].map(|()| vec![0.0; count]),
            bands,
        }
    }

    /// Creates the extractor of contract 2, which adds features of the side channel.
    pub fn with_side(slots: &Slots, stft: &Stft) -> Self {
        Self { width: STEREO_CHANNELS, ..Self::new(slots, stft) }
    }

    /// Forgets every frame seen so far.
    pub fn reset(&mut self) {
        for channel in &mut self.channels {
            channel.previous.fill(Bin::default());
            channel.power.fill(0.0);
            channel.features[LOUDNESS].fill(loudness(0.0));
        }
        self.offset.reset();
        self.has_offset = false;
        self.powers.fill(0.0);
    }

    /// Writes one frame's features, slot by slot, and returns the level that normalises them. `mid`
    /// is the spectrum of (left + right) / 2, `side` of (left - right) / 2: zeros for mono.
    pub fn extract(&mut self, mid: &[Bin], side: &[Bin], output: &mut [f32]) -> f32 {
        let removed = self.remove_offsets([mid, side]);
        let level = self.update_level().max(OFFSET_RESIDUE * removed);
        let [mid, side] = &mut self.channels;
        let gain = 1.0 / level;
        for bins in [&mut mid.bins, &mut side.bins] {
            bins.iter_mut().for_each(|bin| *bin *= gain);
        }
        mid.describe(&mut self.bands, &self.phasors);
        side.describe(&mut self.bands, &self.phasors);
        for ((pan, m), s) in self.bands.by_bin[0].iter_mut().zip(&mid.bins).zip(&side.bins) {
            *pan = s.re * m.re + s.im * m.im;
        }
        let [widths, pans] = &mut self.stereo;
        self.bands.sum(0, pans);
        // The epsilons fade width and pan to zero in near-silent slots.
        for ((width, middle), sides) in widths.iter_mut().zip(&mid.magnitude).zip(&side.magnitude) {
            *width = 2.0 * sides / (middle + sides + 1e-3);
        }
        for ((pan, middle), sides) in pans.iter_mut().zip(&mid.power).zip(&side.power) {
            *pan = 2.0 * *pan / (middle + sides + 1e-6);
        }
        let all = mid.features.iter().chain(&self.stereo).chain(&side.features);
        for (channel, feature) in all.take(self.width).enumerate() {
            let slots = output.chunks_exact_mut(self.width);
            slots.zip(feature).for_each(|(values, &value)| values[channel] = value);
        }
        for channel in &mut self.channels {
            std::mem::swap(&mut channel.bins, &mut channel.previous);
            channel.previous.iter_mut().for_each(flush_tiny);
        }
        level
    }

    /// Copies a frame's spectra into `channels` without DC, and returns the magnitude removed.
    fn remove_offsets(&mut self, spectra: [&[Bin]; 2]) -> f32 {
        let lowest: f32 = spectra.iter().map(|bins| bins[0].norm_sqr()).sum();
        let extent = if self.width == CHANNELS {
            // Models of contract 1 were trained without DC removal.
            let power = power(spectra[0]) + power(spectra[1]);
            let extent = offset::extent(self.offset.lasting(spectra), power, offset::LARGE);
            let had_offset = std::mem::replace(&mut self.has_offset, extent == 1.0);
            if self.has_offset && !had_offset {
                // Until it was recognised, the offset counted towards the level.
                self.powers[..offset::DETECTION_FRAMES].fill(0.0);
            }
            extent
        } else {
            1.0
        };
        for (channel, spectrum) in self.channels.iter_mut().zip(spectra) {
            let (used, size) = (channel.bins.len(), extent * spectrum[0].re);
            channel.bins.copy_from_slice(&spectrum[..used]);
            self.offset.subtract(&mut channel.bins, size);
        }
        extent * lowest.sqrt()
    }

    fn update_level(&mut self) -> f32 {
        self.powers.rotate_right(1);
        self.powers[0] = self.channels.iter().map(|channel| power(&channel.bins)).sum();
        // Drop overloaded frames, or the input would be normalised to near-silence long after them.
        let limit = OVERLOAD.max(self.powers[0] / OVERLOAD_DROP);
        self.powers.iter_mut().filter(|power| **power > limit).for_each(|power| *power = 0.0);
        let silence = SILENCE_RATIO * self.powers.iter().fold(0.0, |a: f32, &b| a.max(b));
        let (mut power, mut weights) = (0.0, 1e-6);
        for (age, &frame) in self.powers.iter().enumerate() {
            // The silence threshold is soft, so that a frame near it cannot make the level jump.
            let weight = (LEVEL_FRAMES - age) as f32 * frame / (frame + silence + 1e-30);
            power += weight * frame;
            weights += weight;
        }
        (power / weights / LEVEL_BINS as f32).sqrt() + LOWEST_LEVEL
    }
}

/// Keeps denormal numbers, which are slow, out of the next frame's products.
fn flush_tiny(bin: &mut Bin) {
    [bin.re, bin.im] = [bin.re, bin.im].map(|part| if part.abs() < 1e-12 { 0.0 } else { part });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::stft::{Shape, Window};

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
        let steady = last_frame(8000.0, 100, tone);
        assert_alike_around_the_tone(&steady, &last_frame(8000.0, 100, burst));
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
