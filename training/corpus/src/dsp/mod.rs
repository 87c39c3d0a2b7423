//! Signal processing that knows nothing of corpora.

pub mod dynamics;
pub mod filter;
mod math;
pub mod psola;
pub mod resample;
mod signal;
pub mod space;
pub mod whisper;

pub use math::*;
pub use signal::Signal;
