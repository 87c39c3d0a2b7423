//! The training loop. `run` drives `trainer`, which takes a `step` on each group of clips.

pub mod checkpoint;
pub mod devices;
pub mod grow;
mod objective;
mod optimiser;
mod progress;
pub mod run;
mod step;
pub mod trainer;
