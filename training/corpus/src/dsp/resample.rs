//! A polyphase windowed-sinc resampler for any ratio.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::{dot_lanes, with_wide_vectors};

const TAPS: usize = 32;
const BLOCK: usize = 64;
const PHASE_BITS: u32 = 9;
const PHASES: usize = 1 << PHASE_BITS;
/// Cut-off frequencies are whole multiples of the input's Nyquist frequency divided by this.
const CUTOFFS: usize = 32;
/// Input samples that are needed on each side of a position.
pub const MARGIN: usize = TAPS / 2 + 1;

type Kernels = Vec<[f32; TAPS]>;

fn kernels(cutoff: f64) -> &'static Kernels {
    static BANK: [OnceLock<Kernels>; CUTOFFS] = [const { OnceLock::new() }; CUTOFFS];
    let index = ((cutoff * CUTOFFS as f64) as usize).clamp(1, CUTOFFS - 1);
    let kernel = |phase: usize| {
        let taps: [f64; TAPS] = std::array::from_fn(|tap| {
            let x = tap as f64 - (TAPS / 2 - 1) as f64 - phase as f64 / PHASES as f64;
            let (angle, turn) = (PI * x * index as f64 / CUTOFFS as f64, PI * x / MARGIN as f64);
            let blackman = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
            blackman * if angle == 0.0 { 1.0 } else { angle.sin() / angle }
        });
        let sum: f64 = taps.iter().sum();
        taps.map(|tap| (tap / sum) as f32)
    };
    BANK[index].get_or_init(|| (0..PHASES).map(kernel).collect())
}

/// Reads `count` samples, `step` apart, from position `start` on. `input` must reach [`MARGIN`]
/// samples beyond the first and last position.
pub fn read(input: &[f32], start: f64, step: f64, count: usize) -> Vec<f32> {
    if step == 1.0 && start.fract() == 0.0 {
        return input[start as usize..][..count].to_vec();
    }
    let kernels = &kernels(0.97 / step.max(1.0))[..PHASES];
    let fixed_point = |value: f64| (value * (1u64 << 32) as f64).round() as u64;
    let start = fixed_point(start - (TAPS / 2 - 1) as f64 + 0.5 / PHASES as f64);
    let (step, mut output) = (fixed_point(step), vec![0.0; count]);
    let blocks = output.chunks_mut(BLOCK);
    with_wide_vectors(
        #[inline(always)]
        move || {
            let (mut position, mut partial_sums) = (start, [[0.0; 8]; BLOCK]);
            for block in blocks {
                // Two loops: in a single one, the compiler uses narrower vectors for the products.
                for sums in &mut partial_sums[..block.len()] {
                    let kernel = &kernels[(position as u32 >> (32 - PHASE_BITS)) as usize];
                    *sums = dot_lanes(&input[(position >> 32) as usize..][..TAPS], kernel);
                    position += step;
                }
                for (sample, [a, b, c, d, e, f, g, h]) in block.iter_mut().zip(&partial_sums) {
                    *sample = ((a + b) + (c + d)) + ((e + f) + (g + h));
                }
            }
        },
    );
    output
}

/// Converts all of `input` to another sample rate, without delay.
pub fn convert(input: &[f32], from_rate: usize, to_rate: usize) -> Vec<f32> {
    let padded = [&[0.0; MARGIN], input, &[0.0; MARGIN]].concat();
    let count = (input.len() as u64 * to_rate as u64 / from_rate as u64) as usize;
    read(&padded, MARGIN as f64, from_rate as f64 / to_rate as f64, count)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Signal, sine};

    #[test]
    fn a_tone_keeps_its_time_and_level() {
        for (to_rate, seen_as) in [(64_000, 1500.0), (24_000, 4000.0)] {
            let output = convert(&sine(3000.0, 4000), 32_000, to_rate);
            let expected = sine(seen_as, output.len());
            assert!((100..output.len() - 100).all(|i| (output[i] - expected[i]).abs() < 2e-3));
        }
    }

    #[test]
    fn what_would_alias_is_removed() {
        let output = convert(&sine(12_000.0, 8000), 32_000, 16_000);
        assert!(Signal::mono(output[100..3900].to_vec()).rms() < 1e-3);
    }
}
