//! One direction of an LSTM, on vectors.

use std::f32::consts::LOG2_E;

use super::dense::Dense;
use super::rows::exp2;
use super::simd::Simd;

/// What is carried from step to step, each `[batch, hidden]`.
pub struct State<'a> {
    pub hidden: &'a mut [f32],
    pub cell: &'a mut [f32],
}

/// Where one direction reads and writes.
pub struct Sequence<'a> {
    /// `[steps, batch, inputs]`
    pub input: &'a [f32],
    pub steps: usize,
    /// A step's `[batch, hidden]` values start `stride` after the last one's.
    pub output: &'a mut [f32],
    pub stride: usize,
    pub backwards: bool,
}

pub struct Direction<S> {
    simd: S,
    from_input: Dense<S>,
    from_hidden: Dense<S>,
}

impl<S: Simd> Direction<S> {
    /// Takes ONNX's `[4 hidden, inputs]` and `[4 hidden, hidden]` weights and its `[8 hidden]`
    /// biases. The gates are in the order input, output, forget, cell.
    pub fn new(simd: S, from_input: &[f32], from_hidden: &[f32], biases: &[f32]) -> Self {
        let (gates, hidden) = (biases.len() / 2, biases.len() / 8);
        // With these factors in the weights, each activation starts from a plain power of two.
        let factor = |gate: usize| if gate < 3 * hidden { -LOG2_E } else { -2.0 * LOG2_E };
        let bias: Vec<_> =
            (0..gates).map(|gate| factor(gate) * (biases[gate] + biases[gates + gate])).collect();
        let [from_input, from_hidden] = [from_input, from_hidden].map(|weights| {
            let depth = weights.len() / gates;
            let weight = |input: usize, gate: usize| factor(gate) * weights[gate * depth + input];
            Dense::new(simd, depth, weight, &bias)
        });
        Self { simd, from_input, from_hidden }
    }

    /// How long `scratch` must be for each row of the input.
    pub fn scratch(&self) -> usize {
        self.from_input.outputs() + self.from_input.scratch().max(self.from_hidden.scratch())
    }

    pub fn run(&self, sequence: Sequence, state: State, scratch: &mut [f32]) {
        let Sequence { input, steps, output, stride, backwards } = sequence;
        let (size, hidden) = (state.cell.len(), self.from_input.outputs() / 4);
        let (gates, scratch) = scratch.split_at_mut(steps * 4 * size);
        self.from_input.write(input, scratch, gates);
        for count in 0..steps {
            let step = if backwards { steps - 1 - count } else { count };
            let gates = &mut gates[step * 4 * size..][..4 * size];
            self.from_hidden.add(state.hidden, scratch, gates);
            activate(self.simd, gates, state.hidden, state.cell, hidden);
            output[step * stride..][..size].copy_from_slice(state.hidden);
        }
    }
}

/// The tanh of x times the sigmoid of y, from `a` = exp(-2x) and `b` = exp(-y), in one division.
#[inline(always)]
fn gated_tanh<S: Simd>(simd: S, a: S::Vector, b: S::Vector) -> S::Vector {
    let one = simd.splat(1.0);
    simd.div(simd.sub(one, a), simd.mul(simd.add(one, a), simd.add(one, b)))
}

/// One step for rows of `width` units. It takes two passes, because the CPU overlaps short chains
/// of instructions better than long ones.
fn activate<S: Simd>(simd: S, gates: &[f32], hidden: &mut [f32], cell: &mut [f32], width: usize) {
    simd.run(
        #[inline(always)]
        || {
            for (gates, cell) in gates.chunks_exact(4 * width).zip(cell.chunks_exact_mut(width)) {
                for (vector, cell) in cell.chunks_exact_mut(S::LANES).enumerate() {
                    let gates = &gates[vector * S::LANES..];
                    let input = exp2(simd, simd.load(gates));
                    let forget = exp2(simd, simd.load(&gates[2 * width..]));
                    let new = exp2(simd, simd.load(&gates[3 * width..]));
                    let kept = simd.div(simd.load(cell), simd.add(simd.splat(1.0), forget));
                    simd.store(simd.add(kept, gated_tanh(simd, new, input)), cell);
                }
            }
            let states = hidden.chunks_exact_mut(width).zip(cell.chunks_exact(width));
            for (gates, (hidden, cell)) in gates.chunks_exact(4 * width).zip(states) {
                for unit in (0..width).step_by(S::LANES) {
                    let output = exp2(simd, simd.load(&gates[width + unit..]));
                    let shown = simd.mul(simd.load(&cell[unit..]), simd.splat(-2.0 * LOG2_E));
                    simd.store(gated_tanh(simd, exp2(simd, shown), output), &mut hidden[unit..]);
                }
            }
        },
    );
}
