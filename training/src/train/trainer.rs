//! The training state: the step, the teacher of the second stage, and the learner.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use descant_corpus::Corpus;

use crate::nn::graph::WeightSpec;
use crate::nn::matrix::Matrix;
use crate::train::checkpoint::Checkpoint;
use crate::train::devices::Devices;
use crate::train::learner::{Learner, Step};
use crate::train::on_burn::OnBurn;
use crate::train::pytorch::OnPytorch;
use crate::train::schedule::Schedule;
use crate::train::source::Source;

/// One bad example spoils only the steps that it lasts. So many more mean that the run has diverged.
const MOST_SKIPPED_IN_A_ROW: usize = 50;

pub struct Trainer<'a> {
    source: &'a Source<'a>,
    devices: &'a Devices,
    learner: Box<dyn Learner + 'a>,
    /// The weights that labelled the data, once the second stage has begun.
    teacher: Option<Vec<Matrix>>,
    step: usize,
    pub schedule: Schedule<'a>,
    /// How many steps changed nothing, as their loss or gradient was not finite.
    pub skipped: usize,
    skipped_in_a_row: usize,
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
        let (schedule, skipped) =
            (Schedule::new(&source.recipe.training, start.position), start.skipped);
        Ok(Self { source, devices, learner, teacher, step, schedule, skipped, skipped_in_a_row: 0 })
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
        let (step, position, skipped) = (self.step, self.schedule.position, self.skipped);
        let matrices = self.learner.checkpoint()?.matrices;
        let mut checkpoint = Checkpoint { step, position, skipped, cpu_seconds, matrices };
        let teacher = self.teacher.clone().unwrap_or_default();
        checkpoint.insert_kind("teacher", specs(self.source), teacher);
        Ok(checkpoint)
    }

    /// Takes one step or more, and returns their losses: NaN for a step that was skipped. It stops
    /// where the corpus is relabelled. With `time_left`, the schedule is to end after that time.
    pub fn learn(&mut self, corpus: &Corpus, time_left: Option<Duration>) -> Result<Vec<f32>> {
        let (first, began) = (self.step, Instant::now());
        let stages = self.source.recipe.second_stage.iter();
        let stops = stages.flat_map(|it| it.again_at.iter().copied().chain([it.at_step]));
        let stops = stops.filter(|&stop| stop > first);
        let end = stops.fold((first + 1).next_multiple_of(self.learner.stride()), usize::min);
        let age = age(self.source, first, self.teacher.is_some());
        let rates = self.schedule.advance(end - first, time_left).into_iter().enumerate();
        let step = |(index, rate)| Step { number: first + index, age: age + index, rate };
        let losses = self.learner.learn(corpus, &Vec::from_iter(rates.map(step)))?;
        self.schedule.measure(losses.len(), began.elapsed());
        for loss in &losses {
            self.step += 1;
            self.skipped += usize::from(loss.is_nan());
            self.skipped_in_a_row = if loss.is_nan() { self.skipped_in_a_row + 1 } else { 0 };
            ensure!(
                self.skipped_in_a_row < MOST_SKIPPED_IN_A_ROW,
                "the loss has not been finite for {MOST_SKIPPED_IN_A_ROW} steps, up to step {}: lower the learning rate",
                self.step
            );
        }
        Ok(losses)
    }
}

fn specs<'a>(source: &Source<'a>) -> &'a [WeightSpec] {
    &source.network.graph.weights
}
