//! What the trainer needs of a library that computes gradients and updates weights.

use std::ops::Range;

use anyhow::Result;
use descant_corpus::Corpus;

use crate::recipe::{Recipe, TrainingSettings};
use crate::train::checkpoint::Checkpoint;

/// Holds the weights, their moving average and the optimiser's moments.
pub trait Learner {
    /// The most steps that one call of [`Self::learn`] should take.
    fn stride(&self) -> usize;

    /// Returns each step's loss, which is NaN if it or its gradient is not finite. `age` is the
    /// number of steps since the weights were initialised.
    fn learn(&mut self, corpus: &Corpus, steps: Range<usize>, age: usize) -> Result<Vec<f32>>;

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
