//! The training state, and one step: the gradients of every group of clips, then an update.

use anyhow::{Result, ensure};
use burn::module::ParamId;
use burn::optim::{GradientsParams, MultiGradientsParams};
use burn::tensor::{Device, Tensor};
use descant_corpus::{Corpus, Example};
use descant_engine::Model;
use rayon::prelude::*;

use crate::clip::{Clip, SHAPES, Transforms};
use crate::methods::accompaniment::remove_vocals;
use crate::networks::Network;
use crate::nn::execute::Gradients;
use crate::nn::matrix::Matrix;
use crate::recipe::Recipe;
use crate::train::checkpoint::Checkpoint;
use crate::train::devices::Devices;
use crate::train::optimiser::Optimiser;
use crate::train::step::{Group, Outcome, TrainingStep};

pub struct Trainer<'a> {
    recipe: &'a Recipe,
    network: &'a Network,
    devices: &'a Devices,
    transforms: Transforms,
    /// The recipe's Live and Studio models, or none.
    pub vocal_models: Vec<Model>,
    weights: Vec<Tensor<2>>,
    /// A moving average of the weights, which is what gets validated and exported.
    average: Vec<Tensor<2>>,
    /// The weights that labelled the data, once the second stage has begun.
    teacher: Option<Vec<Matrix>>,
    optimiser: Optimiser,
    groups: Vec<Group>,
    step: usize,
}

fn initial(recipe: &Recipe, network: &Network) -> Vec<Matrix> {
    network.graph.weights.iter().map(|spec| spec.initial(recipe.seed)).collect()
}

fn to_device(matrices: &[Matrix], device: &Device) -> Vec<Tensor<2>> {
    matrices.iter().map(|matrix| matrix.to_tensor(device)).collect()
}

/// The number of steps since the weights were last initialised.
fn age(recipe: &Recipe, step: usize, has_teacher: bool) -> usize {
    let restart = recipe.second_stage.as_ref().filter(|stage| stage.from_scratch && has_teacher);
    step.saturating_sub(restart.map_or(0, |stage| stage.at_step))
}

impl<'a> Trainer<'a> {
    /// Starts afresh, or where `saved` left off.
    pub fn new(
        recipe: &'a Recipe,
        network: &'a Network,
        devices: &'a Devices,
        saved: Option<&Checkpoint>,
    ) -> Result<Self> {
        let (specs, home, fresh) = (&network.graph.weights, devices.home(), Checkpoint::default());
        let load = |kind| {
            saved.map_or_else(|| Ok(initial(recipe, network)), |saved| saved.of_kind(kind, specs))
        };
        let has_teacher = saved.is_some_and(|saved| saved.has_kind("teacher"));
        let teacher = has_teacher.then(|| load("teacher")).transpose()?;
        let &Checkpoint { step, ref matrices, .. } = saved.unwrap_or(&fresh);
        let (settings, age) = (&recipe.training, age(recipe, step, has_teacher));
        let vocal_models = recipe.vocal_models.iter().flatten().map(|it| Model::from_file(it));
        Ok(Self {
            recipe,
            network,
            devices,
            transforms: Transforms::new(network.heads.iter().map(|head| &head.contract)),
            vocal_models: vocal_models.collect::<Result<_, _>>()?,
            weights: to_device(&load("weight")?, home),
            average: to_device(&load("average")?, home),
            optimiser: Optimiser::new(settings, specs, matrices, age, home),
            teacher,
            groups: (0..settings.batch / settings.group).map(|_| Group::default()).collect(),
            step,
        })
    }

    pub fn steps(&self) -> usize {
        self.step
    }

    /// Whether the next step resets all recurrent state, so that a checkpoint would resume exactly.
    pub fn at_reset(&self) -> bool {
        self.step.is_multiple_of(self.recipe.training.period())
    }

    pub fn average(&self) -> Vec<Matrix> {
        self.average.iter().map(Matrix::from_tensor).collect()
    }

    /// The weights that label the second stage's data, or `None` in the first stage. The first call
    /// at or after `at_step` starts the stage, which with `from_scratch` reinitialises the weights.
    pub fn teacher(&mut self) -> Option<&[Matrix]> {
        let stage = self.recipe.second_stage.as_ref().filter(|stage| self.step >= stage.at_step)?;
        if self.teacher.is_none() {
            self.teacher = Some(self.average());
            if stage.from_scratch {
                let (specs, home) = (&self.network.graph.weights, self.devices.home());
                self.weights = to_device(&initial(self.recipe, self.network), home);
                self.optimiser =
                    Optimiser::new(&self.recipe.training, specs, &Default::default(), 0, home);
            }
        } else if stage.again_at.contains(&self.step) {
            self.teacher = Some(self.average());
        }
        self.teacher.as_deref()
    }

    pub fn checkpoint(&self, cpu_seconds: f64) -> Checkpoint {
        let specs = &self.network.graph.weights;
        let mut checkpoint = Checkpoint { step: self.step, cpu_seconds, ..Checkpoint::default() };
        let weights = self.weights.iter().map(Matrix::from_tensor).collect();
        checkpoint.insert_kind("weight", specs, weights);
        checkpoint.insert_kind("average", specs, self.average());
        checkpoint.insert_kind("teacher", specs, self.teacher.clone().unwrap_or_default());
        self.optimiser.save(specs, &mut checkpoint.matrices);
        checkpoint
    }

