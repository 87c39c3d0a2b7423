//! Compression and saturation.

use super::{Signal, decibels_of, gain_of};
use crate::SAMPLES_PER_SECOND;

/// Samples between the points of a compressor's gain curve.
pub const CURVE_STEP: usize = 64;

pub struct Compressor {
    /// An RMS level.
    pub threshold: f32,
    pub ratio: f32,
    /// Seconds.
    pub attack: f32,
    /// Seconds.
    pub release: f32,
}

impl Compressor {
    /// The gain for the sidechain signal `key`, with one value every [`CURVE_STEP`] samples.
    pub fn curve(&self, key: &Signal) -> Vec<f32> {
        let alpha = |time: f32| 1.0 - (-(CURVE_STEP as f32) / (time * SAMPLES_PER_SECOND)).exp();
        let (attack, release) = (alpha(self.attack), alpha(self.release));
        let mut envelope = self.threshold;
        let gain = |level: f32| {
            envelope += (level - envelope) * if level > envelope { attack } else { release };
            let excess = decibels_of(envelope / self.threshold.max(1e-9)).max(0.0);
            gain_of(excess * (1.0 / self.ratio - 1.0))
        };
        key.levels(CURVE_STEP).into_iter().map(gain).collect()
    }

    pub fn apply(&self, signal: &mut Signal) {
        signal.apply_curve(&self.curve(signal), CURVE_STEP);
    }
}

/// Soft clipping that leaves samples well below `ceiling` alone. `bias` adds even harmonics.
pub fn saturate(signal: &mut Signal, ceiling: f32, bias: f32) {
    let curve = |x: f32| x / (1.0 + x * x).sqrt();
    let (drive, rest) = (1.0 / ceiling.max(1e-9), curve(bias));
    for channel in &mut signal.0 {
        channel.iter_mut().for_each(|x| *x = ceiling * (curve(*x * drive + bias) - rest));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::sine;

    #[test]
    fn twenty_decibels_over_the_threshold_become_five_at_four_to_one() {
        let tone = Signal::mono(sine(1000.0, 32_000));
        let threshold = 0.1 * tone.rms();
        let curve = Compressor { threshold, ratio: 4.0, attack: 0.005, release: 0.1 }.curve(&tone);
        assert!((decibels_of(curve[400]) + 15.0).abs() < 0.1);
    }
}
