//! The training state: the step, the teacher of the second stage, and the learner.

use anyhow::{Result, bail};
use descant_corpus::Corpus;

use crate::nn::graph::WeightSpec;
use crate::nn::matrix::Matrix;
use crate::train::checkpoint::Checkpoint;
use crate::train::devices::Devices;
use crate::train::learner::Learner;
use crate::train::on_burn::OnBurn;
use crate::train::pytorch::OnPytorch;
use crate::train::source::Source;

pub struct Trainer<'a> {
    source: &'a Source<'a>,
    devices: &'a Devices,
    learner: Box<dyn Learner + 'a>,
    /// The weights that labelled the data, once the second stage has begun.
    teacher: Option<Vec<Matrix>>,
    step: usize,
}

fn initial(source: &Source<'_>) -> Checkpoint {
    let (specs, mut fresh) = (&source.network.graph.weights, Checkpoint::default());
    for kind in ["weight", "average"] {
        let matrices = specs.iter().map(|spec| spec.initial(source.recipe.seed));
        fresh.insert_kind(kind, specs, matrices.collect());
    }
    fresh
}

/// The number of steps since the weights were last initialised.
fn age(source: &Source<'_>, step: usize, has_teacher: bool) -> usize {
    let restart = source.recipe.second_stage.as_ref().filter(|it| it.from_scratch && has_teacher);
    step.saturating_sub(restart.map_or(0, |stage| stage.at_step))
}

fn learner<'a>(
    source: &'a Source<'a>,
    devices: &'a Devices,
    start: &Checkpoint,
    age: usize,
) -> Result<Box<dyn Learner + 'a>> {
    Ok(match source.recipe.training.pytorch_device() {
        Some(device) => Box::new(OnPytorch::new(source, device, start)?),
        None => Box::new(OnBurn::new(source, devices, start, age)?),
    })
}

impl<'a> Trainer<'a> {
    /// Starts afresh, or where `saved` left off.
    pub fn new(
        source: &'a Source<'a>,
        devices: &'a Devices,
        saved: Option<Checkpoint>,
    ) -> Result<Self> {
        let (start, specs) = (saved.unwrap_or_else(|| initial(source)), specs(source));
        let teacher = start.has_kind("teacher").then(|| start.of_kind("teacher", specs));
        let (teacher, step) = (teacher.transpose()?, start.step);
        let learner = learner(source, devices, &start, age(source, step, teacher.is_some()))?;
        Ok(Self { source, devices, learner, teacher, step })
    }

    pub fn steps(&self) -> usize {
        self.step
    }

    /// Whether the next step resets all recurrent state, so that a checkpoint would resume exactly.
    pub fn at_reset(&self) -> bool {
        self.step.is_multiple_of(self.source.recipe.training.period())
    }

    pub fn average(&mut self) -> Result<Vec<Matrix>> {
        self.learner.checkpoint()?.of_kind("average", specs(self.source))
    }

    /// The weights that label the second stage's data, or `None` in the first stage. The first call
    /// at or after `at_step` starts the stage, which with `from_scratch` reinitialises the weights.
    pub fn teacher(&mut self) -> Result<Option<&[Matrix]>> {
        let stage = self.source.recipe.second_stage.as_ref();
        let Some(stage) = stage.filter(|stage| self.step >= stage.at_step) else { return Ok(None) };
        let is_first = self.teacher.is_none();
        if is_first || stage.again_at.contains(&self.step) {
            self.teacher = Some(self.average()?);
        }
        if is_first && stage.from_scratch {
            let start = Checkpoint { step: self.step, ..initial(self.source) };
            self.learner = learner(self.source, self.devices, &start, 0)?;
        }
        Ok(self.teacher.as_deref())
    }

    pub fn checkpoint(&mut self, cpu_seconds: f64) -> Result<Checkpoint> {
        let mut checkpoint =
            Checkpoint { step: self.step, cpu_seconds, ..self.learner.checkpoint()? };
        let teacher = self.teacher.clone().unwrap_or_default();
        checkpoint.insert_kind("teacher", specs(self.source), teacher);
        Ok(checkpoint)
    }

    /// Takes one step or more, and returns their losses. It stops where the corpus is relabelled.
    pub fn learn(&mut self, corpus: &Corpus) -> Result<Vec<f32>> {
        let (recipe, first) = (self.source.recipe, self.step);
        let stages = recipe.second_stage.iter();
        let stops = stages.flat_map(|it| it.again_at.iter().copied().chain([it.at_step]));
        let stops = stops.chain([recipe.training.steps()]).filter(|&stop| stop > first);
        let end = stops.fold((first + 1).next_multiple_of(self.learner.stride()), usize::min);
        let age = age(self.source, first, self.teacher.is_some());
        let losses = self.learner.learn(corpus, first..end, age)?;
        if let Some(bad) = losses.iter().position(|loss| !loss.is_finite()) {
            bail!("the loss is not finite at step {}: lower the learning rate", first + bad);
        }
        self.step = end;
        Ok(losses)
    }
}

fn specs<'a>(source: &Source<'a>) -> &'a [WeightSpec] {
    &source.network.graph.weights
}