    /// Returns the loss. The result does not depend on how many threads share the work.
    pub fn step(&mut self, corpus: &Corpus) -> Result<f32> {
        let (settings, mut groups) = (&self.recipe.training, std::mem::take(&mut self.groups));
        let each = groups.par_iter_mut().enumerate().with_max_len(1);
        let outcomes: Vec<Outcome> = each
            .map(|(index, group)| self.step_group(corpus, index, group))
            .collect::<Result<_>>()?;
        self.groups = groups;

        let loss: f32 = outcomes.iter().map(|outcome| outcome.loss).sum();
        let mut gradients = self.gather(outcomes);
        let norm = self.clip(&mut gradients);
        let is_finite = (loss + norm).is_finite();
        ensure!(is_finite, "the loss is not finite at step {}: lower the learning rate", self.step);
        self.optimiser.step(settings.rate_at(self.step), &mut self.weights, gradients);
        self.step += 1;
        let age = age(self.recipe, self.step, self.teacher.is_some());
        let share = (10.0 / age as f32).clamp(1.0 / settings.average_steps as f32, 1.0);
        for (average, weight) in self.average.iter_mut().zip(&self.weights) {
            *average = average.clone() * (1.0 - share) + weight.clone() * share;
        }
        Ok(loss)
    }

    fn step_group(&self, corpus: &Corpus, index: usize, group: &mut Group) -> Result<Outcome> {
        let (recipe, settings) = (self.recipe, &self.recipe.training);
        let first = self.step % settings.chunks * settings.frames;
        if first == 0 || group.clips.is_empty() {
            let clip = |member: usize| {
                let number =
                    self.step / settings.chunks * settings.batch + index * settings.group + member;
                let seed =
                    fastrand::Rng::with_seed(recipe.seed).u64(..).wrapping_add(number as u64);
                self.clip_of(corpus.example(seed, settings.chunks * settings.frames), index)
            };
            group.clips = (0..settings.group).map(clip).collect::<Result<_>>()?;
        }
        // Even groups carry their state from clip to clip, as in a long stream; odd ones reset it.
        if (first == 0 && index % 2 == 1) || self.at_reset() || recipe.network.is_block_wise() {
            group.states = Default::default();
        }
        let step = TrainingStep {
            recipe,
            network: self.network,
            transforms: &self.transforms,
            weights: &self.weights,
            device: self.devices.for_group(index),
            kernels: self.devices.kernels(),
        };
        let solving = index == 0
            && recipe.pareto.as_ref().is_some_and(|pareto| self.step.is_multiple_of(pareto.every));
        Ok(step.learn(group, first, solving))
    }

    /// One set of weights parts the accompaniment behind Live and behind Studio, so the groups
    /// take those two modes' windows in turns of two.
    fn clip_of(&self, mut example: Example, group: usize) -> Result<Clip> {
        let (contract, mode) = (self.network.contract(), group / 2 % 2);
        let mut window = contract.window;
        if let Some(is_sung) = example.instruments.as_ref().map(|it| it.is_sung) {
            window.shape = SHAPES[mode];
            if let Some(model) = self.vocal_models.get(mode).filter(|_| is_sung) {
                remove_vocals(&mut example, model)?;
            }
        }
        Ok(Clip::new(example, window, contract, &self.transforms))
    }

    /// Sums the groups' gradients, and averages their running statistics, across all devices.
    fn gather(&self, outcomes: Vec<Outcome>) -> Gradients {
        let (mut all, mut counts) =
            (MultiGradientsParams::default(), vec![0.0; self.weights.len()]);
        for (group, outcome) in outcomes.into_iter().enumerate() {
            let mut own = GradientsParams::new();
            for (index, gradient) in outcome.gradients.into_iter().enumerate() {
                let Some(gradient) = gradient else { continue };
                own.register::<2>(ParamId::from(index as u64), gradient);
                counts[index] += 1.0;
            }
            all.grads.push((own, self.devices.for_group(group).clone()));
        }
        let specs = self.network.graph.weights.iter().enumerate();
        let combined = specs.map(|(index, spec)| {
            let sum =
                all.remove::<2>(ParamId::from(index as u64))?.0.to_device(self.devices.home());
            Some(if spec.is_learned() { sum } else { sum / counts[index] })
        });
        combined.collect()
    }

    /// Clips the gradients' global norm to the recipe's limit, and returns the unclipped norm.
    fn clip(&self, gradients: &mut Gradients) -> f32 {
        let both = gradients.iter_mut().zip(&self.network.graph.weights);
        let learned = both.filter(|(_, spec)| spec.is_learned());
        let learned: Vec<_> = learned.filter_map(|(gradient, _)| gradient.as_mut()).collect();
        let squares = learned.iter().map(|gradient| Tensor::clone(gradient).square().sum());
        let norm = Tensor::cat(squares.collect(), 0).sum().into_scalar::<f32>().sqrt();
        let factor = (self.recipe.training.clip / norm).min(1.0);
        learned.into_iter().for_each(|gradient| *gradient = gradient.clone() * factor);
        norm
    }
}
