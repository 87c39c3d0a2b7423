//! The element-wise part of an LSTM step. Gates lie in ONNX's order: input, output, forget, cell.

use crate::{fixed, vectorised};

/// Lambert's continued fraction for tanh, truncated so that the error stays below 1e-4.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    const REACHES_ONE: f32 = 4.97;
    let x = x.clamp(-REACHES_ONE, REACHES_ONE);
    let square = x * x;
    let top = 135_135.0 + square * (17_325.0 + square * (378.0 + square));
    x * top / (135_135.0 + square * (62_370.0 + square * (3150.0 + square * 28.0)))
}

#[inline(always)]
fn sigmoid(x: f32) -> f32 {
    0.5 + 0.5 * tanh(0.5 * x)
}

/// The number of units processed together. A layer's width must be a multiple of this.
pub const LANES: usize = 16;
type Lanes = [f32; LANES];

#[inline(always)]
fn each(value: impl Fn(usize) -> f32) -> Lanes {
    let mut lanes = [0.0; LANES];
    for (i, lane) in lanes.iter_mut().enumerate() {
        *lane = value(i);
    }
    lanes
}

/// Saved for the backward pass: the four gates of `LANES` units, then their previous cell states.
pub type Kept = [[i16; LANES]; 5];
/// The range of each saved value. Only the saved cell state is clipped, where tanh is saturated.
const LIMITS: [f32; 5] = [1.0, 1.0, 1.0, 1.0, 32.0];

#[inline(always)]
fn keep(values: Lanes, limit: f32) -> [i16; LANES] {
    let mut kept = [0; LANES];
    for (kept, value) in kept.iter_mut().zip(values) {
        *kept = fixed::store(value, limit);
    }
    kept
}

vectorised! {
    /// Advances `cells` and `hidden` by one step. Overwrites `gates`, the gates' pre-activations.
    pub fn forward_step(gates: &mut [f32], cells: &mut [f32], hidden: &mut [f32], width: usize, kept: &mut Vec<Kept>) {
        let groups = width / LANES;
        let gates = gates.as_chunks_mut::<LANES>().0.chunks_exact_mut(4 * groups);
        let cells = cells.as_chunks_mut::<LANES>().0.chunks_exact_mut(groups);
        let hidden = hidden.as_chunks_mut::<LANES>().0.chunks_exact_mut(groups);
        for ((gates, cells), hidden) in gates.zip(cells).zip(hidden) {
            let (sigmoids, sums) = gates.split_at_mut(3 * groups);
            for gate in sigmoids.iter_mut() {
                *gate = each(|i| sigmoid(gate[i]));
            }
            for group in 0..groups {
                let (input, output) = (sigmoids[group], sigmoids[groups + group]);
                let (forget, sum, old) = (sigmoids[2 * groups + group], sums[group], cells[group]);
                let new = each(|i| tanh(sum[i]));
                let cell = each(|i| forget[i] * old[i] + input[i] * new[i]);
                (cells[group], hidden[group]) = (cell, each(|i| output[i] * tanh(cell[i])));
                kept.push([keep(input, 1.0), keep(output, 1.0), keep(forget, 1.0), keep(new, 1.0), keep(old, LIMITS[4])]);
            }
        }
    }

    /// The backward pass of [`forward_step`]. `at_cells` becomes the previous cells' gradient.
    pub fn backward_step(kept: &[Kept], at_hidden: &[f32], at_cells: &mut [f32], at_gates: &mut [f32], width: usize) {
        let groups = width / LANES;
        let (at_hidden, at_gates) = (at_hidden.as_chunks::<LANES>().0, at_gates.as_chunks_mut::<LANES>().0);
        // Rows run in reverse, so that the trace is read in one direction and can be prefetched.
        for (row, at_cells) in at_cells.as_chunks_mut::<LANES>().0.chunks_exact_mut(groups).enumerate().rev() {
            for (group, at_old) in at_cells.iter_mut().enumerate().rev() {
                let (kept, gradient) = (&kept[row * groups + group], at_hidden[row * groups + group]);
                let input = each(|i| fixed::load(kept[0][i], LIMITS[0]));
                let output = each(|i| fixed::load(kept[1][i], LIMITS[1]));
                let forget = each(|i| fixed::load(kept[2][i], LIMITS[2]));
                let new = each(|i| fixed::load(kept[3][i], LIMITS[3]));
                let old = each(|i| fixed::load(kept[4][i], LIMITS[4]));
                let tanhc = each(|i| tanh(forget[i] * old[i] + input[i] * new[i]));
                let at_cell = each(|i| at_old[i] + gradient[i] * output[i] * (1.0 - tanhc[i] * tanhc[i]));
                let at_gates = &mut at_gates[4 * row * groups + group..];
                at_gates[0] = each(|i| at_cell[i] * new[i] * input[i] * (1.0 - input[i]));
                at_gates[groups] = each(|i| gradient[i] * tanhc[i] * output[i] * (1.0 - output[i]));
                at_gates[2 * groups] = each(|i| at_cell[i] * old[i] * forget[i] * (1.0 - forget[i]));
                at_gates[3 * groups] = each(|i| at_cell[i] * input[i] * (1.0 - new[i] * new[i]));
                *at_old = each(|i| at_cell[i] * forget[i]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_fraction_stays_close_to_tanh_and_never_passes_one() {
        for x in (-2000..2000).map(|i| i as f32 / 100.0) {
            assert!((super::tanh(x) - x.tanh()).abs() < 1e-4 && super::tanh(x).abs() <= 1.0, "{x}");
        }
    }
}
