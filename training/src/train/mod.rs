//! The training loop. `run` drives `trainer`, whose `learner` takes the steps: `on_burn`, which
//! runs `step` on each group of a batch's clips, or `pytorch`.

pub mod checkpoint;
mod chunk;
pub mod devices;
pub mod grow;
mod learner;
mod objective;
mod on_burn;
mod optimiser;
mod progress;
mod pytorch;
pub mod run;
pub mod schedule;
pub mod source;
mod step;
pub mod trainer;
