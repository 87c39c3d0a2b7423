//! One step on Burn: the gradients of every group of clips, then an update.

use anyhow::Result;
use burn::module::ParamId;
use burn::optim::{GradientsParams, MultiGradientsParams};
use burn::tensor::Tensor;
use descant_corpus::Corpus;
use rayon::prelude::*;

use crate::nn::execute::Gradients;
use crate::nn::matrix::Matrix;
use crate::train::checkpoint::Checkpoint;
use crate::train::devices::Devices;
use crate::train::learner::{Learner, Step, average_share, starts_afresh};
use crate::train::optimiser::Optimiser;
use crate::train::source::Source;
use crate::train::step::{Group, Outcome, TrainingStep};

pub struct OnBurn<'a> {
    source: &'a Source<'a>,
    devices: &'a Devices,
    weights: Vec<Tensor<2>>,
    /// A moving average of the weights, which is what gets validated and exported.
    average: Vec<Tensor<2>>,
    optimiser: Optimiser,
    groups: Vec<Group>,
}

impl Learner for OnBurn<'_> {
    fn stride(&self) -> usize {
        1
    }

    fn learn(&mut self, corpus: &Corpus, steps: &[Step]) -> Result<Vec<f32>> {
        steps.iter().map(|&step| self.step(corpus, step)).collect()
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        let (specs, mut checkpoint) = (&self.source.network.graph.weights, Checkpoint::default());
        for (kind, tensors) in [("weight", &self.weights), ("average", &self.average)] {
            checkpoint.insert_kind(kind, specs, tensors.iter().map(Matrix::from_tensor).collect());
        }
        self.optimiser.save(specs, &mut checkpoint.matrices);
        Ok(checkpoint)
    }
}

impl<'a> OnBurn<'a> {
    pub fn new(
        source: &'a Source<'a>,
        devices: &'a Devices,
        start: &Checkpoint,
        age: usize,
    ) -> Result<Self> {
        let (specs, home) = (&source.network.graph.weights, devices.home());
        let load = |kind| -> Result<_> {
            Ok(start.of_kind(kind, specs)?.iter().map(|matrix| matrix.to_tensor(home)).collect())
        };
        let settings = &source.recipe.training;
        Ok(Self {
            source,
            devices,
            weights: load("weight")?,
            average: load("average")?,
            optimiser: Optimiser::new(settings, specs, &start.matrices, age, home),
            groups: (0..settings.batch / settings.group).map(|_| Group::default()).collect(),
        })
    }

    /// Returns the loss. The result does not depend on how many threads share the work.
    fn step(&mut self, corpus: &Corpus, Step { number, age, rate }: Step) -> Result<f32> {
        let (settings, mut groups) =
            (&self.source.recipe.training, std::mem::take(&mut self.groups));
        let each = groups.par_iter_mut().enumerate().with_max_len(1);
        let outcomes: Vec<Outcome> = each
            .map(|(index, group)| self.step_group(corpus, number, index, group))
            .collect::<Result<_>>()?;
        self.groups = groups;

        let loss: f32 = outcomes.iter().map(|outcome| outcome.loss).sum();
        let mut gradients = self.gather(outcomes);
        if !(self.clip(&mut gradients, settings.clip).is_finite() && loss.is_finite()) {
            self.groups.iter_mut().for_each(|group| group.states = Default::default());
            return Ok(f32::NAN);
        }
        self.optimiser.step(rate, &mut self.weights, gradients);
        let share = average_share(settings, age + 1);
        for (average, weight) in self.average.iter_mut().zip(&self.weights) {
            *average = average.clone() * (1.0 - share) + weight.clone() * share;
        }
        Ok(loss)
    }

    fn step_group(
        &self,
        corpus: &Corpus,
        step: usize,
        index: usize,
        group: &mut Group,
    ) -> Result<Outcome> {
        let (source, recipe, settings) =
            (self.source, self.source.recipe, &self.source.recipe.training);
        let first = step % settings.chunks * settings.frames;
        if first == 0 || group.clips.is_empty() {
            let numbers = (source.first_clip(step) + index * settings.group..).take(settings.group);
            group.clips = numbers.map(|it| source.clip(corpus, it)).collect::<Result<_>>()?;
        }
        if starts_afresh(recipe, step, index) {
            group.states = Default::default();
        }
        let solving =
            index == 0 && recipe.pareto.as_ref().is_some_and(|it| step.is_multiple_of(it.every));
        let step = TrainingStep {
            recipe,
            network: source.network,
            source,
            weights: &self.weights,
            device: self.devices.for_group(index),
            kernels: self.devices.kernels(),
        };
        let mut outcome = step.learn(group, first, solving);
        if let Some(limit) = settings.group_clip {
            // A group's gradient is already scaled by its share of the batch.
            let share = settings.group as f32 / settings.batch as f32;
            self.clip(&mut outcome.gradients, limit * share);
        }
        Ok(outcome)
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
        let specs = self.source.network.graph.weights.iter().enumerate();
        let combined = specs.map(|(index, spec)| {
            let sum =
                all.remove::<2>(ParamId::from(index as u64))?.0.to_device(self.devices.home());
            Some(if spec.is_learned() { sum } else { sum / counts[index] })
        });
        combined.collect()
    }

    /// Clips the gradients' global norm to `limit`, and returns the unclipped norm.
    fn clip(&self, gradients: &mut Gradients, limit: f32) -> f32 {
        let both = gradients.iter_mut().zip(&self.source.network.graph.weights);
        let learned = both.filter(|(_, spec)| spec.is_learned());
        let learned: Vec<_> = learned.filter_map(|(gradient, _)| gradient.as_mut()).collect();
        let squares = learned.iter().map(|gradient| Tensor::clone(gradient).square().sum());
        let norm = Tensor::cat(squares.collect(), 0).sum().into_scalar::<f32>().sqrt();
        let factor = (limit / norm).min(1.0);
        learned.into_iter().for_each(|gradient| *gradient = gradient.clone() * factor);
        norm
    }
}
