//! The training loop. `run` drives `trainer`, which runs `step` on each group of a batch's clips.

pub mod checkpoint;
pub mod devices;
pub mod grow;
mod objective;
mod optimiser;
mod progress;
pub mod run;
mod step;
pub mod trainer;
