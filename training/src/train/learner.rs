//! What the trainer needs of a library that computes gradients and updates weights.

use anyhow::Result;
use descant_corpus::Corpus;

use crate::recipe::{Recipe, TrainingSettings};
use crate::train::checkpoint::Checkpoint;

#[derive(Clone, Copy)]
pub struct Step {
    /// How many steps of the run come before it.
    pub number: usize,
    /// How many of those came after the weights were initialised.
    pub age: usize,
    /// The learning rate.
    pub rate: f64,
}

/// Holds the weights, their moving average and the optimiser's moments.
pub trait Learner {
    /// The most steps that one call of [`Self::learn`] should take.
    fn stride(&self) -> usize;

    /// Returns each step's loss. A step whose loss or gradient is not finite gives NaN, changes no
    /// weight or moment, and passes on no such recurrent state.
    fn learn(&mut self, corpus: &Corpus, steps: &[Step]) -> Result<Vec<f32>>;

    /// Only its matrices are filled in.
    fn checkpoint(&mut self) -> Result<Checkpoint>;
}

/// How far the average moves towards the weights after their `age`th step.
pub fn average_share(settings: &TrainingSettings, age: usize) -> f32 {
    (10.0 / age as f32).clamp(1.0 / settings.average_steps as f32, 1.0)
}

/// Whether a group starts `step` without a recurrent state. Even groups carry theirs from clip to
/// clip, as in a long stream.
pub fn starts_afresh(recipe: &Recipe, step: usize, group: usize) -> bool {
    let settings = &recipe.training;
    let span = if group % 2 == 1 { settings.chunks } else { settings.period() };
    step.is_multiple_of(span) || recipe.network.is_block_wise()
}
