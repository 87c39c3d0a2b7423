//! Decodes masks from the band tokens.

use crate::nn::graph::{Graph, Value};
use crate::nn::matrix::Matrix;

/// A per-slot skip connection, `[bands, slots in a band]`, for detail that a band's token cannot carry. It is
/// added to the mask's logits, scaled by factors that are predicted from the token.
#[derive(Clone, Copy)]
pub struct Term {
    pub values: Value,
    pub plane: Plane,
    pub initial_factor: f32,
}

impl Term {
    pub fn new(values: Value, plane: Plane, initial_factor: f32) -> Self {
        Self { values, plane, initial_factor }
    }
}

/// The mask plane that a [`Term`] adds to. Terms for `Mid` also add to `Side`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plane {
    Mid,
    MidImag,
    Side,
    SideImag,
    Cross,
}

pub struct Mask {
    /// `[planes, slots]`.
    pub gains: Value,
    /// `[bands, 16]`: the logits of the mid channel's real gain.
    pub logits: Value,
    /// `[2, slots]`: the lead's share of mid and of side.
    pub lead: Option<Value>,
}

/// The inputs that a mask of contract 2 needs beyond those of contract 1.
pub struct Stereo {
    pub terms: Vec<Term>,
    /// The terms of the lead's share of the vocals.
    pub lead_terms: Vec<Term>,
    /// `[bands, 16]`: the stereo width feature.
    pub width: Value,
}

/// The logits of each of `planes`: its terms plus a predicted offset with the given initial value.
fn logits<const N: usize>(
    graph: &mut Graph,
    name: &str,
    hidden: Value,
    terms: &[Term],
    planes: [(Plane, f32); N],
) -> [Value; N] {
    let band = terms[0].values.channels;
    let initial = terms.iter().flat_map(|term| vec![term.initial_factor; band]);
    let factors = graph.readout(&format!("{name}.factors"), hidden, initial.collect());
    let values = graph.join(&terms.iter().map(|term| term.values).collect::<Vec<_>>());
    let products = graph.multiply(factors, values);
    let to_planes = Matrix::from_fn([products.channels, N * band], |row, column| {
        let (from, to) = (terms[row / band].plane, planes[column / band].0);
        let feeds = from == to || (from, to) == (Plane::Mid, Plane::Side);
        f32::from(feeds && row % band == column % band)
    });
    let sums = graph.project(products, to_planes);
    let offsets = planes.into_iter().flat_map(|(_, offset)| vec![offset; band]);
    let offsets = graph.readout(&format!("{name}.offsets"), hidden, offsets.collect());
    let all = graph.add(sums, offsets);
    std::array::from_fn(|plane| graph.channels(all, plane * band..(plane + 1) * band))
}

/// A gain from 0 to 1, as `[1, slots]`.
fn gain(graph: &mut Graph, logits: Value) -> Value {
    let logits = graph.regroup(logits, 1);
    graph.sigmoid(logits)
}

/// A gain from `-limit` to `limit`, so that it vanishes when the gain that limits it does.
fn within(graph: &mut Graph, logits: Value, limit: Value) -> Value {
    let share = gain(graph, logits);
    let signed = graph.affine(share, 2.0, -1.0);
    graph.multiply(signed, limit)
}

/// Decodes the final mask from normalised tokens.
pub fn decode(
    graph: &mut Graph,
    name: &str,
    tokens: Value,
    terms: &[Term],
    stereo: Option<Stereo>,
) -> Mask {
    use Plane::{Cross, Mid, MidImag, Side, SideImag};
    let hidden = graph.rectified(&format!("{name}.hidden"), tokens, 2 * tokens.channels);
    let [mid_logits, mid_imag, side] =
        logits(graph, name, hidden, terms, [(Mid, 0.0), (MidImag, 0.0), (Side, -1.0)]);
    let Some(stereo) = stereo else {
        let [mid, side] = [mid_logits, side].map(|logits| gain(graph, logits));
        let mid_imag = within(graph, mid_imag, mid);
        return Mask { gains: graph.stack(&[mid, mid_imag, side]), logits: mid_logits, lead: None };
    };

    let planes = [Mid, Side, SideImag, Cross].map(|plane| (plane, 0.0));
    let [more_mid, more_side, side_imag, cross] = graph
        .branch(|graph| logits(graph, &format!("{name}.stereo"), hidden, &stereo.terms, planes));
    let (mid_logits, side) = (graph.add(mid_logits, more_mid), graph.add(side, more_side));
    let [mid, side] = [mid_logits, side].map(|logits| gain(graph, logits));
    let (mid_imag, side_imag) = (within(graph, mid_imag, mid), within(graph, side_imag, side));
    // The cross gain scales with the stereo width, so that the vocals of a mono song stay mono.
    let width = graph.regroup(stereo.width, 1);
    let limit = graph.multiply(mid, width);
    let cross = within(graph, cross, limit);
    let zeros = graph.affine(cross, 0.0, 0.0);
    let gains = graph.stack(&[mid, mid_imag, side, side_imag, cross, zeros]);

    let planes = [(Mid, 2.0), (Side, 0.0)];
    let shares = logits(graph, &format!("{name}.lead"), hidden, &stereo.lead_terms, planes);
    let shares = shares.map(|logits| gain(graph, logits));
    Mask { gains, logits: mid_logits, lead: Some(graph.stack(&shares)) }
}

/// Lays out the `mask` output of contract 2: six planes for the vocals, then six for the lead.
pub fn for_export(graph: &mut Graph, gains: Value, lead: Value) -> Value {
    let [mid, side] = [0, 1].map(|plane| graph.tokens(lead, plane..plane + 1));
    let zeros = graph.affine(mid, 0.0, 0.0);
    graph.stack(&[gains, mid, zeros, side, zeros, zeros, zeros])
}
