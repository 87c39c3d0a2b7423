//! Model files: the contract that they keep, how their metadata is read, and their raw outputs.

pub mod contract;
pub(crate) mod file;
pub(crate) mod heads;
mod metadata;
pub mod stems;
mod thresholds;
pub(crate) mod timing;
