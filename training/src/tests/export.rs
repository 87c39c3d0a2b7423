//! The engine, the fused layers and Burn's own operations all compute the same network.

use burn::tensor::Device;
use descant_engine::contract::{KEYS, LOWEST_KEY};
use descant_engine::{Heads, Model, Options, Provider, Runtime};
use descant_kernels::matmul::Precision;
use descant_kernels::testing::{dot, noise};

use super::recipe;
use crate::loss::sigmoid;
use crate::networks::{Head, Network, Salience};
use crate::nn::execute::{Executor, Kernels, Mode, State};
use crate::nn::graph::Value;
use crate::nn::matrix::{Batch, Matrix, values_of};
use crate::onnx;
use crate::train::checkpoint::Checkpoint;
use crate::train::grow::grow;

const FRAMES: usize = 24;
const SMALL: &str = "[network]\nwidth = 32\nblocks = 1\nkeys = 12\nlowest_key = 55";
const GROWN: &str = "contract = 2\nfeed_forward = 48\nfull_band = 32";

struct Fixture {
    network: Network,
    weights: Vec<Matrix>,
    features: Vec<f32>,
}

/// Features for the second input that differ from the first, so that swapping them fails a test.
fn other_features(features: &[f32]) -> Vec<f32> {
    features.iter().map(|value| -value).collect()
}

impl Fixture {
    fn new(tables: &str) -> Self {
        let network = Network::new(&recipe(&format!("{tables}\n[training]\nframes = {FRAMES}")));
        // Noise is added, so that biases and statistics that start at zero are tested too.
        let disturbed = |(index, spec): (usize, &crate::nn::graph::WeightSpec)| {
            let mut matrix = spec.initial(1);
            let shifts = noise(matrix.values.len(), index as u32);
            let size = 0.3 / (spec.shape[0].max(spec.shape[1]) as f32).sqrt();
            matrix.values.iter_mut().zip(shifts).for_each(|(value, shift)| *value += size * shift);
            matrix
        };
        let weights = network.graph.weights.iter().enumerate().map(disturbed).collect();
        let features = noise(FRAMES * network.features.tokens * network.features.channels, 99);
        Self { network, weights, features }
    }

    fn executor(&self, kernels: Kernels, mode: Mode) -> Executor<'_> {
        let weights: Vec<_> =
            self.weights.iter().map(|matrix| matrix.to_tensor(&Device::flex())).collect();
        Executor::new(&self.network.graph, &weights, &Device::flex(), kernels, mode)
    }

    fn given(
        &self,
        executor: &Executor<'_>,
        clips: usize,
        features: &[f32],
    ) -> Vec<(Value, Batch)> {
        let inputs = [Some(self.network.features), self.network.best_head().mask_features];
        let both = inputs.into_iter().flatten().zip([features.to_vec(), other_features(features)]);
        both.map(|(input, values)| executor.give(input, clips, values)).collect()
    }

    fn trainer_outputs(&self, outputs: &[Value], calls: usize) -> Vec<Vec<f32>> {
        let (executor, mut states) =
            (self.executor(Kernels::Fused(Precision::Exact), Mode::Inference), State::new());
        let mut all = vec![Vec::new(); outputs.len()];
        for features in self.features.chunks(self.features.len() / calls) {
            let tensors = executor.run(&self.given(&executor, 1, features), &mut states, outputs);
            all.iter_mut().zip(tensors).for_each(|(all, tensor)| all.extend(values_of(tensor)));
        }
        all
    }

    fn runtime_outputs(&self, head: &Head, calls: usize) -> Vec<Heads> {
        let model =
            Model::from_bytes("test", onnx::export(&self.network, head, &self.weights)).unwrap();
        assert_eq!(model.contract(), &head.contract);
        // The compiled path rounds to 8 bits. The engine's tests hold it against ONNX Runtime.
        let options = Options::new(Provider::Cpu, Runtime::OnnxRuntime);
        let mut session = descant_engine::Network::open(&model, options).unwrap();
        let chunks = self.features.chunks(self.features.len() / calls);
        chunks.map(|features| session.run(features, &other_features(features)).unwrap()).collect()
    }

    /// The gradients of a random loss on two clips at once.
    fn gradients(&self, kernels: Kernels) -> Vec<Vec<f32>> {
        let executor = self.executor(kernels, Mode::Training);
        let given = self.given(&executor, 2, &self.features);
        let outputs = executor.run(&given, &mut State::new(), &self.network.outputs());
        let with_noise = |output: Batch| (output.clone(), noise(output.dims().iter().product(), 5));
        let gradients = executor.backward(outputs.into_iter().map(with_noise));
        gradients.into_iter().map(|gradient| values_of(gradient.unwrap())).collect()
    }
}

