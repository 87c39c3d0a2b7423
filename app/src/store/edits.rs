//! What the user has done to one song. It is small, and outlives the song's place in the cache.

use std::ops::RangeInclusive;

use descant_editor::archive::{Archive, Unreadable};
use descant_notes::Tonality;
use serde::{Deserialize, Serialize};

use super::document::Stored;
use super::merge;
use super::versioned::Versioned;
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
}

impl Versioned for Edits {
    const VERSION: u32 = 1;

    fn check(&self) -> Result<(), Unreadable> {
        self.roll.unpack()?;
        let is_valid = Self::A4.contains(&self.a4)
            && Self::TEMPO.contains(&self.tempo)
            && self.tonality.key < 12;
        is_valid.then_some(()).ok_or(Unreadable::Damaged)
    }
}

impl Stored for Edits {
    fn merge(base: &Self, ours: &Self, theirs: &Self) -> Self {
        let strip = |stem: usize| {
            merge::fields(&base.mixer.0[stem], &ours.mixer.0[stem], &theirs.mixer.0[stem])
        };
        Self {
            roll: merge::roll(&base.roll, &ours.roll, &theirs.roll),
            mixer: Mixer(std::array::from_fn(strip)),
            ..merge::fields(base, ours, theirs)
        }
    }
}
