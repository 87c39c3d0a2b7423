//! Any separation module followed by any pitch module, as in MAJL.

use descant_engine::contract::{KEYS, LOWEST_KEY, PitchGrid};

use super::harmonic::{self, Keys};
use super::network::{Head, Network, Salience, plain_contract};
use super::spectrum::Spectrum;
use super::{bands, djcm, jepoo};
use crate::nn::graph::{Graph, Value};
use crate::recipe::{NetworkSettings, PitchModule, Recipe, SeparationModule};

/// A pitch module's logits, and how to interpret them.
struct Logits {
    grid: PitchGrid,
    salience: Salience,
    pitch: Value,
    voicing: Value,
    notes: Option<Value>,
    lowest_key: usize,
}

pub fn build(recipe: &Recipe) -> Network {
    let (settings, mut graph) = (&recipe.network, Graph::default());
    let spectrum = match settings.separation {
        SeparationModule::Bands => Spectrum::new(&mut graph, bands::slots(), bands::WINDOW, false),
        SeparationModule::Djcm | SeparationModule::None => {
            Spectrum::new(&mut graph, djcm::slots(), djcm::WINDOW, false)
        }
    };
    let (gains, activity) = separate(&mut graph, &spectrum, settings);
    let real = graph.regroup(gains, 1);
    let imaginary = graph.affine(real, 0.0, 0.0);
    let mask = graph.stack(&[real, imaginary, real]);
    let Logits { grid, salience, pitch, voicing, notes, lowest_key } =
        predict(&mut graph, &spectrum, gains, settings);

    let block = if settings.is_block_wise() { recipe.training.frames / 2 } else { 0 };
    let mut contract = plain_contract(recipe, &spectrum, grid);
    contract.frames_per_call = block;
    contract.look_ahead = block / 2;
    let head = Head {
        file: "model",
        contract,
        delay: 0,
        mask_features: None,
        mask,
        lead: None,
        bass: None,
        exported_mask: mask,
        pitch: Some(pitch),
        salience,
        voicing: Some(voicing),
        activity,
        notes,
        lowest_key,
    };
    Network::of(graph, spectrum.features, gains, vec![head], None)
}

/// Each slot's gain, and the logit of activity if the module has that head.
fn separate(
    graph: &mut Graph,
    spectrum: &Spectrum,
    settings: &NetworkSettings,
) -> (Value, Option<Value>) {
    match settings.separation {
        SeparationModule::Bands => {
            let tokens = bands::encode(graph, spectrum, settings);
            let tokens = graph.norm(tokens);
            let logits = bands::rough_logits(graph, tokens);
            let logits = graph.regroup(logits, spectrum.slots.count());
            let summary = bands::summarise(graph, "separation.summary", tokens);
            (graph.sigmoid(logits), Some(graph.readout("separation.activity", summary, vec![0.0])))
        }
        SeparationModule::Djcm => {
            let logits = djcm::separate(graph, spectrum.magnitude, settings.width);
            (graph.sigmoid(logits), None)
        }
        SeparationModule::None => (graph.affine(spectrum.loudness, 0.0, 1.0), None),
    }
}

fn predict(
    graph: &mut Graph,
    spectrum: &Spectrum,
    gains: Value,
    settings: &NetworkSettings,
) -> Logits {
    let (voice, width) = (spectrum.voice(graph, gains), settings.pitch_width);
    let (grid, pitch, notes) = match settings.pitch {
        PitchModule::Harmonic => {
            let keys = Keys { lowest: settings.lowest_key, count: settings.keys };
            let encoded = harmonic::encode(graph, spectrum, gains, None, keys, width);
            let decoded = harmonic::decode(graph, "pitch", encoded);
            return Logits {
                grid: keys.grid(),
                salience: Salience::Competing,
                pitch: decoded.pitch,
                voicing: graph.readout("pitch.voicing", decoded.pooled, vec![0.0]),
                notes: Some(decoded.notes),
                lowest_key: keys.lowest,
            };
        }
        PitchModule::Djcm => (djcm::GRID, djcm::predict(graph, voice, width), None),
        PitchModule::Jepoo => {
            let heads = jepoo::predict(graph, spectrum, voice, width);
            let by_key = heads.map(|head| graph.regroup(head, KEYS));
            (jepoo::GRID, heads[2], Some(graph.join(&by_key)))
        }
    };
    // As in the papers, a frame is voiced if any bin's probability reaches 0.5.
    let voicing = graph.peak(pitch);
    Logits { grid, salience: Salience::Independent, pitch, voicing, notes, lowest_key: LOWEST_KEY }
}
