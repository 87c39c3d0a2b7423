//! A dense layer fused with its bias and ReLU, computed in blocks of rows that stay in cache.

use crate::matmul::{BLOCK, Factor, Precision};
use crate::{add_to, vectorised};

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

/// What the backward pass needs.
pub struct Trace {
    sizes: [usize; 2],
    /// Absent if the input's gradient is not wanted.
    transposed: Option<Factor>,
    /// The input, block by block; empty if the weight's gradient is not wanted.
    blocks: Vec<Factor>,
    /// Which outputs the ReLU passed; empty if the layer has no ReLU.
    passed: Vec<bool>,
}

impl Linear<'_> {
    /// The output for any number of rows. `wanted` requests the input's and the weight's gradients.
    pub fn forward(&self, input: &[f32], wanted: [bool; 2]) -> (Vec<f32>, Trace) {
        let (inputs, outputs) = (self.weight.len() / self.bias.len(), self.bias.len());
        let weight = Factor::new(self.weight, outputs, self.precision);
        let biases = self.bias.repeat(BLOCK);
        let mut output = Vec::with_capacity(input.len() / inputs * outputs);
        let mut passed = Vec::with_capacity(if self.rectified { output.capacity() } else { 0 });
        let mut blocks = Vec::new();
        for rows in input.chunks(BLOCK * inputs) {
            let start = output.len();
            output.extend_from_slice(&biases[..rows.len() / inputs * outputs]);
            weight.add_product(rows, &mut output[start..]);
            if self.rectified {
                passed.resize(output.len(), false);
                rectify(&mut output[start..], &mut passed[start..]);
            }
            blocks.extend(wanted[1].then(|| Factor::new(rows, inputs, self.precision)));
        }
        let transposed =
            wanted[0].then(|| Factor::transposed(self.weight, outputs, self.precision));
        (output, Trace { sizes: [inputs, outputs], transposed, blocks, passed })
    }
}

impl Trace {
    /// The gradients of the input, weight and bias. Those that were not requested are meaningless.
    pub fn backward(&self, gradient: &[f32]) -> [Vec<f32>; 3] {
        let [inputs, outputs] = self.sizes;
        let rows = if self.transposed.is_some() { gradient.len() / outputs } else { 0 };
        let mut at_input = Vec::with_capacity(rows * inputs);
        let (mut at_weight, mut at_bias) = (vec![0.0; inputs * outputs], vec![0.0; outputs]);
        let mut gated = vec![0.0; self.passed.len().min(BLOCK * outputs)];
        for (block, mut gradient) in gradient.chunks(BLOCK * outputs).enumerate() {
            if !self.passed.is_empty() {
                gate(&self.passed[block * BLOCK * outputs..], gradient, &mut gated);
                gradient = &gated[..gradient.len()];
            }
            if let Some(transposed) = &self.transposed {
                let start = at_input.len();
                at_input.resize(start + gradient.len() / outputs * inputs, 0.0);
                transposed.add_product(gradient, &mut at_input[start..]);
            }
            if let Some(input) = self.blocks.get(block) {
                input.add_transposed_product(gradient, &mut at_weight);
                add_rows(gradient, &mut at_bias);
            }
        }
        [at_input, at_weight, at_bias]
    }
}

vectorised! {
    fn rectify(values: &mut [f32], passed: &mut [bool]) {
        for (value, passed) in values.iter_mut().zip(passed) {
            *passed = *value > 0.0;
            *value = if *value < 0.0 { 0.0 } else { *value };
        }
    }

    fn gate(passed: &[bool], gradient: &[f32], gated: &mut [f32]) {
        for ((gated, &passed), &gradient) in gated.iter_mut().zip(passed).zip(gradient) {
            *gated = if passed { gradient } else { 0.0 };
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
    use crate::testing::{assert_gradients, dot, noise};

    fn layer<'a>(weight: &'a [f32], bias: &'a [f32]) -> Linear<'a> {
        Linear { weight, bias, rectified: true, precision: Precision::Exact }
    }

    #[test]
    fn a_small_case_worked_by_hand() {
        let layer = layer(&[1.0, -1.0, 2.0, 0.0], &[0.5, 0.5]);
        assert_eq!(layer.forward(&[1.0, 3.0], [false; 2]).0, [7.5, 0.0]);
    }

    #[test]
    fn gradients_match_finite_differences() {
        let (input, weight, bias) = (noise(150 * 5, 1), noise(5 * 3, 2), noise(3, 3));
        let trace = layer(&weight, &bias).forward(&input, [true; 2]).1;
        // Finite differences are wrong at the ReLU's kink, so the loss ignores outputs near it.
        let unrectified =
            Linear { rectified: false, ..layer(&weight, &bias) }.forward(&input, [false; 2]).0;
        let clear = |(gradient, value): (f32, f32)| if value.abs() < 0.01 { 0.0 } else { gradient };
        let gradient: Vec<f32> =
            noise(150 * 3, 4).into_iter().zip(unrectified).map(clear).collect();
        let gradients = trace.backward(&gradient);
        let loss =
            |layer: Linear, input: &[f32]| dot(&layer.forward(input, [false; 2]).0, &gradient);
        assert_gradients(&input, &gradients[0], |x| loss(layer(&weight, &bias), x));
        assert_gradients(&weight, &gradients[1], |w| loss(layer(w, &bias), &input));
        assert_gradients(&bias, &gradients[2], |b| loss(layer(&weight, b), &input));
    }
}
