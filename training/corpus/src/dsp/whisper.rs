//! Turns a voice into noise with the same formants.

use super::smoothstep;
use crate::rng::Rng;

/// Overlap-adds grains too short to carry a pitch, each with a random offset and a random sign.
pub fn whisper(input: &[f32], rng: &mut Rng) -> Vec<f32> {
    const SCATTER: usize = 256;
    let radius = 60 + rng.below(100);
    let slope = |index: usize| 1.0 - (index as f32 / radius as f32 - 1.0).abs();
    let window: Vec<f32> = (0..2 * radius).map(|index| smoothstep(slope(index))).collect();
    let (mut output, mut at) = (vec![0.0; input.len()], 0);
    while at < input.len() {
        let from = (at + rng.below(2 * SCATTER)).saturating_sub(SCATTER).min(input.len());
        let gain = 0.8 * rng.sign();
        for ((to, sample), weight) in output[at..].iter_mut().zip(&input[from..]).zip(&window) {
            *to += gain * weight * sample;
        }
        at += 1 + rng.below(radius);
    }
    output
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::filter::band_limit;
    use crate::dsp::{Signal, dot, sine};

    #[test]
    fn a_tone_becomes_noise_of_its_level_in_its_neighbourhood() {
        let tone = sine(1000.0, 32_000);
        let mut noise = Signal::mono(whisper(&tone, &mut Rng::new(1)));
        assert!(dot(&tone, &noise.0[0]).abs() < 0.2 * dot(&tone, &tone));
        let level = noise.rms();
        assert!((0.55..0.85).contains(&level), "{level}");
        band_limit(&mut noise, 2000.0);
        assert!(noise.rms() > 0.95 * level);
    }
}
