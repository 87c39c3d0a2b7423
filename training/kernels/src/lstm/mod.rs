//! A whole LSTM layer as one operation: per step, one product and one pass over the gates.

mod cell;

use crate::linear::add_rows;
use crate::matmul::{BLOCK, Factor, Precision};
use crate::{add_to, copy_to, vectorised};
pub use cell::LANES;

/// How many sequences run together: few enough that their gates stay in the L1 cache.
const TOGETHER: usize = 32;

/// An LSTM along the middle axis of `[outer, steps, inner, channels]`. With two directions the
/// second runs backwards, and their outputs lie side by side.
#[derive(Clone, Copy)]
pub struct Lstm<'a> {
    /// `[directions, channels + width, 4 × width]`: the input's rows, then the hidden state's.
    pub weight: &'a [f32],
    /// `[directions, 4 × width]`.
    pub bias: &'a [f32],
    /// The number of directions: 1 or 2.
    pub directions: usize,
    /// `[outer, steps, inner]`.
    pub shape: [usize; 3],
    /// The precision of the products.
    pub precision: Precision,
}

/// The per-step values that one group of sequences saves for the backward pass.
pub struct Trace {
    direction: usize,
    /// The row of each sequence's first step.
    origins: Vec<usize>,
    /// Input and hidden state side by side, in blocks of whole steps.
    joined: Vec<Factor>,
    activations: Vec<cell::Kept>,
}

impl Lstm<'_> {
    /// The number of input channels, and of units in each direction.
    fn sizes(&self) -> (usize, usize) {
        let width = self.bias.len() / self.directions / 4;
        assert_eq!(width % LANES, 0, "a fused LSTM's width is a multiple of {LANES}");
        (self.weight.len() / self.bias.len() - width, width)
    }

    fn offset(&self, direction: usize, step: usize) -> usize {
        self.shape[2] * if direction == 0 { step } else { self.shape[1] - 1 - step }
    }

    /// The output, and the traces for [`Self::backward`]. `state` is `[outer, inner, 2 × width]`,
    /// hidden then cell, and is updated in place. Without it, both start at zero.
    pub fn forward(&self, input: &[f32], state: Option<&mut [f32]>) -> (Vec<f32>, Vec<Trace>) {
        let ((_, width), [outer, steps, inner]) = (self.sizes(), self.shape);
        assert!(state.is_none() || self.directions == 1);
        let mut states = state.into_iter().flat_map(|all| all.chunks_mut(TOGETHER * 2 * width));
        let mut output = vec![0.0; outer * steps * inner * self.directions * width];
        let origins: Vec<_> =
            (0..outer * inner).map(|i| i / inner * steps * inner + i % inner).collect();
        let weights = self.weight.chunks(self.weight.len() / self.directions);
        let weights: Vec<_> =
            weights.map(|weight| Factor::new(weight, 4 * width, self.precision)).collect();
        let mut traces = Vec::new();
        for origins in origins.chunks(TOGETHER) {
            for (direction, weight) in weights.iter().enumerate() {
                let activations = Vec::with_capacity(origins.len() * steps * width / LANES);
                let mut trace =
                    Trace { direction, origins: origins.to_vec(), joined: Vec::new(), activations };
                let state = states.next().unwrap_or_default();
                run_forward(self, weight, input, state, &mut output, &mut trace);
                traces.push(trace);
            }
        }
        (output, traces)
    }

    /// The gradients of the input, weight and bias. No gradient flows into the initial state.
    pub fn backward(&self, traces: &[Trace], gradient: &[f32]) -> [Vec<f32>; 3] {
        let (channels, width) = self.sizes();
        let transpose = |weight| Factor::transposed(weight, 4 * width, self.precision);
        let transposed: Vec<_> =
            self.weight.chunks(self.weight.len() / self.directions).map(transpose).collect();
        let inputs = self.shape.iter().product::<usize>() * channels;
        let mut gradients =
            [inputs, self.weight.len(), self.bias.len()].map(|length| vec![0.0; length]);
        for trace in traces.iter().rev() {
            run_backward(self, &transposed[trace.direction], trace, gradient, &mut gradients);
        }
        gradients
    }
}

