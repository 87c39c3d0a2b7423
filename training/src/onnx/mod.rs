//! Exports one head of a network as an ONNX model that keeps the engine's contract.

mod layers;
mod tensors;
mod translate;
mod writer;

use descant_engine::contract::{self, KEYS, LOWEST_KEY};
use descant_onnx::{Entry, Message, Model, Port};

use crate::networks::{Head, Network, Salience};
use crate::nn::matrix::Matrix;
use tensors::Translator;

/// The bytes of a model file.
pub fn export(network: &Network, head: &Head, weights: &[Matrix]) -> Vec<u8> {
    let (block, slots) = (head.contract.frames_per_call, head.contract.slots.count());
    let channels = head.contract.feature_channels();
    let mut translator = Translator::new(&network.graph, weights, block > 0);
    let port = |name| Port::new(name, &[None, Some(slots), Some(channels)]);
    translator.writer.graph.inputs.push(port(contract::FEATURES));
    if let Some(input) = head.mask_features {
        translator.writer.graph.inputs.push(port(contract::MASK_FEATURES));
        translator.give(input, contract::MASK_FEATURES);
    }
    // A block-wise model sees two blocks, and answers for the frames in their middle.
    let features = match block {
        0 => contract::FEATURES.into(),
        _ => translator.writer.with_past(contract::FEATURES, [block, slots, channels]),
    };
    translator.give(network.features, &features);
    translator.translate(&head.exported());
    write_outputs(&mut translator, head);
    Model::new("descant-training", translator.writer.graph, head.contract.to_metadata())
        .encode_to_vec()
}

/// The model without strict voicing thresholds. A later metadata entry replaces an earlier one.
pub fn never_strict(model: &[u8]) -> Vec<u8> {
    let entry = Entry { key: "descant.trust_frames".into(), value: "0".into() };
    [model, &Model { metadata: vec![entry], ..Default::default() }.encode_to_vec()].concat()
}

/// Turns the head's logits into the contract's probabilities, shapes and names.
fn write_outputs(translator: &mut Translator<'_>, head: &Head) {
    let shape = head.contract.output_shape(contract::MASK).unwrap_or_default();
    let mut outputs = vec![(contract::MASK, translator.shaped(head.exported_mask, &shape), shape)];
    let of_pitch = if head.salience == Salience::Competing { "Softmax" } else { "Sigmoid" };
    let rows = [
        (contract::PITCH, head.pitch, of_pitch),
        (contract::VOICING, head.voicing, "Sigmoid"),
        (contract::ACTIVITY, head.activity, "Sigmoid"),
    ];
    for (name, value, activation) in rows {
        let Some(value) = value else { continue };
        let logits = translator.shaped(value, &[value.channels]);
        let probabilities = translator.writer.node(activation, &[&logits], &[]);
        outputs.push((name, probabilities, vec![value.channels]));
    }
    if let Some(notes) = head.notes {
        let logits = translator.framed(notes);
        let writer = &mut translator.writer;
        let planes = writer.transpose(&logits, &[0, 2, 1]);
        let planes = writer.node("Sigmoid", &[&planes], &[]);
        let below = head.lowest_key - LOWEST_KEY;
        let padding =
            writer.ints(&[0, 0, below as i64, 0, 0, (KEYS - below - notes.tokens) as i64]);
        let padded = writer.node("Pad", &[&planes, &padding], &[]);
        outputs.push((contract::NOTES, padded, vec![3, KEYS]));
    }
    let (block, ahead) = (head.contract.frames_per_call as i64, head.contract.look_ahead as i64);
    for (name, mut tensor, frame) in outputs {
        if block > 0 {
            tensor = translator.writer.slice(&tensor, 0, block - ahead..2 * block - ahead);
        }
        translator.writer.alias(&tensor, name);
        let shape: Vec<_> = [None].into_iter().chain(frame.into_iter().map(Some)).collect();
        translator.writer.graph.outputs.push(Port::new(name, &shape));
    }
}
