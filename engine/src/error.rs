//! The engine's errors. Their messages are written for the user.

use std::ops::RangeInclusive;
use std::path::PathBuf;

/// The supported sample rates, in Hz.
pub const RATES: RangeInclusive<f64> = 4000.0..=768_000.0;

/// Why the engine cannot start or continue.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The ONNX Runtime library is in none of the places that were searched.
    #[error("ONNX Runtime is missing: there is no {}. Install Descant again", list(.0))]
    RuntimeMissing(Vec<PathBuf>),
    /// The ONNX Runtime library is there, but does not start.
    #[error("ONNX Runtime does not start: {0}")]
    Runtime(String),
    /// A model file is unreadable, damaged or not a Descant model, or failed during inference.
    #[error("the model {name} cannot be used: {cause}")]
    Model {
        /// The model's file name.
        name: String,
        /// What is wrong with it.
        cause: String,
    },
    /// CUDA was explicitly requested, but does not work.
    #[error(
        "CUDA cannot be used: {0}. It needs Descant's CUDA bundle, an NVIDIA GPU, \
         CUDA 12 and cuDNN 9"
    )]
    Cuda(String),
    /// The sample rate is outside [`RATES`].
    #[error("a sample rate of {0} Hz is outside {low} to {high} Hz",
        low = RATES.start(), high = RATES.end())]
    Rate(f64),
    /// The stream is neither mono nor stereo.
    #[error("the engine takes one or two channels, not {0}")]
    Channels(usize),
}

impl Error {
    pub(crate) fn model(name: &str, cause: impl ToString) -> Self {
        Self::Model { name: name.to_owned(), cause: cause.to_string() }
    }
}

fn list(paths: &[PathBuf]) -> String {
    paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(" or ")
}
