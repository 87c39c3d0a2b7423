//! The streaming separation module: bands of sixteen slots, and one set of weights for all of them.

use descant_engine::slots::Slots;
use descant_engine::stft::{Shape, Window};

use super::blocks::{dual_path, feed_forward, full_band};
use super::spectrum::Spectrum;
use crate::nn::graph::{Graph, Value};
use crate::recipe::NetworkSettings;

pub const WINDOW: Window = Window { milliseconds: 80, shape: Shape::LowDelay };
pub const BAND: usize = 16;
/// The number of low bands in which each slot is a single bin.
const FINE_BANDS: usize = 16;

/// With a window of 80 ms: steps of 12.5 Hz up to 3.2 kHz, 50 Hz up to 8 kHz, 250 Hz up to 16 kHz.
pub fn slots() -> Slots {
    Slots::new(&[(FINE_BANDS * BAND, 1), (6 * BAND, 4), (2 * BAND, 20)])
}

/// Embeds each band's features, including the side channel's if present, as one token.
pub fn embed(graph: &mut Graph, name: &str, spectrum: &Spectrum, width: usize) -> Value {
    let tokens = embed_features(graph, name, spectrum.of_mid, width);
    spectrum.side.as_ref().map_or(tokens, |side| {
        let name = format!("{name}.side");
        let of_side = graph.branch(|graph| embed_features(graph, &name, side.features, width));
        graph.add(tokens, of_side)
    })
}

/// Fine bands also see half of each neighbour, so that no partial is cut in two.
fn embed_features(graph: &mut Graph, name: &str, features: Value, width: usize) -> Value {
    let bands = features.tokens / BAND;
    let halves = graph.regroup(features, 2 * bands);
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

/// The bands' tokens after the first pass.
pub fn encode(graph: &mut Graph, spectrum: &Spectrum, settings: &NetworkSettings) -> Value {
    let x = embed(graph, "separation", spectrum, settings.width);
    blocks(graph, x, settings)
}

/// The first pass's blocks, on the embedded bands `x`.
pub fn blocks(graph: &mut Graph, x: Value, settings: &NetworkSettings) -> Value {
    let x = graph.add_embedding("separation.identity", x);
    (0..settings.blocks).fold(x, |x, block| {
        let name = format!("separation.{block}");
        let x = feed_forward(graph, &name, x, settings.feed_forward);
        let x = dual_path(graph, &name, x);
        match (block, settings.full_band) {
            (0, width @ 1..) => full_band(graph, "separation.full", x, width),
            _ => x,
        }
    })
}

/// The logits of the first pass's mask, from normalised tokens.
pub fn rough_logits(graph: &mut Graph, tokens: Value) -> Value {
    graph.readout("separation.rough", tokens, vec![0.0; BAND])
}

/// Reduces each band to four channels, and concatenates the bands into one token.
pub fn summarise(graph: &mut Graph, name: &str, tokens: Value) -> Value {
    let few = graph.linear(name, tokens, 4);
    graph.regroup(few, 1)
}
