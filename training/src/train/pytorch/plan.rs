//! Describes a recipe's network, losses and optimiser to the PyTorch process.

use anyhow::Result;
use descant_corpus::HOP;
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::{Value as Json, json};

use super::example::first_sample;
use crate::loss::{lead, separation};
use crate::networks::{Head, Salience};
use crate::nn::graph::{Axis, BATCH_EPSILON, Graph, Node, Op, Role, Route, Value, WeightSpec};
use crate::nn::matrix::Matrix;
use crate::recipe::SeparationLoss;
use crate::train::checkpoint::Checkpoint;
use crate::train::optimiser::{beta_2, takes_muon};
use crate::train::source::Source;

/// The replay buffer's length, in batches.
const REPLAY: usize = 32;

fn axis(axis: Axis) -> i32 {
    if axis == Axis::Tokens { -2 } else { -1 }
}

fn operation(graph: &Graph, node: &Node) -> Json {
    let name = |value: &Value| &graph.weights[graph.weight_index(*value)].name;
    let (op, mut fields) = match &node.op {
        Op::Input => ("input", json!({})),
        Op::Weight(_) => ("weight", json!({ "name": name(&node.output) })),
        Op::Constant(_) => ("constant", json!({})),
        Op::Linear { rectified } => ("linear", json!({ "rectified": rectified })),
        Op::Norm => ("norm", json!({ "epsilon": descant_kernels::norm::EPSILON })),
        Op::Lstm(route) => {
            let axis = if *route == Route::Tokens { 2 } else { 1 };
            ("lstm", json!({ "axis": axis, "has_state": *route == Route::Time }))
        }
        Op::Gru => ("gru", json!({})),
        Op::Convolution => ("convolution", json!({})),
        Op::BatchNorm => {
            let statistics: Vec<_> = node.inputs[3..].iter().map(name).collect();
            ("batch_norm", json!({ "epsilon": BATCH_EPSILON, "statistics": statistics }))
        }
        Op::Prelu => ("prelu", json!({})),
        Op::Max => ("max", json!({})),
        Op::Peak => ("peak", json!({})),
        Op::Add => ("add", json!({})),
        Op::Multiply => ("multiply", json!({})),
        Op::Affine { scale, shift } => ("affine", json!({ "scale": scale, "shift": shift })),
        Op::Sigmoid => ("sigmoid", json!({})),
        Op::Exp => ("exp", json!({})),
        Op::Log => ("log", json!({})),
        Op::Softmax => ("softmax", json!({})),
        Op::SumTokens => ("sum_tokens", json!({})),
        Op::Concat(along) => ("concat", json!({ "axis": axis(*along) })),
        Op::Slice(along, span) => {
            ("slice", json!({ "axis": axis(*along), "start": span.start, "length": span.len() }))
        }
        Op::Reshape => ("reshape", json!({ "tokens": node.output.tokens })),
        Op::GatherTokens(_) => ("gather", json!({})),
        Op::Taps(delays) => ("taps", json!({ "delays": delays })),
    };
    (fields["op"], fields["id"]) = (op.into(), node.output.id.into());
    fields["inputs"] = node.inputs.iter().map(|value| value.id).collect();
    fields
}

/// The nodes' matrices and indices, and the matrix that says which slot each bin lies in.
fn constants(source: &Source<'_>, nodes: &[&Node]) -> Result<Vec<u8>> {
    let contract = source.network.contract();
    let bins = source.transforms.get(contract.window).bins();
    let spans: Vec<_> = contract.slots.covering(bins).collect();
    let slots = Matrix::from_fn([bins, spans.len()], |bin, it| spans[it].contains(&bin).into());
    let floats = |it: &Matrix| (Dtype::F32, it.shape.to_vec(), bytes_of(&it.values));
    let mut all = vec![("slots".to_owned(), floats(&slots))];
    for node in nodes {
        let tensor = match &node.op {
            Op::Constant(matrix) => floats(matrix),
            Op::GatherTokens(indices) => {
                let indices: Vec<_> = indices.iter().map(|&index| index as i64).collect();
                (Dtype::I64, vec![indices.len()], bytes_of(&indices))
            }
            _ => continue,
        };
        all.push((node.output.id.to_string(), tensor));
    }
    let mut views = Vec::new();
    for (name, (kind, shape, bytes)) in &all {
        views.push((name, TensorView::new(*kind, shape.clone(), bytes)?));
    }
    Ok(safetensors::serialize(views, None)?)
}

fn bytes_of<T: bytemuck::Pod>(values: &[T]) -> Vec<u8> {
    bytemuck::cast_slice(values).to_vec()
}

/// The plan as JSON, and its constants as a safetensors file.
pub fn describe(source: &Source<'_>, device: &str, first_clip: usize) -> Result<(Json, Vec<u8>)> {
    let (network, settings, loss) = (source.network, &source.recipe.training, &source.recipe.loss);
    let nodes = network.graph.needed_for(&network.outputs(), &[]);
    let id = |value: Option<Value>| value.map(|value| value.id);
    let head = |head: &Head| {
        json!({
            "mask": head.mask.id,
            "lead": id(head.lead),
            "bass": id(head.bass),
            "first_sample": first_sample(source, head),
        })
    };
    let labelled = network.heads.iter().flat_map(|head| {
        let softmax = head.pitch.filter(|_| head.salience == Salience::Competing);
        head.labelled().map(move |it| json!({ "id": it.id, "is_softmax": Some(it) == softmax }))
    });
    let weight = |spec: &WeightSpec| {
        let (rule, share) = match spec.role {
            Role::Statistic(share) => ("statistic", Some(share)),
            _ if takes_muon(settings, spec) => ("muon", None),
            _ => ("adam", None),
        };
        json!({ "name": spec.name, "rule": rule, "share": share })
    };
    let plan = json!({
        "device": device,
        "is_block_wise": source.recipe.network.is_block_wise(),
        "batch": settings.batch,
        "reuse": settings.reuse,
        "replay": if settings.reuse > 1 { REPLAY * settings.batch } else { 0 },
        "first_example": first_clip,
        "metadata": Checkpoint::default().metadata(),
        "nodes": nodes.iter().map(|node| operation(&network.graph, node)).collect::<Json>(),
        "weights": network.graph.weights.iter().map(weight).collect::<Json>(),
        "heads": network.heads.iter().map(head).collect::<Json>(),
        "labelled": labelled.collect::<Json>(),
        "rough_mask": id(network.rough_mask),
        "optimiser": {
            "clip": settings.clip,
            "group_clip": settings.group_clip,
            "groups": settings.group_clip.map_or(1, |_| settings.batch / settings.group),
            "weight_decay": settings.weight_decay,
            "beta_2": beta_2(settings),
        },
        "loss": {
            "is_mean_absolute": loss.separation == SeparationLoss::Mae,
            "omega": loss.omega,
            "distance": loss.distance,
            "leak_depth": loss.leak_depth,
            "lost": loss.lost,
            "lead": loss.lead,
            "rough": loss.rough,
        },
        "rules": {
            "hop": HOP,
            "floor": separation::FLOOR,
            "silent": separation::SILENT,
            "tiny": separation::TINY,
            "segment": separation::SEGMENT,
            "sung": separation::SUNG,
            "kept": separation::KEPT,
            "lead_floor": lead::FLOOR,
        },
    });
    Ok((plan, constants(source, &nodes)?))
}
