//! Signal processing that knows no model: spectra, slots, the stereo field, features and masks.

pub(crate) mod denormals;
pub mod features;
pub(crate) mod lanes;
pub mod mask;
pub(crate) mod offset;
pub mod slots;
pub mod stereo;
pub mod stft;
pub(crate) mod two_tracks;
