//! A whole LSTM layer as one operation: per step, one product and one pass over the gates.

mod cell;

use crate::add_to;
use crate::linear::add_rows;
use crate::matmul::{Factor, Precision, add_transposed_product};
pub use cell::LANES;

/// Sequences advanced together: few enough that their gates stay in the first-level cache.
const TOGETHER: usize = 32;
/// Rows of slopes gathered before they are multiplied into the weights' slope.
const GATHERED: usize = 128;

/// An LSTM along the middle axis of `[outer, steps, inner, channels]`. With two directions the
/// second runs backwards, and their outputs lie side by side.
#[derive(Clone, Copy)]
pub struct Lstm<'a> {
    /// `[directions, channels + width, 4 × width]`: the input's rows, then the hidden state's.
    pub weight: &'a [f32],
    /// `[directions, 4 × width]`.
    pub bias: &'a [f32],
    /// One or two.
    pub directions: usize,
    /// `[outer, steps, inner]`.
    pub shape: [usize; 3],
    /// The precision of the products.
    pub precision: Precision,
}

/// What one group of sequences leaves for the backward pass, step by step.
pub struct Trace {
    direction: usize,
    /// The row of each sequence's first step.
    origins: Vec<usize>,
    joined: Vec<f32>,
    gates: Vec<f32>,
    cells: Vec<f32>,
}

