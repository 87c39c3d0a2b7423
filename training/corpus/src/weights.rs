//! How often each kind of voice, band and player is drawn: the tables inside `[data]`.

use serde::{Deserialize, Serialize};

use crate::item::Kind;

/// The relative weights of the voices in remixes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Voices {
    /// Pop and rock voices from records.
    pub produced: f32,
    /// The vocals of songs and multitracks.
    pub songs: f32,
    /// Other singers, recorded alone.
    pub plain: f32,
    /// Singers with note labels.
    pub with_notes: f32,
    /// MIR-1K's singers.
    pub karaoke: f32,
    /// Voices that a model has taken from finished songs.
    pub model_labelled: f32,
}

impl Default for Voices {
    fn default() -> Self {
        Self {
            produced: 0.25,
            songs: 0.12,
            plain: 0.36,
            with_notes: 0.23,
            karaoke: 0.04,
            model_labelled: 0.1,
        }
    }
}

impl Voices {
    /// The first three suit a second singer.
    pub(crate) fn kinds(&self) -> [(Kind, f32); 6] {
        [
            (Kind::ProducedVoice, self.produced),
            (Kind::Song, self.songs),
            (Kind::PlainVoice, self.plain),
            (Kind::NotedVoice, self.with_notes),
            (Kind::Karaoke, self.karaoke),
            (Kind::LabelledVoice, self.model_labelled),
        ]
    }
}

/// The relative weights of the accompaniments in remixes and instrumentals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bands {
    /// The accompaniments of songs and multitracks.
    pub songs: f32,
    /// Real bands without their singer.
    pub bands: f32,
    /// Other music without a singer.
    pub music: f32,
    /// Finished music in which a model hears nobody.
    pub unsung: f32,
    /// Bands rendered from MIDI.
    pub rendered: f32,
    /// A lone rendered piano, guitar or the like.
    pub accompanists: f32,
    /// Real winds, brass and strings.
    pub soloists: f32,
    /// MIR-1K's accompaniments.
    pub karaoke: f32,
}

impl Default for Bands {
    fn default() -> Self {
        Self {
            songs: 0.22,
            bands: 0.22,
            music: 0.27,
            unsung: 0.1,
            rendered: 0.16,
            accompanists: 0.08,
            soloists: 0.03,
            karaoke: 0.02,
        }
    }
}

impl Bands {
    /// The first five are whole bands.
    pub(crate) fn kinds(&self) -> [(Kind, f32); 8] {
        [
            (Kind::Song, self.songs),
            (Kind::Band, self.bands),
            (Kind::Music, self.music),
            (Kind::Unsung, self.unsung),
            (Kind::Rendered, self.rendered),
            (Kind::Accompanist, self.accompanists),
            (Kind::Soloist, self.soloists),
            (Kind::Karaoke, self.karaoke),
        ]
    }
}

/// The relative weights of the lead instruments.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Players {
    /// Melodies rendered from MIDI.
    pub rendered: f32,
    /// Real winds, brass and strings.
    pub soloists: f32,
    /// A synthesiser's tune.
    pub synthesisers: f32,
    /// A distorted guitar solo with reverb.
    pub guitars: f32,
}

impl Default for Players {
    fn default() -> Self {
        Self { rendered: 0.7, soloists: 0.17, synthesisers: 0.13, guitars: 0.0 }
    }
}

impl Players {
    /// Those that are recordings.
    pub(crate) fn kinds(&self) -> [(Kind, f32); 2] {
        [(Kind::Rendered, self.rendered), (Kind::Soloist, self.soloists)]
    }

    pub(crate) fn all(&self) -> [f32; 4] {
        [self.rendered, self.soloists, self.synthesisers, self.guitars]
    }
}
