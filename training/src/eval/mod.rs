//! Scores exported models on the validation sets.

pub mod instruments;
pub mod metrics;
pub mod validate;
