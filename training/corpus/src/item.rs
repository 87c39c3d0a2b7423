//! A recording, with whatever is known about it.

use std::ops::Range;

use crate::FRAMES_PER_SECOND;
use crate::example::{Frame, Note, Origin};
use crate::sound::Sound;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A MIR-1K clip: a voice with true pitch labels, and its accompaniment.
    Karaoke,
    /// Vocals and their accompaniment.
    Song,
    /// A pop or rock voice from a record.
    ProducedVoice,
    /// A voice alone, with true notes.
    NotedVoice,
    /// Any other singing voice alone.
    PlainVoice,
    Speech,
    /// The backing vocals of a song whose stems are apart.
    BackingVocals,
    /// A real band without its singer.
    Band,
    /// Real instruments of the kind that is mistaken for a voice.
    Soloist,
    /// Any other music without a singer.
    Music,
    /// Music without a singer that only ever validates.
    Unheard,
    /// Rendered MIDI: one instrument as the part, and the rest as its backing.
    Rendered,
    /// Rendered MIDI: a lone piano, guitar or the like.
    Accompanist,
    /// A finished song, as the backing. It is of no use until a model has split it.
    Mixture,
    /// A model's stems of a `Mixture`.
    Separated,
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Karaoke => "karaoke",
            Self::Song => "songs",
            Self::ProducedVoice => "produced voices",
            Self::NotedVoice => "voices with notes",
            Self::PlainVoice => "other voices",
            Self::Speech => "speech",
            Self::BackingVocals => "backing vocals",
            Self::Band => "bands",
            Self::Soloist => "soloists",
            Self::Music => "other music",
            Self::Unheard => "music to validate on",
            Self::Rendered => "rendered MIDI",
            Self::Accompanist => "rendered accompanists",
            Self::Mixture => "mixtures",
            Self::Separated => "model-labelled stems",
        })
    }
}

/// A stem of a song, other than its lead or its vocals as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Track {
    BackingVocals,
    Drums,
    Bass,
    Other,
    /// Drums and other, not parted.
    Band,
}

impl Track {
    pub const INSTRUMENTS: [Self; 4] = [Self::Drums, Self::Bass, Self::Other, Self::Band];

    /// Its file's name, without the extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::BackingVocals => "backing",
            Self::Drums => "drums",
            Self::Bass => "bass",
            Self::Other => "other",
            Self::Band => "band",
        }
    }

    /// Its loudness in a usual mix, against that of `Other`, or of the lead for backing vocals.
    pub fn usual_decibels(self) -> f32 {
        match self {
            Self::BackingVocals => -4.0,
            Self::Drums => -1.0,
            Self::Bass => -2.0,
            Self::Other => 0.0,
            Self::Band => 2.0,
        }
    }
}

/// One voice or instrument, with its labels.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub sound: Sound,
    pub frames: Vec<Frame>,
    pub notes: Option<Vec<Note>>,
    pub pitch_origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Item {
    /// Its path inside the corpus.
    pub name: String,
    /// Its singer or artist. A group is held out as a whole, and its clips may follow each other.
    pub group: String,
    pub kind: Kind,
    pub part: Option<Part>,
    pub backing: Option<Sound>,
    /// Whether `part` is known to be one voice, with its effects.
    pub is_one_voice: bool,
    /// The raw stems, if they are apart. Then `backing` is a rough mix of the instruments among them.
    pub tracks: Vec<(Track, Sound)>,
    /// When somebody sings, by a karaoke chart; empty if there is none.
    pub chart: Vec<Note>,
    /// The stretches of frames that may be used, each without a cut in it.
    pub spans: Vec<Range<usize>>,
    /// A model's confidence in each frame of the stems that it made; empty for true stems.
    pub stem_confidence: Vec<f32>,
    /// The part's labels from before a model added its own.
    pub tracked: Option<Vec<Frame>>,
    /// A factor on how often it is drawn.
    pub emphasis: f32,
    pub held_out: bool,
    /// It is there for `variety` or as `more_music`, and so never validates.
    pub is_extra: bool,
}

impl Item {
    pub fn new(
        name: &str,
        group: &str,
        kind: Kind,
        part: Option<Part>,
        backing: Option<Sound>,
    ) -> Self {
        let mut item = Self {
            name: name.into(),
            group: group.into(),
            kind,
            part,
            backing,
            is_one_voice: matches!(
                kind,
                Kind::Karaoke | Kind::NotedVoice | Kind::PlainVoice | Kind::Speech
            ),
            tracks: Vec::new(),
            chart: Vec::new(),
            spans: Vec::new(),
            stem_confidence: Vec::new(),
            tracked: None,
            emphasis: 1.0,
            held_out: false,
            is_extra: false,
        };
        item.spans.push(0..item.frames());
        item
    }

    pub fn frames(&self) -> usize {
        let sounds = self.part.iter().map(|part| &part.sound).chain(&self.backing);
        sounds.map(Sound::frames).min().unwrap_or(0)
    }

    pub fn track(&self, wanted: Track) -> Option<&Sound> {
        self.tracks.iter().find(|(track, _)| *track == wanted).map(|(_, sound)| sound)
    }

    /// Takes all trust from labels that are not true ones.
    pub fn forget_tracked_pitch(&mut self) {
        if let Some(part) = self.part.as_mut().filter(|part| part.pitch_origin == Origin::Tracker) {
            part.frames.iter_mut().for_each(|it| (it.pitch_trust, it.voicing_trust) = (0.0, 0.0));
            part.pitch_origin = Origin::Missing;
        }
    }

    pub fn usable_seconds(&self) -> f32 {
        self.spans.iter().map(Range::len).sum::<usize>() as f32 / FRAMES_PER_SECOND
    }
}
