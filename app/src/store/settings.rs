//! What is remembered from one run of the app to the next.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use descant_audio::Encoding;
use descant_editor::archive::Unreadable;
use serde::{Deserialize, Serialize};

use super::document::Stored;
use super::merge;
use super::versioned::Versioned;

/// In milliseconds.
pub const TRIMS: RangeInclusive<i32> = -500..=500;
pub const CACHE_GIGABYTES: RangeInclusive<u32> = 0..=1000;
const RECENT_SONGS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Quality {
    Studio,
    Best,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    FloatWav,
    Wav { bits: u16 },
    Flac { bits: u16 },
    Mp3 { kilobits: u16 },
}

impl Format {
    pub const ALL: [Self; 9] = [
        Self::FloatWav,
        Self::Wav { bits: 24 },
        Self::Wav { bits: 16 },
        Self::Flac { bits: 24 },
        Self::Flac { bits: 16 },
        Self::Mp3 { kilobits: 320 },
        Self::Mp3 { kilobits: 256 },
        Self::Mp3 { kilobits: 192 },
        Self::Mp3 { kilobits: 128 },
    ];

    pub fn name(self) -> String {
        match self {
            Self::FloatWav => "WAV, floating point".into(),
            Self::Wav { bits } => format!("WAV, {bits} bits"),
            Self::Flac { bits } => format!("FLAC, {bits} bits"),
            Self::Mp3 { kilobits } => format!("MP3, {kilobits} kbit/s"),
        }
    }

    pub fn encoding(self) -> Encoding {
        match self {
            Self::FloatWav => Encoding::FloatWav,
            Self::Wav { bits } => Encoding::Wav { bits },
            Self::Flac { bits } => Encoding::Flac { bits },
            Self::Mp3 { kilobits } => Encoding::Mp3 { kilobits },
        }
    }
}

/// A sound card's output or input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub id: String,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The newest first.
    pub recent: Vec<PathBuf>,
    pub quality: Quality,
    /// `None` is the system's default.
    pub output: Option<Device>,
    pub microphone: Option<Device>,
    /// The milliseconds of latency that the devices do not report.
    pub trim: i32,
    /// In points.
    pub window: [f32; 2],
    pub format: Format,
    #[serde(skip_serializing_if = "is_not_unicode")]
    pub results: Option<PathBuf>,
    pub cache_gigabytes: u32,
}

fn is_not_unicode(path: &Option<PathBuf>) -> bool {
    path.as_ref().is_some_and(|path| path.to_str().is_none())
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            recent: Vec::new(),
            quality: Quality::Studio,
            output: None,
            microphone: None,
            trim: 0,
            window: [1120.0, 740.0],
            format: Format::FloatWav,
            results: None,
            cache_gigabytes: 5,
        }
    }
}

impl Versioned for Settings {
    const VERSION: u32 = 1;

    fn check(&self) -> Result<(), Unreadable> {
        let is_valid = TRIMS.contains(&self.trim)
            && Format::ALL.contains(&self.format)
            && self.window.iter().all(|points| (0.0..20_000.0).contains(points));
        is_valid.then_some(()).ok_or(Unreadable::Damaged)
    }
}

impl Stored for Settings {
    fn merge(base: &Self, ours: &Self, theirs: &Self) -> Self {
        let mut merged =
            Self { recent: theirs.recent.clone(), ..merge::fields(base, ours, theirs) };
        if ours.recent != base.recent {
            let is_new =
                |&(index, song): &(usize, &PathBuf)| index == 0 || !base.recent.contains(song);
            let opened = ours.recent.iter().enumerate().filter(is_new);
            opened.rev().for_each(|(_, song)| merged.remember(song));
        }
        merged
    }
}

impl Settings {
    /// JSON cannot hold a path that is not Unicode, so that is left out.
    pub fn remember(&mut self, song: &Path) {
        self.recent.retain(|other| other != song);
        self.recent.splice(..0, song.to_str().map(PathBuf::from));
        self.recent.truncate(RECENT_SONGS);
    }
}