vectorised! {
    fn run_forward(layer: &Lstm<'_>, weight: &Factor, input: &[f32], state: &mut [f32], output: &mut [f32], trace: &mut Trace) {
        let ((channels, width), direction, lanes) = (layer.sizes(), trace.direction, trace.origins.len());
        let (depth, stride, steps) = (channels + width, BLOCK / lanes, layer.shape[1]);
        let (mut hidden, mut cells) = (vec![0.0; lanes * width], vec![0.0; lanes * width]);
        for (lane, both) in state.chunks(2 * width).enumerate() {
            copy_to(&mut hidden[lane * width..][..width], &both[..width]);
            copy_to(&mut cells[lane * width..][..width], &both[width..]);
        }
        let (mut gates, mut block) = (vec![0.0; lanes * 4 * width], vec![0.0; stride * lanes * depth]);
        for step in 0..steps {
            let (offset, filled) = (layer.offset(direction, step), (step % stride + 1) * lanes * depth);
            let joined = &mut block[filled - lanes * depth..filled];
            for (lane, (origin, row)) in trace.origins.iter().zip(joined.chunks_exact_mut(depth)).enumerate() {
                copy_to(&mut row[..channels], &input[(origin + offset) * channels..]);
                copy_to(&mut row[channels..], &hidden[lane * width..]);
                copy_to(&mut gates[lane * 4 * width..][..4 * width], &layer.bias[direction * 4 * width..]);
            }
            weight.add_product(joined, &mut gates);
            cell::forward_step(&mut gates, &mut cells, &mut hidden, width, &mut trace.activations);
            for (origin, hidden) in trace.origins.iter().zip(hidden.chunks_exact(width)) {
                let place = (origin + offset) * layer.directions + direction;
                copy_to(&mut output[place * width..][..width], hidden);
            }
            if filled == block.len() || step + 1 == steps {
                trace.joined.push(Factor::new(&block[..filled], depth, layer.precision));
            }
        }
        for (lane, both) in state.chunks_mut(2 * width).enumerate() {
            copy_to(&mut both[..width], &hidden[lane * width..]);
            copy_to(&mut both[width..], &cells[lane * width..]);
        }
    }

    fn run_backward(layer: &Lstm<'_>, transposed: &Factor, trace: &Trace, gradient: &[f32], gradients: &mut [Vec<f32>; 3]) {
        let ((channels, width), direction, lanes) = (layer.sizes(), trace.direction, trace.origins.len());
        let (depth, stride, steps) = (channels + width, BLOCK / lanes, layer.shape[1]);
        let ([at_input, at_weight, at_bias], units) = (gradients, lanes * width);
        let (mut at_hidden, mut at_cells) = (vec![0.0; units], vec![0.0; units]);
        let (mut at_joined, mut block) = (vec![0.0; lanes * depth], vec![0.0; stride * 4 * units]);
        for step in (0..steps).rev() {
            let offset = layer.offset(direction, step);
            let sequences = trace.origins.iter().zip(at_joined.chunks_exact(depth));
            for ((origin, later), at_hidden) in sequences.zip(at_hidden.chunks_exact_mut(width)) {
                let place = (origin + offset) * layer.directions + direction;
                copy_to(at_hidden, &gradient[place * width..]);
                add_to(at_hidden, &later[channels..]);
            }
            let at_gates = &mut block[step % stride * 4 * units..][..4 * units];
            cell::backward_step(&trace.activations[step * units / LANES..], &at_hidden, &mut at_cells, at_gates, width);
            at_joined.fill(0.0);
            transposed.add_product(at_gates, &mut at_joined);
            for (origin, row) in trace.origins.iter().zip(at_joined.chunks_exact(depth)) {
                add_to(&mut at_input[(origin + offset) * channels..][..channels], row);
            }
            if step % stride == 0 {
                let at_gates = &block[..stride.min(steps - step) * 4 * units];
                let sums = &mut at_weight[direction * depth * 4 * width..][..depth * 4 * width];
                trace.joined[step / stride].add_transposed_product(at_gates, sums);
                add_rows(at_gates, &mut at_bias[direction * 4 * width..][..4 * width]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_gradients, dot, noise};

    const CHANNELS: usize = 5;

    fn weights(directions: usize) -> (Vec<f32>, Vec<f32>) {
        let weight = noise(directions * (CHANNELS + LANES) * 4 * LANES, 1);
        (weight.iter().map(|w| 0.4 * w).collect(), noise(directions * 4 * LANES, 2))
    }

    fn layer<'a>(weight: &'a [f32], bias: &'a [f32], shape: [usize; 3]) -> Lstm<'a> {
        let directions = bias.len() / (4 * LANES);
        Lstm { weight, bias, directions, shape, precision: Precision::Exact }
    }

    #[test]
    fn gradients_match_finite_differences() {
        for (directions, shape) in [(1, [2, 7, 17]), (2, [35, 5, 1])] {
            let ((weight, bias), rows) = (weights(directions), shape.iter().product::<usize>());
            let layer = layer(&weight, &bias, shape);
            let (input, gradient) =
                (noise(rows * CHANNELS, 3), noise(rows * directions * LANES, 4));
            let gradients = layer.backward(&layer.forward(&input, None).1, &gradient);
            let loss = |layer: Lstm, input: &[f32]| dot(&layer.forward(input, None).0, &gradient);
            assert_gradients(&input, &gradients[0], |input| loss(layer, input));
            assert_gradients(&weight, &gradients[1], |weight| {
                loss(Lstm { weight, ..layer }, &input)
            });
            assert_gradients(&bias, &gradients[2], |bias| loss(Lstm { bias, ..layer }, &input));
        }
    }

    #[test]
    fn the_state_carries_a_sequence_across_calls() {
        let ((weight, bias), input) = (weights(1), noise(6 * 40 * CHANNELS, 3));
        let whole = layer(&weight, &bias, [1, 6, 40]);
        let (half, mut state) = (Lstm { shape: [1, 3, 40], ..whole }, vec![0.0; 40 * 2 * LANES]);
        let halves =
            input.chunks(input.len() / 2).flat_map(|x| half.forward(x, Some(&mut state)).0);
        assert_eq!(halves.collect::<Vec<_>>(), whole.forward(&input, None).0);
    }
}
