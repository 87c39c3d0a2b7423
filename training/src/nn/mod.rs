//! Networks as lists of operations, and their execution on Burn.

pub mod execute;
pub mod graph;
pub mod matrix;
