//! Biquad filters, a real FFT and a steep low-pass.

use std::f32::consts::TAU;
use std::sync::{Arc, LazyLock};

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::{Signal, gain_of, smoothstep, with_wide_vectors};
use crate::SAMPLES_PER_SECOND;

/// A second-order section, in the forms of Bristow-Johnson's cookbook.
#[derive(Clone, Copy)]
pub struct Biquad {
    b: [f32; 3],
    a: [f32; 2],
}

/// The cookbook's intermediate values: cos(w0) and alpha.
fn cos_and_alpha(hertz: f32, q: f32) -> (f32, f32) {
    let (sin, cos) = (TAU * (hertz / SAMPLES_PER_SECOND).min(0.48)).sin_cos();
    (cos, sin / (2.0 * q))
}

impl Biquad {
    fn new(b: [f32; 3], a: [f32; 3]) -> Self {
        Self { b: b.map(|b| b / a[0]), a: [a[1] / a[0], a[2] / a[0]] }
    }

    pub fn low_pass(hertz: f32, q: f32) -> Self {
        let (cos, alpha) = cos_and_alpha(hertz, q);
        Self::new([0.5, 1.0, 0.5].map(|b| b * (1.0 - cos)), [1.0 + alpha, -2.0 * cos, 1.0 - alpha])
    }

    pub fn high_pass(hertz: f32) -> Self {
        let (cos, alpha) = cos_and_alpha(hertz, 0.707);
        Self::new([0.5, -1.0, 0.5].map(|b| b * (1.0 + cos)), [1.0 + alpha, -2.0 * cos, 1.0 - alpha])
    }

    pub fn band_pass(hertz: f32, q: f32) -> Self {
        let (cos, alpha) = cos_and_alpha(hertz, q);
        Self::new([alpha, 0.0, -alpha], [1.0 + alpha, -2.0 * cos, 1.0 - alpha])
    }

    pub fn bell(hertz: f32, q: f32, decibels: f32) -> Self {
        let ((cos, alpha), root) = (cos_and_alpha(hertz, q), gain_of(decibels / 2.0));
        let side = |reach: f32| [1.0 + reach, -2.0 * cos, 1.0 - reach];
        Self::new(side(alpha * root), side(alpha / root))
    }

    pub fn high_shelf(hertz: f32, decibels: f32) -> Self {
        let ((cos, alpha), root) = (cos_and_alpha(hertz, 0.6), gain_of(decibels / 2.0));
        let (sum, less, slope) = (root + 1.0, root - 1.0, 2.0 * root.sqrt() * alpha);
        let side = |cos: f32, sign: f32| {
            [sum + less * cos + slope, sign * (less + sum * cos), sum + less * cos - slope]
        };
        Self::new(side(cos, -2.0).map(|b| b * root), side(-cos, 2.0))
    }

    #[inline(always)]
    pub fn step(&self, input: f32, state: &mut [f32; 2]) -> f32 {
        // The offset keeps a decaying state clear of denormal numbers, which are slow.
        let output = self.b[0] * input + state[0];
        state[0] = (self.b[1] * input + state[1]) - self.a[0] * output;
        state[1] = (self.b[2] * input + 1e-20) - self.a[1] * output;
        output
    }
}

/// Runs the sections in series.
pub fn equalise(signal: &mut Signal, sections: &[Biquad]) {
    for channel in &mut signal.0 {
        with_wide_vectors(
            #[inline(always)]
            || equalise_in_lanes(channel, sections),
        );
    }
}

/// A recursive filter cannot be vectorised along time, so each SIMD lane filters its own segment of
/// the signal, starting early enough for the filter state to settle.
#[inline(always)]
fn equalise_in_lanes(samples: &mut [f32], sections: &[Biquad]) {
    const LANES: usize = 16;
    const STEPS: usize = 64;
    const WARM_UP: isize = 2048;
    let segment = samples.len().div_ceil(LANES).next_multiple_of(STEPS).max(STEPS);
    let mut states = vec![[[0.0; LANES]; 2]; sections.len()];
    let (mut row, mut columns) = ([0.0; STEPS], [[0.0; LANES]; STEPS]);
    for offset in (-WARM_UP..segment as isize).step_by(STEPS) {
        for lane in 0..LANES {
            let start = (lane * segment) as isize + offset;
            let inside = samples.get(start as usize..).and_then(|rest| rest.first_chunk());
            let row = inside.unwrap_or_else(|| {
                copy_padded(&mut row, samples, start);
                &row
            });
            columns.iter_mut().zip(row).for_each(|(column, sample)| column[lane] = *sample);
        }
        for (section, state) in sections.iter().zip(&mut states) {
            let (section, [mut first, mut second]) = (*section, *state);
            for column in &mut columns {
                for lane in 0..LANES {
                    let mut own = [first[lane], second[lane]];
                    column[lane] = section.step(column[lane], &mut own);
                    [first[lane], second[lane]] = own;
                }
            }
            *state = [first, second];
        }
        if let Ok(offset) = usize::try_from(offset) {
            for (lane, own) in (0..LANES).zip(samples.chunks_mut(segment)) {
                let own = own.get_mut(offset..).unwrap_or_default();
                own.iter_mut().zip(&columns).for_each(|(sample, column)| *sample = column[lane]);
            }
        }
    }
}

