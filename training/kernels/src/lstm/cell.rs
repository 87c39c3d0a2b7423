//! The element-wise part of an LSTM step. Gates lie in ONNX's order: input, output, forget, cell.

use crate::vectorised;

/// Lambert's continued fraction, cut where it is within 1e-4 everywhere.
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

/// Units handled together; a layer's width is a multiple of this.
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

vectorised! {
    /// Turns `gates` from sums into activations, and moves `cells` and `hidden` one step on.
    pub fn advance(gates: &mut [f32], cells: &mut [f32], hidden: &mut [f32], width: usize) {
        let groups = width / LANES;
        let gates = gates.as_chunks_mut::<LANES>().0.chunks_exact_mut(4 * groups);
        let cells = cells.as_chunks_mut::<LANES>().0.chunks_exact_mut(groups);
        let hidden = hidden.as_chunks_mut::<LANES>().0.chunks_exact_mut(groups);
        for ((gates, cells), hidden) in gates.zip(cells).zip(hidden) {
            let (switches, news) = gates.split_at_mut(3 * groups);
            switches.as_flattened_mut().iter_mut().for_each(|gate| *gate = sigmoid(*gate));
            for group in 0..groups {
                let [input, output, forget] = [0, 1, 2].map(|gate| switches[gate * groups + group]);
                let (sum, old) = (news[group], cells[group]);
                let new = each(|i| tanh(sum[i]));
                let cell = each(|i| forget[i] * old[i] + input[i] * new[i]);
                (news[group], cells[group]) = (new, cell);
                hidden[group] = each(|i| output[i] * tanh(cell[i]));
            }
        }
    }

    /// The backward pass of [`advance`], given its activations and the cells it started from.
    /// `at_cells` moves one step back.
    pub fn retreat(
        gates: &[f32],
        old_cells: &[f32],
        at_hidden: &[f32],
        at_cells: &mut [f32],
        at_gates: &mut [f32],
        width: usize,
    ) {
        let groups = width / LANES;
        let (gates, at_gates) = (gates.as_chunks::<LANES>().0, at_gates.as_chunks_mut::<LANES>().0);
        let (old_cells, at_hidden) = (old_cells.as_chunks::<LANES>().0, at_hidden.as_chunks::<LANES>().0);
        for (row, at_cells) in at_cells.as_chunks_mut::<LANES>().0.chunks_exact_mut(groups).enumerate() {
            for (group, at_old) in at_cells.iter_mut().enumerate() {
                let place = [0, 1, 2, 3].map(|gate| (4 * row + gate) * groups + group);
                let (input, output) = (gates[place[0]], gates[place[1]]);
                let (forget, new) = (gates[place[2]], gates[place[3]]);
                let (old, slope) = (old_cells[row * groups + group], at_hidden[row * groups + group]);
                let shown = each(|i| tanh(forget[i] * old[i] + input[i] * new[i]));
                let at_cell = each(|i| at_old[i] + slope[i] * output[i] * (1.0 - shown[i] * shown[i]));
                at_gates[place[0]] = each(|i| at_cell[i] * new[i] * input[i] * (1.0 - input[i]));
                at_gates[place[1]] = each(|i| slope[i] * shown[i] * output[i] * (1.0 - output[i]));
                at_gates[place[2]] = each(|i| at_cell[i] * old[i] * forget[i] * (1.0 - forget[i]));
                at_gates[place[3]] = each(|i| at_cell[i] * input[i] * (1.0 - new[i] * new[i]));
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
