//! Audio in; vocals, pitch and notes out.
//!
//! A [`Separator`] runs a [`Model`] on a stream. The trainer uses the same spectra, features, masks
//! and decoders, so training and playback cannot disagree.
//!
//! ```no_run
//! use descant_engine::{Model, Output, Provider, Separator};
//!
//! # fn main() -> Result<(), descant_engine::Error> {
//! let model = Model::from_file("model.onnx".as_ref())?;
//! let mut separator = Separator::new(&model, Provider::Auto, 48_000.0, 2)?;
//! let (left, right) = (vec![0.0; 4800], vec![0.0; 4800]);
//! let mut output = Output::default();
//! separator.process(&[&left, &right], &mut output)?;
//! separator.finish(&mut output)?;
//! assert_eq!(output.vocals[0].len(), left.len());
//! # Ok(())
//! # }
//! ```

pub mod contract;
#[cfg(feature = "export")]
pub mod export;
pub mod features;
pub mod mask;
pub mod runtime;
pub mod slots;
pub mod stems;
pub mod stereo;
pub mod stft;

mod analysis;
mod best;
mod compiled;
mod decode;
mod denormals;
mod error;
mod heads;
mod metadata;
mod model;
mod network;
mod output;
mod protobuf;
mod separator;
mod session;
mod shaping;
mod synthesis;
mod timing;

pub use analysis::sanitize;
pub use best::Best;
pub use decode::transcribe;
pub use error::Error;
pub use heads::Heads;
pub use model::{Mode, Model};
pub use network::{Network, Provider};
pub use output::{Note, NoteEvent, Output, PitchPoint, hertz_to_pitch, pitch_to_hertz};
pub use separator::{RATES, Separator, Settings};
