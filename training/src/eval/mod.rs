//! Scores exported models on the validation sets.

pub mod metrics;
pub mod validate;
