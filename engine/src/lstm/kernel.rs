//! One direction of an LSTM, on vectors.

use std::f32::consts::{LN_2, LOG2_E};

use super::simd::Simd;

/// A hidden size must be a multiple of this.
pub const UNITS: usize = 16;
/// The input's share of the gates is worked out for about this many rows at a time.
const ROWS_AHEAD: usize = 24;
/// Weights lie in panels that are this many vectors wide.
const VECTORS: usize = 4;

/// Values that start on a cache line, so that no vector lies across two.
#[derive(Default)]
struct Aligned(Vec<f32>, usize);

impl Aligned {
    fn resize(&mut self, length: usize) -> &mut [f32] {
        self.0.resize(self.0.len().max(length + 16), 0.0);
        self.1 = self.0.as_ptr().align_offset(64).min(16);
        &mut self.0[self.1..][..length]
    }

    fn values(&self) -> &[f32] {
        &self.0[self.1..]
    }
}

/// What is carried from step to step, each `[batch, hidden]`.
pub struct State<'a> {
    pub hidden: &'a mut [f32],
    pub cell: &'a mut [f32],
}

/// Where one direction reads and writes.
pub struct Sequence<'a> {
    /// `[steps, batch, inputs]`
    pub input: &'a [f32],
    /// A step's `[batch, hidden]` values start `stride` after the last one's.
    pub output: &'a mut [f32],
    pub stride: usize,
    pub backwards: bool,
}

pub struct Direction<S> {
    simd: S,
    inputs: usize,
    hidden: usize,
    from_input: Aligned,
    from_hidden: Aligned,
    bias: Vec<f32>,
    gates: Aligned,
}

impl<S: Simd> Direction<S> {
    /// Takes ONNX's `[4 hidden, inputs]` and `[4 hidden, hidden]` weights and its `[8 hidden]`
    /// biases. The gates are in the order input, output, forget, cell.
    pub fn new(simd: S, from_input: &[f32], from_hidden: &[f32], biases: &[f32]) -> Self {
        let (gates, hidden, columns) = (biases.len() / 2, biases.len() / 8, VECTORS * S::LANES);
        // With these factors in the weights, each activation starts from a plain power of two.
        let factor = |gate: usize| if gate < 3 * hidden { -LOG2_E } else { -2.0 * LOG2_E };
        let in_panels = |weights: &[f32]| {
            let (mut panels, depth) = (Aligned::default(), weights.len() / gates);
            for (index, value) in panels.resize(weights.len()).iter_mut().enumerate() {
                let gate = index / (depth * columns) * columns + index % columns;
                *value = factor(gate) * weights[gate * depth + index / columns % depth];
            }
            panels
        };
        Self {
            simd,
            inputs: from_input.len() / gates,
            hidden,
            from_input: in_panels(from_input),
            from_hidden: in_panels(from_hidden),
            bias: (0..gates)
                .map(|gate| factor(gate) * (biases[gate] + biases[gates + gate]))
                .collect(),
            gates: Aligned::default(),
        }
    }

    pub fn run(&mut self, sequence: Sequence, state: State) {
        let Self { simd, inputs, hidden, .. } = *self;
        let (batch, width) = (state.cell.len() / hidden, 4 * hidden);
        let (steps, ahead) = (sequence.input.len() / (batch * inputs), ROWS_AHEAD.div_ceil(batch));
        let in_order =
            |index, count: usize| if sequence.backwards { count - 1 - index } else { index };
        let groups = steps.div_ceil(ahead);
        for first in (0..groups).map(|group| in_order(group, groups) * ahead) {
            let count = ahead.min(steps - first);
            let gates = self.gates.resize(count * batch * width);
            gates.chunks_exact_mut(width).for_each(|row| row.copy_from_slice(&self.bias));
            let input = &sequence.input[first * batch * inputs..][..count * batch * inputs];
            add_product(simd, gates, input, inputs, self.from_input.values());
            for step in (0..count).map(|step| in_order(step, count)) {
                let gates = &mut gates[step * batch * width..][..batch * width];
                add_product(simd, gates, state.hidden, hidden, self.from_hidden.values());
                activate(simd, gates, state.hidden, state.cell, hidden);
                let output = &mut sequence.output[(first + step) * sequence.stride..];
                output[..batch * hidden].copy_from_slice(state.hidden);
            }
        }
    }
}

/// Adds `[rows, depth]` times the weights to `[rows, width]`. Each sum is added up in the same
/// order whatever the tile, so the number of frames in a call changes no bit.
fn add_product<S: Simd>(simd: S, sums: &mut [f32], input: &[f32], depth: usize, panels: &[f32]) {
    let (rows, columns) = (input.len() / depth, VECTORS * S::LANES);
    let width = sums.len() / rows;
    simd.run(
        #[inline(always)]
        || {
            for column in (0..width).step_by(columns) {
                let (panel, mut row) = (&panels[column * depth..][..columns * depth], 0);
                while row < rows {
                    let (sums, input) = (&mut sums[row * width + column..], &input[row * depth..]);
                    row += match S::ROWS.min(rows - row) {
                        6.. => add_tile::<S, 6>(simd, sums, width, input, panel),
                        2.. => add_tile::<S, 2>(simd, sums, width, input, panel),
                        _ => add_tile::<S, 1>(simd, sums, width, input, panel),
                    };
                }
            }
        },
    );
}

/// Keeps `ROWS` rows of one panel's sums in registers, and returns `ROWS`.
#[inline(always)]
fn add_tile<S: Simd, const ROWS: usize>(
    simd: S,
    sums: &mut [f32],
    width: usize,
    input: &[f32],
    panel: &[f32],
) -> usize {
    let (mut tile, mut inputs) = ([[simd.splat(0.0); VECTORS]; ROWS], [input; ROWS]);
    let depth = panel.len() / (VECTORS * S::LANES);
    for row in 0..ROWS {
        inputs[row] = &input[row * depth..][..depth];
    }
    for (level, weights) in (0..depth).zip(panel.chunks_exact(VECTORS * S::LANES)) {
        for row in 0..ROWS {
            let value = simd.splat(inputs[row][level]);
            for vector in 0..VECTORS {
                let weight = simd.load(&weights[vector * S::LANES..]);
                tile[row][vector] = simd.mul_add(value, weight, tile[row][vector]);
            }
        }
    }
    for row in 0..ROWS {
        let sums = &mut sums[row * width..][..VECTORS * S::LANES];
        for vector in 0..VECTORS {
            let sums = &mut sums[vector * S::LANES..];
            simd.store(simd.add(simd.load(sums), tile[row][vector]), sums);
        }
    }
    ROWS
}

/// Two to the power of `x`, to a few parts in ten million, with `x` held within ±40.
#[inline(always)]
fn exp2<S: Simd>(simd: S, x: S::Vector) -> S::Vector {
    // Adding this leaves the nearest integer in a number's lowest bits, with an exponent's bias.
    let rounder = simd.splat(1.5 * 8_388_608.0 + 127.0);
    let x = simd.min(simd.max(x, simd.splat(-40.0)), simd.splat(40.0));
    let whole = simd.add(x, rounder);
    let rest = simd.mul(simd.sub(x, simd.sub(whole, rounder)), simd.splat(LN_2));
    let mut series = simd.splat(1.0 / 720.0);
    for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = simd.mul_add(series, rest, simd.splat(coefficient));
    }
    simd.mul(series, simd.to_exponent(whole))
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
