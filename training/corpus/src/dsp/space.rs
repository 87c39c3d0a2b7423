//! Reverb, echo and chorus. Each returns the wet signal alone.

use std::f32::consts::TAU;

use super::filter::copy_padded;
use super::{Signal, add_scaled, gain_of, with_wide_vectors};
use crate::SAMPLES_PER_SECOND;
use crate::rng::Rng;

const LINES: usize = 8;
/// No delay line is shorter, so a whole block can be computed at once.
const BLOCK: usize = 256;

fn samples_in(seconds: f32) -> usize {
    (seconds * SAMPLES_PER_SECOND) as usize
}

/// A Schroeder all-pass filter, which raises the echo density.
fn diffuse(samples: &mut [f32], delay: usize) {
    const GAIN: f32 = 0.65;
    let mut memory = vec![0.0; delay];
    for block in samples.chunks_mut(delay) {
        for (sample, stored) in block.iter_mut().zip(&mut memory) {
            let inner = *sample + GAIN * *stored + 1e-18;
            (*sample, *stored) = (*stored - GAIN * inner, inner);
        }
    }
}

#[inline(always)]
fn hadamard(blocks: &mut [[f32; BLOCK]; LINES]) {
    for stride in [1, 2, 4] {
        for group in blocks.chunks_exact_mut(2 * stride) {
            let (first, second) = group.split_at_mut(stride);
            for (a, b) in first.as_flattened_mut().iter_mut().zip(second.as_flattened_mut()) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
    }
}

/// A random room or plate, as a feedback delay network, that falls by 60 dB in `decay` seconds.
pub fn reverb(input: &[f32], decay: f32, predelay: f32, rng: &mut Rng) -> Signal {
    let mut feed = vec![0.0; input.len().next_multiple_of(BLOCK)];
    copy_padded(&mut feed, input, -(samples_in(predelay) as isize));
    for longest in [90, 170, 330, 560] {
        diffuse(&mut feed, longest - rng.below(longest / 3));
    }
    let size = rng.between(300.0, 500.0) + 400.0 * decay.min(2.0);
    let delays: [usize; LINES] = std::array::from_fn(|line| {
        (size * (1.17f32).powf(line as f32 + rng.between(0.0, 0.7))) as usize
    });
    let gains = delays.map(|delay| {
        gain_of(-60.0 * delay as f32 / SAMPLES_PER_SECOND / decay) / (LINES as f32).sqrt()
    });
    let damping = rng.log_between(0.02, 0.24);
    let taps = [damping, 1.0 - 2.0 * damping, damping];
    let mut lines = delays.map(|delay| vec![0.0; delay + 2]);
    let mut output = [(); 2].map(|()| Vec::with_capacity(feed.len()));
    let mut blocks = [[0.0; BLOCK]; LINES];
    with_wide_vectors(
        #[inline(always)]
        || {
            for fed in feed.chunks_exact(BLOCK) {
                for ((block, line), gain) in blocks.iter_mut().zip(&lines).zip(gains) {
                    let line = &line[..BLOCK + 2];
                    for (i, sample) in block.iter_mut().enumerate() {
                        *sample =
                            gain * (taps[0] * (line[i] + line[i + 2]) + taps[1] * line[i + 1]);
                    }
                }
                hadamard(&mut blocks);
                output[0].extend_from_slice(&blocks[1]);
                output[1].extend_from_slice(&blocks[6]);
                for (index, (block, line)) in blocks.iter_mut().zip(&mut lines).enumerate() {
                    add_scaled(block, fed, if index % 3 == 0 { -1.0 } else { 1.0 });
                    line.drain(..BLOCK);
                    line.extend_from_slice(block);
                }
            }
        },
    );
    output.iter_mut().for_each(|channel| channel.truncate(input.len()));
    Signal(output.into())
}

/// Echoes every `time` seconds, each `feedback` times the last, alternating sides if `ping_pong`.
pub fn echo(input: &[f32], time: f32, feedback: f32, ping_pong: bool) -> Signal {
    let delay = samples_in(time).max(1);
    let mut output = Signal(vec![vec![0.0; input.len()]; 1 + usize::from(ping_pong)]);
    let (mut gain, sides) = (1.0, output.0.len());
    for (repeat, start) in (delay..input.len()).step_by(delay).enumerate() {
        add_scaled(&mut output.0[repeat % sides][start..], input, gain);
        gain *= feedback;
        if gain < 0.02 {
            break;
        }
    }
    output
}

/// A copy delayed by about `delay` seconds, with a vibrato of `cents` depth at `hertz`.
pub fn chorus_voice(input: &[f32], delay: f32, cents: f32, hertz: f32, phase: f32) -> Vec<f32> {
    const STEP: usize = 64;
    let depth = cents / 1731.0 * SAMPLES_PER_SECOND / (TAU * hertz);
    let lag = |sample: usize| {
        let swing = (TAU * (hertz * sample as f32 / SAMPLES_PER_SECOND + phase)).sin();
        delay * SAMPLES_PER_SECOND + depth * (1.0 + swing)
    };
    let (mut output, mut near) = (vec![0.0; input.len()], [0.0; 2 * STEP]);
    for (index, block) in output.chunks_mut(STEP).enumerate() {
        let (from, to) = (lag(index * STEP), lag((index + 1) * STEP));
        copy_padded(&mut near, input, (index * STEP) as isize - from as isize - 8);
        let (first, speed) = (8.0 - from.fract(), 1.0 - (to - from) / STEP as f32);
        for (i, sample) in block.iter_mut().enumerate() {
            let position = first + speed * i as f32;
            let whole = position as i32;
            let [a, b] = [0, 1].map(|next| near[(whole + next) as usize % (2 * STEP)]);
            *sample = a + (b - a) * (position - whole as f32);
        }
    }
    output
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::filter::band_limit;
    use crate::dsp::{decibels_of, dot};

    #[test]
    fn the_reverb_decays_as_stated_and_its_sides_differ() {
        let mut click = vec![0.0; 48_000];
        click[0] = 1.0;
        let mut tail = reverb(&click, 1.5, 0.02, &mut Rng::new(1));
        assert!(tail.0[0][..640].iter().all(|sample| sample.abs() < 1e-9));
        let [left, right] = [&tail.0[0], &tail.0[1]];
        assert!(dot(left, right).abs() < 0.3 * dot(left, left));
        band_limit(&mut tail, 1000.0);
        let levels = tail.levels(8000);
        let fall = decibels_of(levels[2] / levels[4]);
        assert!((fall - 20.0).abs() < 3.0, "{fall} dB in half a second");
    }

    #[test]
    fn echoes_bounce() {
        let mut click = vec![0.0; 10_000];
        click[0] = 1.0;
        let wet = echo(&click, 0.125, 0.5, true);
        assert_eq!([wet.0[0][4000], wet.0[1][4000], wet.0[1][8000]], [1.0, 0.0, 0.5]);
    }
}