impl Lstm<'_> {
    /// Channels in, and units per direction.
    fn sizes(&self) -> (usize, usize) {
        let width = self.bias.len() / self.directions / 4;
        assert_eq!(width % LANES, 0, "a fused LSTM's width is a multiple of {LANES}");
        (self.weight.len() / self.bias.len() - width, width)
    }

    fn offset(&self, direction: usize, step: usize) -> usize {
        self.shape[2] * if direction == 0 { step } else { self.shape[1] - 1 - step }
    }

    /// The output, and what [`Self::backward`] needs. `state` is `[outer, inner, 2 × width]`, hidden
    /// then cell; it is read at the start and written at the end. Without it, both start at zero.
    pub fn forward(&self, input: &[f32], mut state: Option<&mut [f32]>) -> (Vec<f32>, Vec<Trace>) {
        let ((channels, width), [outer, steps, inner]) = (self.sizes(), self.shape);
        assert!(state.is_none() || self.directions == 1);
        let mut output = vec![0.0; outer * steps * inner * self.directions * width];
        let mut traces = Vec::new();
        let origins: Vec<_> = (0..outer * inner).map(|i| i / inner * steps * inner + i % inner).collect();
        for (direction, weight) in self.weight.chunks(self.weight.len() / self.directions).enumerate() {
            let weight = Factor::new(weight, 4 * width, self.precision);
            let bias = self.bias[direction * 4 * width..][..4 * width].repeat(TOGETHER);
            for (group, origins) in origins.chunks(TOGETHER).enumerate() {
                let (units, rows) = (origins.len() * width, origins.len() * steps);
                let (mut hidden, mut cells) = (vec![0.0; units], vec![0.0; units]);
                let mut kept = state.as_mut().map(|all| &mut all[2 * group * TOGETHER * width..][..2 * units]);
                for (i, both) in kept.iter().flat_map(|kept| kept.chunks(2 * width)).enumerate() {
                    hidden[i * width..][..width].copy_from_slice(&both[..width]);
                    cells[i * width..][..width].copy_from_slice(&both[width..]);
                }
                let mut trace = Trace {
                    direction,
                    origins: origins.to_vec(),
                    joined: Vec::with_capacity(rows * (channels + width)),
                    gates: Vec::with_capacity(rows * 4 * width),
                    cells: Vec::with_capacity(rows * width),
                };
                for step in 0..steps {
                    let offset = self.offset(direction, step);
                    let (joined, gates) = (trace.joined.len(), trace.gates.len());
                    for (origin, hidden) in origins.iter().zip(hidden.chunks_exact(width)) {
                        trace.joined.extend_from_slice(&input[(origin + offset) * channels..][..channels]);
                        trace.joined.extend_from_slice(hidden);
                    }
                    trace.cells.extend_from_slice(&cells);
                    trace.gates.extend_from_slice(&bias[..4 * units]);
                    weight.add_product(&trace.joined[joined..], &mut trace.gates[gates..]);
                    cell::advance(&mut trace.gates[gates..], &mut cells, &mut hidden, width);
                    for (origin, hidden) in origins.iter().zip(hidden.chunks_exact(width)) {
                        let place = (origin + offset) * self.directions + direction;
                        output[place * width..][..width].copy_from_slice(hidden);
                    }
                }
                for (i, both) in kept.iter_mut().flat_map(|kept| kept.chunks_mut(2 * width)).enumerate() {
                    both[..width].copy_from_slice(&hidden[i * width..][..width]);
                    both[width..].copy_from_slice(&cells[i * width..][..width]);
                }
                traces.push(trace);
            }
        }
        (output, traces)
    }

    /// The slopes at the input, the weight and the bias. None flows into the starting state.
    pub fn backward(&self, traces: &[Trace], slope: &[f32]) -> [Vec<f32>; 3] {
        let (channels, width) = self.sizes();
        let (depth, size) = (channels + width, self.weight.len() / self.directions);
        let transpose = |weight| Factor::transposed(weight, 4 * width, self.precision);
        let transposed: Vec<_> = self.weight.chunks(size).map(transpose).collect();
        let mut at_input = vec![0.0; self.shape.iter().product::<usize>() * channels];
        let (mut at_weight, mut at_bias) = (vec![0.0; self.weight.len()], vec![0.0; self.bias.len()]);
        let mut gathered = vec![0.0; GATHERED * 4 * width];
        for trace in traces.iter().rev() {
            let (direction, lanes) = (trace.direction, trace.origins.len());
            let (units, stride) = (lanes * width, GATHERED / lanes);
            let (mut at_hidden, mut at_cells) = (vec![0.0; units], vec![0.0; units]);
            let mut at_joined = vec![0.0; lanes * depth];
            for step in (0..self.shape[1]).rev() {
                let offset = self.offset(direction, step);
                let sequences = trace.origins.iter().zip(at_joined.chunks_exact(depth));
                for ((origin, later), at_hidden) in sequences.zip(at_hidden.chunks_exact_mut(width)) {
                    let place = (origin + offset) * self.directions + direction;
                    at_hidden.copy_from_slice(&slope[place * width..][..width]);
                    add_to(at_hidden, &later[channels..]);
                }
                let at_gates = &mut gathered[step % stride * 4 * units..][..4 * units];
                let gates = &trace.gates[step * 4 * units..][..4 * units];
                let old_cells = &trace.cells[step * units..][..units];
                cell::retreat(gates, old_cells, &at_hidden, &mut at_cells, at_gates, width);
                at_joined.fill(0.0);
                transposed[direction].add_product(at_gates, &mut at_joined);
                for (origin, row) in trace.origins.iter().zip(at_joined.chunks_exact(depth)) {
                    add_to(&mut at_input[(origin + offset) * channels..][..channels], row);
                }
                if step % stride == 0 {
                    let rows = stride.min(self.shape[1] - step) * lanes;
                    let joined = &trace.joined[step * lanes * depth..][..rows * depth];
                    let at_gates = &gathered[..rows * 4 * width];
                    let sums = &mut at_weight[direction * size..][..size];
                    add_transposed_product(joined, at_gates, rows, sums, self.precision);
                    add_rows(at_gates, &mut at_bias[direction * 4 * width..][..4 * width]);
                }
            }
        }
        [at_input, at_weight, at_bias]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_slopes, dot, noise};

    const CHANNELS: usize = 5;

    fn weights(directions: usize) -> (Vec<f32>, Vec<f32>) {
        let weight = noise(directions * (CHANNELS + LANES) * 4 * LANES, 1);
        (weight.iter().map(|w| 0.4 * w).collect(), noise(directions * 4 * LANES, 2))
    }

    #[test]
    fn slopes_match_finite_differences() {
        for (directions, shape) in [(1, [2, 7, 17]), (2, [35, 5, 1])] {
            let ((weight, bias), rows) = (weights(directions), shape.iter().product::<usize>());
            let layer = Lstm { weight: &weight, bias: &bias, directions, shape, precision: Precision::Exact };
            let (input, slope) = (noise(rows * CHANNELS, 3), noise(rows * directions * LANES, 4));
            let slopes = layer.backward(&layer.forward(&input, None).1, &slope);
            let loss = |layer: Lstm, input: &[f32]| dot(&layer.forward(input, None).0, &slope);
            assert_slopes(&input, &slopes[0], |input| loss(layer, input));
            assert_slopes(&weight, &slopes[1], |weight| loss(Lstm { weight, ..layer }, &input));
            assert_slopes(&bias, &slopes[2], |bias| loss(Lstm { bias, ..layer }, &input));
        }
    }

    #[test]
    fn the_state_carries_a_sequence_across_calls() {
        let ((weight, bias), input) = (weights(1), noise(6 * 40 * CHANNELS, 3));
        let whole = Lstm { weight: &weight, bias: &bias, directions: 1, shape: [1, 6, 40], precision: Precision::Exact };
        let (half, mut state) = (Lstm { shape: [1, 3, 40], ..whole }, vec![0.0; 40 * 2 * LANES]);
        let halves = input.chunks(input.len() / 2).flat_map(|x| half.forward(x, Some(&mut state)).0);
        assert_eq!(halves.collect::<Vec<_>>(), whole.forward(&input, None).0);
    }
}
