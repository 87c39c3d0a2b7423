//! Audio in; vocals, pitch and notes out.
//!
//! The trainer uses the same spectra, features and masks, so training and playback cannot disagree.

pub mod contract;
pub mod features;
pub mod mask;
pub mod slots;
pub mod stft;
