//! The stems that can be written.

use clap::ValueEnum;

/// Lead and backing sum to the vocals, and vocals and accompaniment to the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Stem {
    /// Every voice
    Vocals,
    /// All but the voices
    Accompaniment,
    /// The voice that the pitch curve follows, with its effects
    Lead,
    /// The other voices
    Backing,
    /// The stems at the levels of `--mix`.
    #[value(skip)]
    Mix,
}

impl Stem {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn is_part_of_vocals(self) -> bool {
        matches!(self, Self::Lead | Self::Backing)
    }
}

/// The next samples of the two stems that the engine gives, each with one vector a channel.
pub struct Voices {
    pub vocals: Vec<Vec<f32>>,
    pub lead: Vec<Vec<f32>>,
}
