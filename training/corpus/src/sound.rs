//! The compact form in which recordings are kept in memory.

use crate::dsp::filter::{Fft, copy_padded};
use crate::dsp::resample::{self, MARGIN};
use crate::dsp::{Signal, dot};
use crate::{HOP, RATE};

/// One or two channels of 16-bit samples, at a sample rate of at most [`RATE`].
#[derive(Clone, Debug, PartialEq)]
pub struct Sound {
    pub rate: usize,
    /// The factor that converts a stored sample to floating point.
    pub unit: f32,
    /// See [`Signal::loudness`].
    pub loudness: f32,
    /// The frequency above which the recording is empty, in Hz.
    pub bandwidth: f32,
    pub channels: Vec<Vec<i16>>,
}

impl Sound {
    pub fn new(mut signal: Signal, rate: usize) -> Self {
        if is_nearly_mono(&signal) {
            signal.make_mono();
        }
        if rate > RATE {
            signal.0.iter_mut().for_each(|x| *x = resample::convert(x, rate, RATE));
        }
        let rate = rate.min(RATE);
        let peak = signal.0.iter().flatten().fold(1e-9, |peak: f32, x| peak.max(x.abs()));
        let scale = f32::from(i16::MAX) / peak;
        let quantise =
            |x: &Vec<f32>| x.iter().map(|x| (x * scale + 0.5f32.copysign(*x)) as i16).collect();
        Self {
            rate,
            unit: 1.0 / scale,
            loudness: signal.loudness(),
            bandwidth: estimate_bandwidth(&signal.0[0], rate),
            channels: signal.0.iter().map(quantise).collect(),
        }
    }

    pub fn frames(&self) -> usize {
        (self.channels[0].len() as u64 * RATE as u64 / (self.rate * HOP) as u64) as usize
    }

    pub fn is_stereo(&self) -> bool {
        self.channels.len() == 2
    }

    pub fn is_silent(&self) -> bool {
        self.loudness < 1e-5
    }

    /// Reads `frames` frames at [`RATE`], starting at frame `start`, played `speed` times as fast.
    pub fn read(&self, start: usize, frames: usize, speed: f32) -> Signal {
        let own_samples = self.rate as f64 / RATE as f64;
        let (first, step) = ((start * HOP) as f64 * own_samples, f64::from(speed) * own_samples);
        let needed = ((frames * HOP) as f64 * step) as usize + 2 * MARGIN + 2;
        let channel = |samples: &Vec<i16>| {
            let mut input = Vec::with_capacity(needed);
            input.resize(MARGIN.saturating_sub(first as usize), 0.0);
            let from = (first as usize).saturating_sub(MARGIN).min(samples.len());
            let (wanted, unit) =
                (&samples[from..samples.len().min(from + needed - input.len())], self.unit);
            input.extend(wanted.iter().map(move |&sample| f32::from(sample) * unit));
            input.resize(needed, 0.0);
            resample::read(&input, MARGIN as f64 + first.fract(), step, frames * HOP)
        };
        Signal(self.channels.iter().map(channel).collect())
    }

    pub fn read_all(&self) -> Signal {
        self.read(0, self.frames(), 1.0)
    }
}

fn is_nearly_mono(signal: &Signal) -> bool {
    let [left, right] = &signal.0[..] else { return true };
    let side: Vec<f32> = left.iter().zip(right).map(|(l, r)| l - r).collect();
    dot(&side, &side) <= 1e-3 * dot(left, left)
}

/// In Hz. Resampled or lossily coded files often have less bandwidth than their sample rate allows.
fn estimate_bandwidth(samples: &[f32], rate: usize) -> f32 {
    const SIZE: usize = 512;
    let hann = |i: usize| (std::f32::consts::PI * i as f32 / SIZE as f32).sin().powi(2);
    let window: [f32; SIZE] = std::array::from_fn(hann);
    let (mut fft, mut block, mut powers) = (Fft::new(SIZE), [0.0; SIZE], [0.0; SIZE / 2]);
    for start in (0..samples.len()).step_by(SIZE.max(samples.len() / 400)) {
        copy_padded(&mut block, samples, start as isize);
        block.iter_mut().zip(window).for_each(|(sample, weight)| *sample *= weight);
        powers.iter_mut().zip(fft.forward(&mut block)).for_each(|(sum, x)| *sum += x.norm_sqr());
    }
    let floor = 1e-7 * powers.iter().fold(0.0, |a: f32, &b| a.max(b));
    let bins = powers.iter().rposition(|&power| power > floor).map_or(SIZE / 2, |bin| bin + 1);
    // Common sample rates reach at least 8 kHz, so a lower estimate only means a dull recording.
    (bins as f32 * rate as f32 / SIZE as f32).max(8000.0).min(rate as f32 / 2.0)
}
