//! The `[data]` table of a recipe.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::weights::{Bands, Players, Voices};

/// What the model is to isolate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Target {
    /// Singing, speech and backing vocals.
    #[default]
    Vocals,
    /// The bass of rendered MIDI.
    Bass,
    /// Rendered piano or a voice alone, to be transcribed: the target is the mixture.
    PianoAndVoice,
    /// The drums and the bass of an accompaniment, each as a stem of its own.
    DrumsAndBass,
}

impl Target {
    /// As recipes and model files spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vocals => "vocals",
            Self::Bass => "bass",
            Self::PianoAndVoice => "piano-and-voice",
            Self::DrumsAndBass => "drums-and-bass",
        }
    }
}

/// What to read and how to mix it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MixSettings {
    /// What the model is to isolate.
    pub target: Target,
    /// Train only on recordings whose path inside the corpus starts with one of these; empty means
    /// all. `mir1k` matches MIR-1K under any folder name. Validation is not affected.
    pub sources: Vec<String>,
    /// Whether to shift, remix, produce and master. If not, stems are summed as they are.
    pub augment: bool,
    /// Whether voices without pitch labels are labelled by [`crate::track_pitch`].
    pub tracker_labels: bool,
    /// Whether the validation singers and songs are kept out of training.
    pub hold_out: bool,
    /// The weight of MIR-1K voices over MIR-1K accompaniments.
    pub karaoke: f32,
    /// The weight of vocals over their own accompaniment.
    pub songs: f32,
    /// The weight of any voice over any accompaniment.
    pub remixes: f32,
    /// The weight of music without a voice.
    pub instrumentals: f32,
    /// The weight of a voice alone.
    pub solos: f32,
    /// The weight of produced vocals without a band, as on a vocal bus.
    pub vocal_stems: f32,
    /// The weight of the synthetic singer.
    pub synthetic: f32,
    /// The weight of a real singer's vowel, time-stretched into one steady note.
    pub held_notes: f32,
    /// The weight of speech over music.
    pub speech: f32,
    /// The share of remixed accompaniments that get a lead instrument playing a melody.
    pub lead_instruments: f32,
    /// The share of lead instruments that are a section of horns or strings.
    pub sections: f32,
    /// The share of real soloists who get a voice's effects, and not only a room.
    pub produced_soloists: f32,
    /// The share of synthetic lead instruments that get resonances, breath and a varying timbre.
    pub lively_instruments: f32,
    /// The share of remixed accompaniments that are shifted into the singer's key.
    pub in_key: f32,
    /// The share of dry voices that get doubles or harmonies.
    pub stacked_voices: f32,
    /// The share of remixed voices that are made into a choir, a scream, a vocoder or the like.
    pub unusual_voices: f32,
    /// The share of remixed voices that get backing vocals, with the lead kept as a separate stem.
    pub layered_voices: f32,
    /// The share of remixed single voices that hold one of their vowels for seconds.
    pub long_notes: f32,
    /// The share of synthetic singers who sing legato runs on one vowel.
    pub vocalises: f32,
    /// The share of instrumentals that are one instrument alone in a room.
    pub lone_instruments: f32,
    /// The share of remixed voices that are the lowest of four, and slowed down a little.
    pub low_voices: f32,
    /// The share of remixed voices whose singing is made into quick speech, like rap.
    pub spoken_voices: f32,
    /// The share of voices over a band that are made wide and reverberant.
    pub distant_voices: f32,
    /// The share of bands that get more guitars, keys or pads, from another song.
    pub dense_bands: f32,
    /// For drums and bass: the share of examples with a singer, for a vocal model to take out.
    pub sung_bands: f32,
    /// The share of stereo examples whose voice or band is moved far to one side.
    pub displaced: f32,
    /// The share of examples that lose their bass, as through a telephone.
    pub telephone: f32,
    /// The share of stereo examples that are made mono.
    pub mono: f32,
    /// The mean level of a voice while it sings, relative to its band, in dB.
    pub voice_level: f32,
    /// The standard deviation of that level, in dB.
    pub voice_spread: f32,
    /// The share of remixed voices and accompaniments drawn from model-separated stems, if any.
    pub model_stems: f32,
    /// Model labels are used only where their confidence reaches this.
    pub confidence_threshold: f32,
    /// How many sets of excerpts are taken from each long track and MIDI file, from 1 to 3.
    pub variety: usize,
    /// The General MIDI SoundFont that renders `midi/`.
    pub soundfont: PathBuf,
    /// SoundFonts that render the second and third sets of `variety`, in place of `soundfont`.
    pub more_soundfonts: Vec<PathBuf>,
    /// Folders outside the corpus with further music without a singer, to train on.
    pub more_music: Vec<PathBuf>,
    /// Folders of music without a singer for the validation set `unheard`; never trained on.
    pub validation_music: Vec<PathBuf>,
    /// Where decoded audio, labels and renders are kept. If unset: `$DESCANT_CACHE`, or else
    /// `descant` in the user's cache folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cache: Option<PathBuf>,
    /// How often each kind of voice is drawn.
    pub voices: Voices,
    /// How often each kind of accompaniment is drawn.
    pub bands: Bands,
    /// How often each kind of lead instrument is drawn.
    pub players: Players,
}