/// Converts a head's logits to the contract's outputs, in the order of [`flatten`].
fn as_probabilities(head: &Head, logits: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let sigmoids = |logits: &[f32]| logits.iter().copied().map(sigmoid).collect::<Vec<_>>();
    let softmax = |row: &[f32]| {
        let sum: f32 = row.iter().map(|logit| logit.exp()).sum();
        row.iter().map(|logit| logit.exp() / sum).collect::<Vec<_>>()
    };
    let mut all: Vec<_> = logits.iter().map(|values| sigmoids(values)).collect();
    all[0].clone_from(&logits[0]);
    if head.salience == Salience::Competing {
        all[1] = logits[1].chunks(head.contract.pitch_grid.bins).flat_map(softmax).collect();
    }
    if let Some((notes, by_key)) = head.notes.zip(all.last_mut()) {
        let cell = |row: usize, key: usize| {
            let key =
                (key + LOWEST_KEY).checked_sub(head.lowest_key).filter(|&key| key < notes.tokens);
            key.map_or(0.0, |key| by_key[(row / 3 * notes.tokens + key) * 3 + row % 3])
        };
        *by_key = Matrix::from_fn([3 * FRAMES, KEYS], cell).values;
    }
    all
}

fn flatten(calls: &[Heads]) -> Vec<Vec<f32>> {
    let heads: [fn(&Heads) -> &Vec<f32>; 5] =
        [|h| &h.mask, |h| &h.pitch, |h| &h.voicing, |h| &h.activity, |h| &h.notes];
    let all = heads.map(|head| calls.iter().flat_map(head).copied().collect::<Vec<_>>());
    // The engine leaves a head that the model lacks empty, or fills it with zeros.
    all.into_iter().filter(|values| values.iter().any(|&value| value != 0.0)).collect()
}

fn assert_close(found: &[Vec<f32>], wanted: &[Vec<f32>], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    for (index, (found, wanted)) in found.iter().zip(wanted).enumerate() {
        assert_eq!(found.len(), wanted.len());
        let error: Vec<f32> = found.iter().zip(wanted).map(|(a, b)| a - b).collect();
        let relative = (dot(&error, &error) / dot(wanted, wanted)).sqrt();
        assert!(relative <= tolerance, "tensor {index} is off by {relative}");
    }
}

#[test]
fn a_streaming_export_equals_the_trainer_in_calls_of_any_length() {
    for tables in [
        SMALL,
        &format!("{SMALL}\n{GROWN}"),
        &format!("{SMALL}\njoint = false"),
        &format!("{SMALL}\n{GROWN}\n[data]\ntarget = \"drums-and-bass\""),
        &format!("{SMALL}\nseparation = \"none\""),
    ] {
        let fixture = Fixture::new(tables);
        for head in &fixture.network.heads {
            let logits = fixture.trainer_outputs(&head.exported(), 1);
            assert_close(&fixture.trainer_outputs(&head.exported(), 4), &logits, 1e-5);
            let at_once = flatten(&fixture.runtime_outputs(head, 1));
            assert_close(&at_once, &as_probabilities(head, &logits), 1e-3);
            assert_close(&flatten(&fixture.runtime_outputs(head, FRAMES)), &at_once, 1e-5);
        }
    }
}

