//! What the user has done to one song. It is small, and outlives the song's place in the cache.

use std::ops::RangeInclusive;

use descant_editor::archive::Archive;
use descant_notes::Tonality;
use serde::{Deserialize, Serialize};

use crate::mixer::Mixer;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Edits {
    /// The edited notes and the roll's preferences.
    pub roll: Archive,
    pub mixer: Mixer,
    pub tonality: Tonality,
    /// In Hz.
    pub a4: f32,
    /// In beats a minute, or 0 if it is not known.
    pub tempo: f64,
    pub snap: bool,
    pub no_bends: bool,
}

impl Default for Edits {
    fn default() -> Self {
        Self {
            roll: Archive::default(),
            mixer: Mixer::default(),
            tonality: Tonality::CHROMATIC,
            a4: 440.0,
            tempo: 0.0,
            snap: false,
            no_bends: false,
        }
    }
}

impl Edits {
    pub const A4: RangeInclusive<f32> = 400.0..=480.0;
    pub const TEMPO: RangeInclusive<f64> = 0.0..=400.0;

    pub fn is_valid(&self) -> bool {
        Self::A4.contains(&self.a4)
            && Self::TEMPO.contains(&self.tempo)
            && self.tonality.key < 12
            && self.roll.unpack().is_ok()
    }
}
