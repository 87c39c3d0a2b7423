//! The sigmoid. Burn calls the scalar exponential for each value, and again in the backward pass.

use std::f32::consts::{LN_2, LOG2_E};

use crate::vectorised;

/// The exponential to five digits, without branches or calls, so that it vectorises.
#[inline(always)]
fn exp(x: f32) -> f32 {
    /// Adding this rounds to an integer, and leaves that integer's biased exponent in the low bits.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let power = x.clamp(-80.0, 80.0) * LOG2_E;
    let rounded = power + ROUNDER;
    let rest = (power - (rounded - ROUNDER)) * LN_2;
    let taylor = [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let of_rest = taylor.iter().fold(1.0 / 720.0, |sum, term| sum * rest + term);
    of_rest * f32::from_bits(rounded.to_bits() << 23)
}

vectorised! {
    /// The sigmoid of each value. Small outputs keep their precision, as losses take their logarithm.
    pub fn forward(input: &[f32]) -> Vec<f32> {
        let mut output = input.to_vec();
        for value in &mut output {
            *value = 1.0 / (1.0 + exp(-*value));
        }
        output
    }

    /// The gradient at the input.
    pub fn backward(output: &[f32], gradient: &[f32]) -> Vec<f32> {
        let mut at_input = gradient.to_vec();
        for (gradient, output) in at_input.iter_mut().zip(output) {
            *gradient *= output * (1.0 - output);
        }
        at_input
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_gradients, dot, noise};

    #[test]
    fn outputs_of_any_size_are_right_to_five_digits() {
        let input: Vec<f32> = noise(1000, 1).iter().map(|x| 70.0 * x).collect();
        for (&x, output) in input.iter().zip(forward(&input)) {
            let wanted = 1.0 / (1.0 + (-f64::from(x)).exp());
            assert!((f64::from(output) / wanted - 1.0).abs() < 1e-5, "{x}: {output}");
        }
    }

    #[test]
    fn infinities_saturate_and_nan_is_not_hidden() {
        let output = forward(&[f32::NEG_INFINITY, f32::INFINITY, f32::NAN]);
        assert!((0.0..1e-30).contains(&output[0]) && output[1] == 1.0 && output[2].is_nan());
    }

    #[test]
    fn gradients_match_finite_differences() {
        let input: Vec<f32> = noise(100, 1).iter().map(|x| 4.0 * x).collect();
        let gradient = noise(100, 2);
        let at_input = backward(&forward(&input), &gradient);
        assert_gradients(&input, &at_input, |x| dot(&forward(x), &gradient));
    }
}
