//! An LSTM, on vectors.

use std::f32::consts::LOG2_E;

use super::dense::{Bits, Dense};
use super::rows::exp2;
use super::simd::Simd;

/// The time of a gate's activation, as [`Dense::cost`] counts it.
const GATE_COST: usize = 10;

/// What is carried from step to step, each `[directions, batch, hidden]`.
pub struct State<'a> {
    pub hidden: &'a mut [f32],
    pub cell: &'a mut [f32],
}

pub struct Direction<S> {
    simd: S,
    from_input: Dense<S>,
    from_hidden: Dense<S>,
}

impl<S: Simd> Direction<S> {
    /// Takes ONNX's `[4 hidden, inputs]` and `[4 hidden, hidden]` weights and its `[8 hidden]`
    /// biases. The gates are in the order input, output, forget, cell.
    pub fn new(
        simd: S,
        bits: Bits,
        from_input: &[f32],
        from_hidden: &[f32],
        biases: &[f32],
    ) -> Self {
        let (gates, hidden) = (biases.len() / 2, biases.len() / 8);
        // With these factors in the weights, each activation starts from a plain power of two.
        let factor = |gate: usize| if gate < 3 * hidden { -LOG2_E } else { -2.0 * LOG2_E };
        let bias: Vec<_> =
            (0..gates).map(|gate| factor(gate) * (biases[gate] + biases[gates + gate])).collect();
        let [from_input, from_hidden] = [from_input, from_hidden].map(|weights| {
            let depth = weights.len() / gates;
            let weight = |input: usize, gate: usize| factor(gate) * weights[gate * depth + input];
            Dense::new(simd, (depth, bits), weight, &bias)
        });
        Self { simd, from_input, from_hidden }
    }

    /// How long `scratch` must be for each row of the input.
    pub fn scratch(&self) -> usize {
        self.from_input.outputs() + self.from_input.scratch().max(self.from_hidden.scratch())
    }

    /// The time that a row of the input takes, as [`Dense::cost`] counts it.
    pub fn cost(&self) -> usize {
        self.from_input.cost() + self.from_hidden.cost() + GATE_COST * self.from_input.outputs()
    }
}

/// Runs forwards and, with a second direction, backwards too. `input` is `[steps, batch, inputs]`,
/// and `output` is `[steps, directions, batch, hidden]`. The directions take turns, so that one
/// goes on while the other waits for its last results.
pub fn run<S: Simd>(
    directions: &[Direction<S>],
    input: &[f32],
    state: State,
    scratch: &mut [f32],
    output: &mut [f32],
) {
    let (steps, size) = (output.len() / state.cell.len(), state.cell.len() / directions.len());
    let (gates, scratch) = scratch.split_at_mut(4 * output.len());
    for (direction, gates) in directions.iter().zip(gates.chunks_exact_mut(steps * 4 * size)) {
        direction.from_input.write(input, scratch, gates);
    }
    for count in 0..steps {
        let turns = || directions.iter().zip([count, steps - 1 - count]).enumerate();
        for (index, (direction, step)) in turns() {
            let gates = &mut gates[(index * steps + step) * 4 * size..][..4 * size];
            direction.from_hidden.add(&state.hidden[index * size..][..size], scratch, gates);
        }
        for (index, (direction, step)) in turns() {
            let gates = &gates[(index * steps + step) * 4 * size..][..4 * size];
            let hidden = &mut state.hidden[index * size..][..size];
            let (cell, width) =
                (&mut state.cell[index * size..][..size], direction.from_input.outputs() / 4);
            let output = &mut output[(step * directions.len() + index) * size..][..size];
            activate(direction.simd, gates, [cell, hidden, output], width);
        }
    }
}

/// The tanh of x times the sigmoid of y, from `a` = exp(-2x) and `b` = exp(-y), in one division.
#[inline(always)]
fn gated_tanh<S: Simd>(simd: S, a: S::Vector, b: S::Vector) -> S::Vector {
    let one = simd.splat(1.0);
    simd.div(simd.sub(one, a), simd.mul(simd.add(one, a), simd.add(one, b)))
}

/// One step for rows of `width` units, whose results go to both `hidden` and `output`. It takes two
/// passes, because the CPU overlaps short chains of instructions better than long ones.
fn activate<S: Simd>(
    simd: S,
    gates: &[f32],
    [cell, hidden, output]: [&mut [f32]; 3],
    width: usize,
) {
    simd.run(
        #[inline(always)]
        || {
            let rows = (0..cell.len()).step_by(width);
            for first in rows.clone() {
                let (gates, cell) = (&gates[4 * first..][..4 * width], &mut cell[first..][..width]);
                for (vector, cell) in cell.chunks_exact_mut(S::LANES).enumerate() {
                    let gates = &gates[vector * S::LANES..];
                    let input = exp2(simd, simd.load(gates));
                    let forget = exp2(simd, simd.load(&gates[2 * width..]));
                    let new = exp2(simd, simd.load(&gates[3 * width..]));
                    let kept = simd.div(simd.load(cell), simd.add(simd.splat(1.0), forget));
                    simd.store(simd.add(kept, gated_tanh(simd, new, input)), cell);
                }
            }
            for first in rows {
                let gates = gates[4 * first + width..][..width].chunks_exact(S::LANES);
                let cells = gates.zip(cell[first..].chunks_exact(S::LANES));
                let places = hidden[first..]
                    .chunks_exact_mut(S::LANES)
                    .zip(output[first..].chunks_exact_mut(S::LANES));
                for ((gate, cell), (hidden, output)) in cells.zip(places) {
                    let shown = simd.mul(simd.load(cell), simd.splat(-2.0 * LOG2_E));
                    let result = gated_tanh(simd, exp2(simd, shown), exp2(simd, simd.load(gate)));
                    simd.store(result, hidden);
                    simd.store(result, output);
                }
            }
        },
    );
}