/// A real FFT of a fixed size, in both directions.
pub struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Fft {
    pub fn new(size: usize) -> Self {
        static PLANNER: LazyLock<std::sync::Mutex<RealFftPlanner<f32>>> =
            LazyLock::new(Default::default);
        let mut planner = PLANNER.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        let scratch = vec![Complex32::default(); scratch];
        Self { spectrum: forward.make_output_vec(), scratch, forward, inverse }
    }

    /// The spectrum of `block`, which is overwritten as scratch space.
    pub fn forward(&mut self, block: &mut [f32]) -> &mut [Complex32] {
        let done = self.forward.process_with_scratch(block, &mut self.spectrum, &mut self.scratch);
        done.expect("the block has the FFT's size");
        &mut self.spectrum
    }

    /// Inverts the last spectrum, with the caller's edits. The output is scaled by the FFT size.
    pub fn inverse(&mut self, block: &mut [f32]) {
        let last = self.spectrum.len() - 1;
        (self.spectrum[0].im, self.spectrum[last].im) = (0.0, 0.0);
        let done = self.inverse.process_with_scratch(&mut self.spectrum, block, &mut self.scratch);
        done.expect("the block has the FFT's size");
    }
}

/// Fills `block` from `samples`, starting at `start`, with zeros outside their range.
pub fn copy_padded(block: &mut [f32], samples: &[f32], start: isize) {
    let skipped = start.min(0).unsigned_abs().min(block.len());
    let available = &samples[(start.max(0) as usize).min(samples.len())..];
    let count = available.len().min(block.len() - skipped);
    block[..skipped].fill(0.0);
    block[skipped..skipped + count].copy_from_slice(&available[..count]);
    block[skipped + count..].fill(0.0);
}

/// Removes everything above `cutoff` Hz, without delay, as a lower sample rate would.
pub fn band_limit(signal: &mut Signal, cutoff: f32) {
    const SIZE: usize = 2048;
    const OVERLAP: usize = 128;
    const TRANSITION_HERTZ: f32 = 500.0;
    let hertz = |bin: usize| bin as f32 * SAMPLES_PER_SECOND / SIZE as f32;
    let gain = |bin| smoothstep((cutoff - hertz(bin)) / TRANSITION_HERTZ) / SIZE as f32;
    let response: Vec<f32> = (0..=SIZE / 2).map(gain).collect();
    let (mut fft, mut block) = (Fft::new(SIZE), [0.0; SIZE]);
    for channel in &mut signal.0 {
        let mut output = Vec::with_capacity(channel.len() + SIZE);
        while output.len() < channel.len() {
            copy_padded(&mut block, channel, output.len() as isize - OVERLAP as isize);
            fft.forward(&mut block).iter_mut().zip(&response).for_each(|(bin, gain)| *bin *= gain);
            fft.inverse(&mut block);
            output.extend_from_slice(&block[OVERLAP..SIZE - OVERLAP]);
        }
        output.truncate(channel.len());
        *channel = output;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{decibels_of, sine};

    fn response(hertz: f32, filter: impl Fn(&mut Signal)) -> f32 {
        let mut signal = Signal::mono(sine(hertz, 16_000));
        filter(&mut signal);
        decibels_of(Signal::mono(signal.0[0][4000..12_000].to_vec()).rms() * 2f32.sqrt())
    }

    #[test]
    fn sections_have_their_stated_gain() {
        for (section, hertz, expected) in [
            (Biquad::bell(1000.0, 1.0, 6.0), 1000.0, 6.0),
            (Biquad::high_shelf(2000.0, -8.0), 14_000.0, -8.0),
            (Biquad::high_shelf(2000.0, -8.0), 100.0, 0.0),
            (Biquad::high_pass(200.0), 200.0, -3.0),
            (Biquad::low_pass(3000.0, 0.707), 3000.0, -3.0),
            (Biquad::band_pass(800.0, 5.0), 800.0, 0.0),
        ] {
            let measured = response(hertz, |signal| equalise(signal, &[section]));
            assert!((measured - expected).abs() < 0.1, "{measured} dB at {hertz} Hz");
        }
    }

    #[test]
    fn filtering_in_lanes_equals_filtering_in_order() {
        let rng = &mut crate::rng::Rng::new(1);
        let section = Biquad::bell(60.0, 0.7, 6.0);
        for length in [1, 1000, 70_001] {
            let noise: Vec<f32> = (0..length).map(|_| rng.within(1.0)).collect();
            let (mut signal, mut state) = (Signal::mono(noise.clone()), [0.0; 2]);
            equalise(&mut signal, &[section]);
            let mut pairs = noise.iter().zip(&signal.0[0]);
            assert!(pairs.all(|(&input, output)| (section.step(input, &mut state) - output).abs() < 2e-3));
        }
    }

    #[test]
    fn the_band_limit_is_steep_and_has_no_delay() {
        assert!(response(8200.0, |signal| band_limit(signal, 8000.0)) < -60.0);
        let original = sine(7000.0, 8000);
        let mut signal = Signal::mono(original.clone());
        band_limit(&mut signal, 8000.0);
        assert!((200..7800).all(|i| (signal.0[0][i] - original[i]).abs() < 2e-3));
    }
}
