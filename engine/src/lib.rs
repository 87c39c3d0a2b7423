//! Audio in; vocals, pitch and notes out.
//!
//! A [`Separator`] runs a [`Model`] on a stream. The trainer uses the same spectra, features, masks
//! and decoders, so training and playback cannot disagree.
//!
//! Start reading at `separator`. Each folder uses only those before it: `dsp`, `model`, `inference`,
//! `decode`, `separator`, `best`.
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

mod best;
mod decode;
mod dsp;
mod error;
#[cfg(feature = "export")]
pub mod export;
mod inference;
mod model;
mod output;
mod separator;
mod settings;

pub use best::Best;
pub use decode::transcribe;
pub use dsp::{features, mask, slots, stereo, stft};
pub use error::{Error, RATES};
pub use inference::network::Network;
pub use inference::provider::{Options, Provider, Runtime};
pub use inference::runtime;
pub use model::file::{Mode, Model};
pub use model::heads::Heads;
pub use model::{contract, stems};
pub use output::{Note, NoteEvent, Output, PitchPoint, hertz_to_pitch, pitch_to_hertz};
pub use separator::analysis::sanitize;
pub use separator::{READ_AHEAD_SECONDS, Separator};
pub use settings::Settings;
