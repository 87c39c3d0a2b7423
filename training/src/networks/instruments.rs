//! The second streaming network, which parts an accompaniment into drums, bass and the rest. As in
//! IASS, each instrument has a mask and an activity head.

use descant_engine::contract::PitchGrid;
use descant_engine::slots::Slots;
use descant_engine::stems::Stem;
use descant_engine::stft::{Shape, Window};

use super::bands;
use super::masks::{self, Plane, Term};
use super::network::{Head, Network, Salience, plain_contract};
use super::spectrum::Spectrum;
use crate::nn::graph::{Graph, Value};
use crate::recipe::Recipe;

/// Slots in a band. Bands are narrow, since most of both instruments lies under 600 Hz.
const BAND: usize = 8;
/// With a window of 80 ms: steps of 12.5 Hz up to 600 Hz, and wider ones up to 1, 2, 5 and 16 kHz.
const SLOTS: [(usize, usize); 5] = [(48, 1), (16, 2), (16, 5), (16, 15), (16, 55)];
/// The loudness this many frames back shows what was sounding before a hit.
const BEFORE_A_HIT: usize = 3;

pub fn build(recipe: &Recipe) -> Network {
    let (settings, mut graph) = (&recipe.network, Graph::default());
    let window = Window { shape: Shape::Centred, ..bands::WINDOW };
    let spectrum = Spectrum::new(&mut graph, Slots::new(&SLOTS), window, true);
    let tokens = embed(&mut graph, spectrum.features, settings.width);
    let tokens = bands::blocks(&mut graph, tokens, settings);
    let tokens = graph.norm(tokens);

    let earlier = graph.taps(spectrum.loudness, &[BEFORE_A_HIT]);
    let terms = [
        (spectrum.loudness, Plane::Mid),
        (spectrum.change, Plane::Mid),
        (earlier, Plane::Mid),
        (spectrum.width, Plane::Mid),
        (spectrum.detune, Plane::MidImag),
        (spectrum.change, Plane::MidImag),
        (spectrum.width, Plane::Side),
    ];
    let terms = terms.map(|(x, plane)| Term::new(graph.regroup(x, tokens.tokens), plane, 0.0));
    let [drums, bass] =
        ["drums", "bass"].map(|name| masks::decode(&mut graph, name, tokens, &terms, None).gains);
    let zeros = graph.affine(drums, 0.0, 0.0);
    let summary = bands::summarise(&mut graph, "summary", tokens);
    let summary = graph.rectified("evidence", summary, 32);

    let mut contract = plain_contract(recipe, &spectrum, PitchGrid::NONE);
    (contract.version, contract.target) = (settings.contract, "drums".into());
    contract.more_stems.push(Stem::new("bass", None));
    let head = Head {
        file: "model",
        contract,
        delay: 0,
        mask_features: None,
        mask: drums,
        lead: None,
        bass: Some(bass),
        exported_mask: graph.stack(&[drums, zeros, bass, zeros]),
        pitch: None,
        salience: Salience::Independent,
        voicing: None,
        activity: Some(graph.readout("activity", summary, vec![1.0; 2])),
        notes: None,
        lowest_key: 0,
    };
    Network::of(graph, spectrum.features, drums, vec![head], None)
}

/// Each band also sees half of each neighbour. The bands of single bins have weights of their own.
fn embed(graph: &mut Graph, features: Value, width: usize) -> Value {
    let (bands, fine) = (features.tokens / BAND, SLOTS[0].0 / BAND);
    let halves = graph.regroup(features, 2 * bands);
    let parts = [("fine", 0..fine), ("coarse", fine..bands)].map(|(name, part)| {
        let around = |band: usize| (0..4).map(move |it| (2 * band + it).clamp(1, 2 * bands) - 1);
        let x = graph.gather(halves, part.clone().flat_map(around).collect());
        let x = graph.regroup(x, part.len());
        graph.linear(&format!("separation.{name}"), x, width)
    });
    graph.stack(&parts)
}
