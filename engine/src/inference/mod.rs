//! Runs a model on features: compiled for the CPU, or in ONNX Runtime. Start at `network`.

mod compiled;
pub(crate) mod network;
pub(crate) mod provider;
pub mod runtime;
mod session;
pub(crate) mod stages;
