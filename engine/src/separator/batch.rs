//! What the analyser hands to the renderer.

use crate::inference::stages::Handover;
use crate::separator::analysis::{Hearing, Spectra};

/// Consecutive rows of the network, half computed.
pub(crate) struct Batch {
    pub first_row: i64,
    /// One for each row.
    pub hearings: Vec<Hearing>,
    /// Whether the input has been silent for so long that the network is reset, and not run.
    pub is_idle: bool,
    pub handover: Handover,
    /// The spectra that the last row masks, if the analyser had them.
    pub spectra: Spectra,
}

impl Batch {
    pub fn new(spectra: Spectra) -> Self {
        let (hearings, handover) = Default::default();
        Self { first_row: 0, hearings, is_idle: false, handover, spectra }
    }
}
