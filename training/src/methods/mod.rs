//! The papers' ways of weighting losses and of labelling data.

pub mod hard_samples;
mod label_store;
pub mod pareto;
pub mod relabel;