#[test]
fn a_grown_network_starts_with_the_masks_and_the_pitch_of_the_one_that_it_grew_from() {
    let small = Fixture::new(SMALL);
    let mut trained = Checkpoint::default();
    trained.insert_kind("average", &small.network.graph.weights, small.weights.clone());
    let mut large =
        Fixture::new(&format!("{}\n{GROWN}", SMALL.replace("blocks = 1", "blocks = 2")));
    let specs = &large.network.graph.weights;
    large.weights = grow(&trained, &large.network, 1).unwrap().of_kind("weight", specs).unwrap();
    for (all, old) in large.features.chunks_mut(10).zip(small.features.chunks(6)) {
        all[..6].copy_from_slice(old);
    }
    let [before, after] =
        [&small, &large].map(|it| it.trainer_outputs(&it.network.heads[1].outputs()[..3], 1));
    let planes = |keep: std::ops::Range<usize>| -> Vec<f32> {
        let frames = after[0].chunks(6 * 384);
        frames.flat_map(|it| it[keep.start * 384..keep.end * 384].to_vec()).collect()
    };
    assert_close(&[planes(0..3), after[1].clone(), after[2].clone()], &before, 1e-5);
    assert!(planes(3..6).iter().all(|&gain| gain == 0.0));
}

#[test]
fn a_network_of_twice_the_width_gives_the_same_outputs_with_copies_that_can_drift_apart() {
    let narrow = Fixture::new(&format!("{SMALL}\n{GROWN}"));
    let mut trained = Checkpoint::default();
    trained.insert_kind("average", &narrow.network.graph.weights, narrow.weights.clone());
    let wider = SMALL.replace("32", "64").replace("blocks = 1", "blocks = 2");
    let mut wide = Fixture::new(&format!("{wider}\n{}", GROWN.replace("48", "96")));
    let (specs, grown) = (&wide.network.graph.weights, grow(&trained, &wide.network, 1).unwrap());
    wide.weights = grown.of_kind("weight", specs).unwrap();
    for head in 0..2 {
        let [before, after] =
            [&narrow, &wide].map(|it| it.trainer_outputs(&it.network.heads[head].outputs(), 1));
        assert_close(&after, &before, 1e-4);
    }
    let lstm = specs.iter().position(|spec| spec.name == "separation.0.time.weight").unwrap();
    let gradient = &wide.gradients(Kernels::Portable)[lstm];
    let apart: Vec<f32> = gradient.chunks(2).map(|copies| copies[0] - copies[1]).collect();
    assert!(dot(&apart, &apart) > 0.05 * dot(gradient, gradient));

    let other = Fixture::new(&format!("{}\n{GROWN}", SMALL.replace("32", "96"))).network;
    assert!(grow(&trained, &other, 1).unwrap_err().to_string().contains("stay or double"));
}

#[test]
fn a_block_wise_export_equals_the_middle_of_the_trainers_chunk() {
    let pairs = [("djcm", "djcm"), ("none", "jepoo"), ("bands", "djcm"), ("djcm", "harmonic")];
    for (separation, pitch) in pairs {
        let fixture = Fixture::new(&format!(
            "[network]\nseparation = \"{separation}\"\npitch = \"{pitch}\"\nwidth = 2\npitch_width = 2"
        ));
        let head = &fixture.network.heads[0];
        let whole = as_probabilities(head, &fixture.trainer_outputs(&head.outputs(), 1));
        let middle: Vec<_> =
            whole.iter().map(|all| all[all.len() / 4..all.len() * 3 / 4].to_vec()).collect();
        assert_close(&flatten(&fixture.runtime_outputs(head, 2)[1..]), &middle, 1e-3);
    }
}

#[test]
fn the_fused_layers_give_the_gradients_that_burn_derives() {
    let fixture = Fixture::new(&format!("{SMALL}\n{GROWN}"));
    let derived = fixture.gradients(Kernels::Portable);
    assert_close(&fixture.gradients(Kernels::Fused(Precision::Exact)), &derived, 0.02);
    let fast = fixture.gradients(Kernels::Fused(Precision::Fast));
    assert_close(&[fast.concat()], &[derived.concat()], 0.15);
}
