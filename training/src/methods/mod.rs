//! The papers' methods for weighting losses and for pseudo-labelling data.

pub mod accompaniment;
pub mod hard_samples;
mod label_store;
pub mod pareto;
pub mod relabel;
