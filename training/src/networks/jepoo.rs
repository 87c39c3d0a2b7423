//! The network of JEPOO (Wei et al., 2023): shared convolutions, a stack each for onset, offset and
//! pitch, and a last recurrent layer that fuses all three into pitch.

use descant_engine::contract::{KEYS, LOWEST_KEY, PitchGrid};

use super::spectrum::{Spectrum, compress};
use crate::nn::graph::{Graph, Route, Value};
use crate::nn::matrix::Matrix;

pub const GRID: PitchGrid = PitchGrid { lowest: LOWEST_KEY as f32, cents: 100.0, bins: KEYS };
const MEL_BANDS: usize = 229;
const MEL_RANGE: [f32; 2] = [30.0, 8000.0];
/// A recurrent layer's size in units of the width, so 768 at a width of 48.
const RECURRENT: usize = 16;

/// Triangular filters, equally wide on the mel scale and never narrower than a slot.
fn mel_filters(spectrum: &Spectrum) -> Matrix {
    let [low, high] = MEL_RANGE.map(|hertz| (1.0 + hertz / 700.0).ln());
    let edge = |index: usize| {
        700.0 * ((low + (high - low) * index as f32 / (MEL_BANDS + 1) as f32).exp() - 1.0)
    };
    let edges = spectrum.positions((0..MEL_BANDS + 2).map(edge));
    Matrix::from_fn([spectrum.slots.count(), MEL_BANDS], |slot, band| {
        let reach = (0.5 * (edges[band + 2] - edges[band])).max(1.0);
        (1.0 - (slot as f32 - edges[band + 1]).abs() / reach).max(0.0) / reach
    })
}

/// The paper's ReConv block.
fn reconv(graph: &mut Graph, name: &str, x: Value, outputs: usize) -> Value {
    let change = (0..2).fold(x, |y, layer| {
        let y = graph.convolution(&format!("{name}.{layer}"), y, outputs);
        let y = graph.batch_norm(&format!("{name}.{layer}.norm"), y);
        graph.relu(y)
    });
    let skip = graph.linear(&format!("{name}.skip"), x, outputs);
    let sum = graph.add(skip, change);
    graph.relu(sum)
}

fn sequence(graph: &mut Graph, name: &str, x: Value, size: usize) -> Value {
    let x = graph.lstm(&format!("{name}.lstm"), x, Route::Block, size);
    graph.readout(&format!("{name}.keys"), x, vec![-4.0; KEYS])
}

/// The logits of onset, offset and the fused pitch, each `[1, 88]`.
pub fn predict(graph: &mut Graph, spectrum: &Spectrum, voice: Value, width: usize) -> [Value; 3] {
    let x = graph.regroup(voice, 1);
    let x = graph.project(x, mel_filters(spectrum));
    let x = compress(graph, x);
    let x = graph.regroup(x, MEL_BANDS);
    let shared =
        (0..2).fold(x, |x, block| reconv(graph, &format!("pitch.shared.{block}"), x, width));
    let stacks = ["pitch.onset", "pitch.offset", "pitch.frame"].map(|name| {
        let x = (0..4).fold(shared, |x, block| reconv(graph, &format!("{name}.{block}"), x, width));
        let x = graph.pool(x);
        let x = graph.regroup(x, 1);
        let x = graph.linear(&format!("{name}.flat"), x, RECURRENT * width);
        sequence(graph, name, x, RECURRENT * width)
    });
    let all = graph.join(&stacks);
    let all = graph.sigmoid(all);
    [stacks[0], stacks[1], sequence(graph, "pitch.fusion", all, RECURRENT * width)]
}
