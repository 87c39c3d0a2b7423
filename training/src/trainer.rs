//! One step of training: the next chunk of every stream, forwards and backwards, then an update.

use anyhow::{Result, ensure};
use burn::tensor::{Device, Tensor};
use descant_corpus::Corpus;
use descant_engine::features::CHANNELS;
use rayon::prelude::*;

use crate::checkpoint::Checkpoint;
use crate::clip::{Clip, Transforms};
use crate::devices::Devices;
use crate::execute::{Executor, Flow, Memory};
use crate::matrix::{Matrix, tensor_of, values_of};
use crate::network::Network;
use crate::objective::{Chunk, Objective};
use crate::optimiser::Optimiser;
use crate::recipe::Recipe;

/// Clips that go through the network together, and what it remembers of them.
#[derive(Default)]
struct Group {
    clips: Vec<Clip>,
    memory: Memory,
}

struct Outcome {
    loss: f32,
    slopes: Vec<Option<Tensor<2>>>,
}

pub struct Trainer<'a> {
    recipe: &'a Recipe,
    network: &'a Network,
    devices: &'a Devices,
    transforms: Transforms,
    weights: Vec<Tensor<2>>,
    /// A moving average of the weights, which is what gets validated and exported.
    average: Vec<Tensor<2>>,
    optimiser: Optimiser,
    groups: Vec<Group>,
    step: usize,
}

impl<'a> Trainer<'a> {
    /// Starts afresh, or where `saved` left off.
    pub fn new(
        recipe: &'a Recipe,
        network: &'a Network,
        devices: &'a Devices,
        saved: Option<&Checkpoint>,
    ) -> Result<Self> {
        let (specs, home) = (&network.graph.weights, devices.home());
        let load = |kind| -> Result<Vec<Tensor<2>>> {
            let matrices = match saved {
                Some(saved) => saved.of_kind(kind, specs)?,
                None => specs.iter().map(|spec| spec.initial(recipe.seed)).collect(),
            };
            Ok(matrices.iter().map(|matrix| matrix.to_tensor(home)).collect())
        };
        let (weights, average, fresh) = (load("weight")?, load("average")?, Checkpoint::default());
        let Checkpoint { step, matrices, .. } = saved.unwrap_or(&fresh);
        let groups = recipe.training.batch / recipe.training.group;
        Ok(Self {
            recipe,
            network,
            devices,
            transforms: Transforms::new(network.heads.iter().map(|head| &head.contract)),
            weights,
            average,
            optimiser: Optimiser::new(&recipe.training, specs, matrices, *step, home),
            groups: (0..groups).map(|_| Group::default()).collect(),
            step: *step,
        })
    }

    /// Steps done.
    pub fn steps(&self) -> usize {
        self.step
    }

    /// Whether every stream is about to start anew, so that a checkpoint resumes exactly.
    pub fn at_rest(&self) -> bool {
        self.step.is_multiple_of(self.recipe.training.chunks * self.recipe.training.carry)
    }

    pub fn average(&self) -> &[Tensor<2>] {
        &self.average
    }

    pub fn checkpoint(&self, cpu_seconds: f64) -> Checkpoint {
        let specs = &self.network.graph.weights;
        let mut checkpoint = Checkpoint { step: self.step, cpu_seconds, ..Checkpoint::default() };
        for (kind, tensors) in [("weight", &self.weights), ("average", &self.average)] {
            checkpoint.insert_kind(kind, specs, tensors.iter().map(Matrix::from_tensor).collect());
        }
        self.optimiser.save(specs, &mut checkpoint.matrices);
        checkpoint
    }

    /// Returns the loss. The result does not depend on how many threads share the work.
    pub fn step(&mut self, corpus: &Corpus) -> Result<f32> {
        let mut groups = std::mem::take(&mut self.groups);
        let each = groups.par_iter_mut().enumerate().with_max_len(1);
        let outcomes: Vec<Outcome> =
            each.map(|(index, group)| self.learn_from(corpus, index, group)).collect();
        self.groups = groups;

        let loss: f32 = outcomes.iter().map(|outcome| outcome.loss).sum();
        let (slopes, norm) = sum_and_clip(outcomes, self.devices.home(), self.recipe.training.clip);
        ensure!(
            (loss + norm).is_finite(),
            "the loss is not finite at step {}: lower the learning rate",
            self.step
        );
        self.optimiser.step(self.recipe.training.rate_at(self.step), &mut self.weights, slopes);
        self.step += 1;
        let share =
            (10.0 / self.step as f32).clamp(1.0 / self.recipe.training.average_steps as f32, 1.0);
        for (average, weight) in self.average.iter_mut().zip(&self.weights) {
            *average = average.clone() * (1.0 - share) + weight.clone() * share;
        }
        Ok(loss)
    }

