//! Reads a corpus of recordings and mixes it into training examples and validation sets.
//!
//! Start at [`Corpus::load`], which decodes, labels and renders everything into memory (`load/`),
//! and [`Corpus::example`], a pure function of a seed (`mix/`). `docs/data.md` describes the folder
//! layouts, the validation split, the mixes and the settings.

mod corpus;
mod dsp;
mod example;
mod item;
mod labelling;
mod load;
mod midi;
mod mix;
mod rng;
mod settings;
mod sound;
mod split;
mod synth;
mod tracker;
mod validation;
mod weights;

pub use corpus::Corpus;
pub use example::{Example, Frame, Instruments, Note, Origin};
pub use labelling::{Need, PitchEstimate, Unlabelled};
pub use settings::{MixSettings, Target};
pub use synth::write_generated_corpus;
pub use tracker::track_pitch;
pub use validation::Set;
pub use weights::{Bands, Players, Voices};

/// The sample rate of every example.
pub const RATE: usize = 32_000;
/// Samples from one frame to the next. Frame `t` is centred on sample `t * HOP`.
pub const HOP: usize = 640;

const SAMPLES_PER_SECOND: f32 = RATE as f32;
const FRAMES_PER_SECOND: f32 = (RATE / HOP) as f32;
