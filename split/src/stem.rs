//! The stems that can be written.

use clap::ValueEnum;

/// Lead and backing sum to the vocals; drums, bass and other to the accompaniment; and vocals and
/// accompaniment to the input.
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
    /// The drums
    Drums,
    /// The bass
    Bass,
    /// The accompaniment without drums and bass
    Other,
    /// The stems at the levels of `--mix`.
    #[value(skip)]
    Mix,
}

impl Stem {
    /// The stems that the models estimate. The others are remainders.
    pub const ESTIMATED: [Self; 4] = [Self::Vocals, Self::Lead, Self::Drums, Self::Bass];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn is_part_of_vocals(self) -> bool {
        matches!(self, Self::Lead | Self::Backing)
    }

    pub fn is_part_of_accompaniment(self) -> bool {
        matches!(self, Self::Drums | Self::Bass | Self::Other)
    }
}

/// The next samples of each of [`Stem::ESTIMATED`], with one vector a channel.
pub type Estimates = [Vec<Vec<f32>>; 4];
