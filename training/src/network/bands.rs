//! The streaming separation module: bands of sixteen slots, and one set of weights for all of them.

use descant_engine::slots::Slots;
use descant_engine::stft::{Shape, Window};

use super::blocks::dual_path;
use super::spectrum::Spectrum;
use crate::graph::{Graph, Value};
use crate::matrix::Matrix;

pub const WINDOW: Window = Window { milliseconds: 80, shape: Shape::LowDelay };
const BAND: usize = 16;
/// Bands whose slots are single bins.
const FINE_BANDS: usize = 16;

/// With a window of 80 ms: steps of 12.5 Hz up to 3.2 kHz, 50 Hz up to 8 kHz, 250 Hz up to 16 kHz.
pub fn slots() -> Slots {
    Slots::new(&[(FINE_BANDS * BAND, 1), (6 * BAND, 4), (2 * BAND, 20)])
}

/// One token a band. Fine bands also see half of each neighbour, so that no partial is cut in two.
pub fn embed(graph: &mut Graph, name: &str, spectrum: &Spectrum, width: usize) -> Value {
    let bands = spectrum.slots.count() / BAND;
    let halves = graph.regroup(spectrum.features, 2 * bands);
    let around = (0..FINE_BANDS)
        .flat_map(|band| (0..4).map(move |half| (2 * band + half).saturating_sub(1)));
    let fine = graph.gather(halves, around.collect());
    let fine = graph.regroup(fine, FINE_BANDS);
    let fine = graph.linear(&format!("{name}.fine"), fine, width);
    let coarse = graph.tokens(halves, 2 * FINE_BANDS..2 * bands);
    let coarse = graph.regroup(coarse, bands - FINE_BANDS);
    let coarse = graph.linear(&format!("{name}.coarse"), coarse, width);
    graph.stack(&[fine, coarse])
}

/// The bands' tokens after `blocks` blocks.
pub fn encode(graph: &mut Graph, spectrum: &Spectrum, width: usize, blocks: usize) -> Value {
    let x = embed(graph, "separation", spectrum, width);
    let x = graph.identify("separation.identity", x);
    (0..blocks).fold(x, |x, block| dual_path(graph, &format!("separation.{block}"), x))
}

/// A first estimate of each slot's mask, as logits, from normalised tokens.
pub fn rough_logits(graph: &mut Graph, tokens: Value) -> Value {
    graph.readout("separation.rough", tokens, vec![0.0; BAND])
}

/// All bands in one token.
pub fn summarise(graph: &mut Graph, name: &str, tokens: Value) -> Value {
    let few = graph.linear(name, tokens, 4);
    graph.regroup(few, 1)
}

/// A value per slot, `[bands, 16]`, too detailed to pass through a token, that goes into the mask
/// with a factor which the token chooses.
pub struct Term {
    pub values: Value,
    pub plane: Plane,
    pub initial_factor: f32,
}

/// The part of the mask that a [`Term`] adds to. Side starts from mid.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plane {
    Mid,
    Turn,
    Side,
}

pub struct Mask {
    /// `[3, slots]`.
    pub gains: Value,
    /// Those of the mid plane, `[bands, 16]`.
    pub logits: Value,
}

/// Reads the final mask from normalised tokens.
pub fn decode(graph: &mut Graph, name: &str, tokens: Value, terms: &[Term]) -> Mask {
    let hidden = graph.rectified(&format!("{name}.hidden"), tokens, 2 * tokens.channels);
    let initial = terms.iter().flat_map(|term| [term.initial_factor; BAND]);
    let factors = graph.readout(&format!("{name}.factors"), hidden, initial.collect());
    let values = graph.join(&terms.iter().map(|term| term.values).collect::<Vec<_>>());
    let products = graph.multiply(factors, values);
    let to_planes = Matrix::from_fn([products.channels, 3 * BAND], |row, column| {
        let (from, to) =
            (terms[row / BAND].plane, [Plane::Mid, Plane::Turn, Plane::Side][column / BAND]);
        f32::from(
            row % BAND == column % BAND && (from == to || (from, to) == (Plane::Mid, Plane::Side)),
        )
    });
    let sums = graph.project(products, to_planes);
    let offsets = [0.0, 0.0, -1.0].into_iter().flat_map(|offset| [offset; BAND]);
    let offsets = graph.readout(&format!("{name}.offsets"), hidden, offsets.collect());
    let all = graph.add(sums, offsets);
    let [logits, turn, side] =
        [0, 1, 2].map(|plane| graph.channels(all, plane * BAND..(plane + 1) * BAND));
    let [mid, turn, side] = [logits, turn, side].map(|plane| graph.regroup(plane, 1));
    let [mid, turn, side] = [mid, turn, side].map(|plane| graph.sigmoid(plane));
    // In proportion to the real part, so that a closed mask is silent.
    let turn = graph.affine(turn, 2.0, -1.0);
    let turn = graph.multiply(turn, mid);
    Mask { gains: graph.stack(&[mid, turn, side]), logits }
}
