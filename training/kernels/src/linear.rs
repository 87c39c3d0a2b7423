//! A dense layer with its bias and rectifier, a block of rows at a time so that it stays in cache.

use crate::matmul::{Factor, Precision, add_transposed_product};
use crate::{add_to, vectorised};

const BLOCK: usize = 128;

/// `output = input × weight + bias`, optionally rectified.
#[derive(Clone, Copy)]
pub struct Linear<'a> {
    /// `[inputs, outputs]`.
    pub weight: &'a [f32],
    /// `[outputs]`.
    pub bias: &'a [f32],
    /// Whether negative outputs become zero.
    pub rectified: bool,
    /// The precision of the products.
    pub precision: Precision,
}

impl Linear<'_> {
    fn sizes(&self) -> (usize, usize) {
        (self.weight.len() / self.bias.len(), self.bias.len())
    }

    /// The output for any number of rows.
    pub fn forward(&self, input: &[f32]) -> Vec<f32> {
        let (inputs, outputs) = self.sizes();
        let weight = Factor::new(self.weight, outputs, self.precision);
        let biases = self.bias.repeat(BLOCK);
        let mut output = Vec::with_capacity(input.len() / inputs * outputs);
        for rows in input.chunks(BLOCK * inputs) {
            let start = output.len();
            output.extend_from_slice(&biases[..rows.len() / inputs * outputs]);
            weight.add_product(rows, &mut output[start..]);
            if self.rectified {
                rectify(&mut output[start..]);
            }
        }
        output
    }

    /// The slopes at the input, the weight and the bias; those not `wanted` come back empty.
    pub fn backward(
        &self,
        input: &[f32],
        output: &[f32],
        slope: &[f32],
        wanted: [bool; 3],
    ) -> [Vec<f32>; 3] {
        let (inputs, outputs) = self.sizes();
        let transposed = wanted[0].then(|| Factor::transposed(self.weight, outputs, self.precision));
        let mut at_input = Vec::with_capacity(if wanted[0] { input.len() } else { 0 });
        let mut at_weight = vec![0.0; if wanted[1] { self.weight.len() } else { 0 }];
        let mut at_bias = vec![0.0; if wanted[2] { outputs } else { 0 }];
        let mut passed = vec![0.0; if self.rectified { BLOCK * outputs } else { 0 }];
        let blocks = output.chunks(BLOCK * outputs).zip(slope.chunks(BLOCK * outputs));
        for (input, (output, mut slope)) in input.chunks(BLOCK * inputs).zip(blocks) {
            if self.rectified {
                pass_where_positive(output, slope, &mut passed);
                slope = &passed[..slope.len()];
            }
            if let Some(transposed) = &transposed {
                let start = at_input.len();
                at_input.resize(start + input.len(), 0.0);
                transposed.add_product(slope, &mut at_input[start..]);
            }
            if wanted[1] {
                let rows = input.len() / inputs;
                add_transposed_product(input, slope, rows, &mut at_weight, self.precision);
            }
            if wanted[2] {
                add_rows(slope, &mut at_bias);
            }
        }
        [at_input, at_weight, at_bias]
    }
}

vectorised! {
    fn rectify(values: &mut [f32]) {
        values.iter_mut().for_each(|value| *value = if *value < 0.0 { 0.0 } else { *value });
    }

    fn pass_where_positive(output: &[f32], slope: &[f32], passed: &mut [f32]) {
        for ((passed, &output), &slope) in passed.iter_mut().zip(output).zip(slope) {
            *passed = if output > 0.0 { slope } else { 0.0 };
        }
    }

    pub(crate) fn add_rows(rows: &[f32], sums: &mut [f32]) {
        for row in rows.chunks_exact(sums.len()) {
            add_to(sums, row);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_slopes, dot, noise};

    fn layer<'a>(weight: &'a [f32], bias: &'a [f32]) -> Linear<'a> {
        Linear { weight, bias, rectified: true, precision: Precision::Exact }
    }

    #[test]
    fn a_small_case_worked_by_hand() {
        assert_eq!(layer(&[1.0, -1.0, 2.0, 0.0], &[0.5, 0.5]).forward(&[1.0, 3.0]), [7.5, 0.0]);
    }

    #[test]
    fn slopes_match_finite_differences() {
        let (input, weight, bias) = (noise(150 * 5, 1), noise(5 * 3, 2), noise(3, 3));
        let output = layer(&weight, &bias).forward(&input);
        // Differences say nothing at the rectifier's corner, so the loss ignores outputs near it.
        let unrectified = Linear { rectified: false, ..layer(&weight, &bias) }.forward(&input);
        let clear = |(slope, value): (f32, f32)| if value.abs() < 0.01 { 0.0 } else { slope };
        let slope: Vec<f32> = noise(150 * 3, 4).into_iter().zip(unrectified).map(clear).collect();
        let slopes = layer(&weight, &bias).backward(&input, &output, &slope, [true; 3]);
        assert_slopes(&input, &slopes[0], |x| dot(&layer(&weight, &bias).forward(x), &slope));
        assert_slopes(&weight, &slopes[1], |w| dot(&layer(w, &bias).forward(&input), &slope));
        assert_slopes(&bias, &slopes[2], |b| dot(&layer(&weight, b).forward(&input), &slope));
    }
}