impl Default for MixSettings {
    fn default() -> Self {
        Self {
            target: Target::Vocals,
            sources: Vec::new(),
            augment: true,
            tracker_labels: true,
            hold_out: true,
            karaoke: 0.23,
            songs: 0.10,
            remixes: 0.43,
            instrumentals: 0.10,
            solos: 0.08,
            vocal_stems: 0.0,
            synthetic: 0.03,
            held_notes: 0.0,
            speech: 0.03,
            lead_instruments: 0.25,
            sections: 0.0,
            produced_soloists: 0.0,
            lively_instruments: 0.0,
            in_key: 0.6,
            stacked_voices: 0.5,
            unusual_voices: 0.0,
            layered_voices: 0.0,
            long_notes: 0.0,
            vocalises: 0.0,
            lone_instruments: 0.0,
            low_voices: 0.0,
            spoken_voices: 0.0,
            distant_voices: 0.0,
            dense_bands: 0.0,
            sung_bands: 0.0,
            displaced: 0.0,
            telephone: 0.0,
            mono: 0.2,
            voice_level: -2.5,
            voice_spread: 3.3,
            model_stems: 0.1,
            confidence_threshold: 0.7,
            variety: 1,
            soundfont: "/usr/share/sounds/sf2/FluidR3_GM.sf2".into(),
            more_soundfonts: Vec::new(),
            more_music: Vec::new(),
            validation_music: Vec::new(),
            cache: None,
            voices: Voices::default(),
            bands: Bands::default(),
            players: Players::default(),
        }
    }
}

impl MixSettings {
    /// Checks that every number is in its range.
    pub fn validate(&self) -> Result<()> {
        let weights = [
            ("karaoke", self.karaoke),
            ("songs", self.songs),
            ("remixes", self.remixes),
            ("instrumentals", self.instrumentals),
            ("solos", self.solos),
            ("vocal_stems", self.vocal_stems),
            ("synthetic", self.synthetic),
            ("held_notes", self.held_notes),
            ("speech", self.speech),
        ];
        let shares = [
            ("lead_instruments", self.lead_instruments),
            ("lively_instruments", self.lively_instruments),
            ("stacked_voices", self.stacked_voices),
            ("unusual_voices", self.unusual_voices),
            ("layered_voices", self.layered_voices),
            ("long_notes", self.long_notes),
            ("vocalises", self.vocalises),
            ("lone_instruments", self.lone_instruments),
            ("low_voices", self.low_voices),
            ("spoken_voices", self.spoken_voices),
            ("distant_voices", self.distant_voices),
            ("dense_bands", self.dense_bands),
            ("sung_bands", self.sung_bands),
            ("displaced", self.displaced),
            ("sections", self.sections),
            ("produced_soloists", self.produced_soloists),
            ("telephone", self.telephone),
            ("in_key", self.in_key),
            ("mono", self.mono),
            ("model_stems", self.model_stems),
            ("confidence_threshold", self.confidence_threshold),
        ];
        for (name, value) in weights.iter().chain(&shares) {
            ensure!((0.0..=1.0).contains(value), "data.{name} is {value}; it must be from 0 to 1");
        }
        let names = weights.map(|(name, _)| name).join(", data.");
        let has_weight = weights.iter().any(|(_, weight)| *weight > 0.0);
        ensure!(has_weight, "one of data.{names} must be above 0");
        let tables = [
            ("voices", &self.voices.kinds().map(|(_, weight)| weight)[..]),
            ("bands", &self.bands.kinds().map(|(_, weight)| weight)),
            ("players", &self.players.all()),
        ];
        for (name, weights) in tables {
            let is_in_range = weights.iter().all(|weight| (0.0..=1.0).contains(weight));
            ensure!(
                is_in_range && weights.iter().any(|&weight| weight > 0.0),
                "the weights in data.{name} must be from 0 to 1, and one must be above 0"
            );
        }
        let variety = self.variety;
        ensure!((1..=3).contains(&variety), "data.variety is {variety}; it must be from 1 to 3");
        ensure!(
            variety > 1 || self.more_soundfonts.is_empty(),
            "data.more_soundfonts needs a data.variety of 2 or 3"
        );
        let level = self.voice_level;
        ensure!(level.abs() <= 30.0, "data.voice_level is {level}; it must be from -30 to 30");
        let spread = self.voice_spread;
        let is_in_range = (0.0..=10.0).contains(&spread);
        ensure!(is_in_range, "data.voice_spread is {spread}; it must be from 0 to 10");
        Ok(())
    }
}