    fn refill(&self, corpus: &Corpus, index: usize, group: &mut Group) {
        let settings = &self.recipe.training;
        let round = self.step / settings.chunks;
        let clip = |member: usize| {
            let number = (round * settings.batch + index * settings.group + member) as u64;
            let seed = fastrand::Rng::with_seed(self.recipe.seed).u64(..).wrapping_add(number);
            let example = corpus.example(seed, settings.chunks * settings.frames);
            Clip::new(example, self.network.contract(), &self.transforms)
        };
        group.clips = (0..settings.group).map(clip).collect();
        // Half the groups run on from song to song, as a long stream does; the rest start cold.
        if index % 2 == 1 || self.at_rest() {
            group.memory.clear();
        }
    }

    fn learn_from(&self, corpus: &Corpus, index: usize, group: &mut Group) -> Outcome {
        let (settings, contract) = (&self.recipe.training, self.network.contract());
        let (first, frames) = (self.step % settings.chunks * settings.frames, settings.frames);
        if first == 0 || group.clips.is_empty() {
            self.refill(corpus, index, group);
        }
        let analyse = |clip: &Clip| {
            clip.spectra(self.transforms.get(contract.window), first as isize, frames)
        };
        let spectra: Vec<_> = group.clips.iter().map(analyse).collect();
        let features: Vec<_> = group
            .clips
            .iter_mut()
            .zip(&spectra)
            .map(|(clip, spectra)| clip.features(spectra))
            .collect();

        let device = self.devices.for_group(index);
        let executor = Executor::new(
            &self.network.graph,
            &self.weights,
            device,
            self.devices.kernels(),
            |_| true,
        );
        let shape = [settings.group, frames, contract.slots.count(), CHANNELS];
        let features = tensor_of(features.concat(), shape, executor.device());
        let outputs = executor.run(&features, &mut group.memory, &self.network.outputs());

        let values: Vec<Vec<f32>> = outputs.iter().cloned().map(values_of).collect();
        let objective = Objective {
            network: self.network,
            settings: &self.recipe.loss,
            transforms: &self.transforms,
        };
        let (mut loss, mut slopes) = (0.0, vec![Vec::new(); outputs.len()]);
        for (member, (clip, spectra)) in group.clips.iter().zip(&spectra).enumerate() {
            let own: Vec<&[f32]> =
                values.iter().map(|all| part(all, member, settings.group)).collect();
            for (slopes, judged) in
                slopes.iter_mut().zip(objective.judge(&Chunk { clip, first, spectra }, &own))
            {
                let judged = judged.scaled(1.0 / settings.batch as f32);
                loss += judged.value;
                slopes.extend(judged.slopes);
            }
        }
        Outcome { loss, slopes: carry_back(&executor, outputs, slopes) }
    }
}

fn part(all: &[f32], index: usize, parts: usize) -> &[f32] {
    &all[index * all.len() / parts..][..all.len() / parts]
}

/// The weights' slopes, given the outputs': those of the sum of each output times its slope.
pub fn carry_back(
    executor: &Executor<'_>,
    outputs: Vec<Flow>,
    slopes: Vec<Vec<f32>>,
) -> Vec<Option<Tensor<2>>> {
    let weigh = |(output, slopes): (Flow, Vec<f32>)| {
        let slopes = tensor_of(slopes, output.dims(), executor.device());
        (output * slopes).sum()
    };
    let mut gradients =
        Tensor::cat(outputs.into_iter().zip(slopes).map(weigh).collect(), 0).sum().backward();
    executor.weights.iter().map(|weight| weight.grad_remove(&mut gradients)).collect()
}

/// The groups' slopes summed in a fixed order and cut to a length of `limit`, and their length before.
fn sum_and_clip(
    outcomes: Vec<Outcome>,
    home: &Device,
    limit: f32,
) -> (Vec<Option<Tensor<2>>>, f32) {
    let mut sums: Vec<Option<Tensor<2>>> = vec![None; outcomes[0].slopes.len()];
    for outcome in outcomes {
        for (sum, slope) in sums.iter_mut().zip(outcome.slopes) {
            *sum = sum
                .take()
                .into_iter()
                .chain(slope.map(|slope| slope.to_device(home)))
                .reduce(|a, b| a + b);
        }
    }
    let squares = sums.iter().flatten().map(|slope| slope.clone().square().sum());
    let norm = Tensor::cat(squares.collect(), 0).sum().into_scalar::<f32>().sqrt();
    let factor = (limit / norm).min(1.0);
    (sums.into_iter().map(|sum| sum.map(|sum| sum * factor)).collect(), norm)
}
