//! A recording in memory, with its stems and labels.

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
    /// A solo voice with ground-truth notes.
    NotedVoice,
    /// Any other solo singing voice.
    PlainVoice,
    /// A voice that a model has taken from a finished song.
    LabelledVoice,
    Speech,
    /// The backing-vocal stem of a multitrack song.
    BackingVocals,
    /// A real band without its singer.
    Band,
    /// Real instruments that models mistake for a voice, such as the violin. The recording is both
    /// the `backing` and, with the tracker's pitch, the `part`.
    Soloist,
    /// Any other music without a singer.
    Music,
    /// A finished record in which a model hears nobody sing.
    Unsung,
    /// Music without a singer that is used for validation only.
    ValidationMusic,
    /// Rendered MIDI: one instrument in `part`, and the others in `backing`.
    Rendered,
    /// Rendered MIDI: a lone piano, guitar or the like.
    Accompanist,
    /// Rendered MIDI: two to four horns or strings.
    Section,
    /// A finished song, stored in `backing`. It is not trained on until a model has separated it.
    Mixture,
    /// The stems that a model has separated from a `Mixture`.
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
            Self::LabelledVoice => "model-labelled voices",
            Self::Speech => "speech",
            Self::BackingVocals => "backing vocals",
            Self::Band => "bands",
            Self::Soloist => "soloists",
            Self::Music => "other music",
            Self::Unsung => "unsung music",
            Self::ValidationMusic => "music to validate on",
            Self::Rendered => "rendered MIDI",
            Self::Accompanist => "rendered accompanists",
            Self::Section => "rendered sections",
            Self::Mixture => "mixtures",
            Self::Separated => "model-labelled stems",
        })
    }
}

/// A stem of a multitrack song, other than the one in [`Item::part`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Track {
    BackingVocals,
    /// The singer of a song that is loaded for its instruments, and so without labels.
    Vocals,
    Drums,
    Bass,
    Other,
    /// `Drums` and `Other` in one file.
    Band,
}

impl Track {
    pub const INSTRUMENTS: [Self; 4] = [Self::Drums, Self::Bass, Self::Other, Self::Band];

    /// The stem's file name, without the extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::BackingVocals => "backing",
            Self::Vocals => "vocals",
            Self::Drums => "drums",
            Self::Bass => "bass",
            Self::Other => "other",
            Self::Band => "band",
        }
    }

    /// The stem's typical level in a mix, relative to `Other` (for backing vocals, to the lead).
    pub fn usual_decibels(self) -> f32 {
        match self {
            Self::BackingVocals => -4.0,
            Self::Vocals | Self::Drums => -1.0,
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
    /// The recording's path inside the corpus.
    pub name: String,
    /// The singer or artist. A group is held out as a whole, and its clips may be concatenated.
    pub group: String,
    pub kind: Kind,
    pub part: Option<Part>,
    pub backing: Option<Sound>,
    /// Whether `part` is known to be one voice, with its effects.
    pub is_one_voice: bool,
    /// The raw stems of a multitrack song. `backing`, if there is one, is their rough mix.
    pub tracks: Vec<(Track, Sound)>,
    /// The notes of a karaoke chart, which say when somebody sings; empty if there is no chart.
    pub chart: Vec<Note>,
    /// The ranges of frames that may be used in training. An excerpt never crosses their ends.
    pub spans: Vec<Range<usize>>,
    /// A model's confidence in each frame of the stems that it made; empty for true stems.
    pub stem_confidence: Vec<f32>,
    /// The pitch tracker's labels for `part`, saved before a model's labels were merged in.
    pub tracked: Option<Vec<Frame>>,
    /// A factor on the item's sampling weight.
    pub emphasis: f32,
    pub held_out: bool,
    /// Whether the `variety` or `more_music` setting added it. Such items are never in validation.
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
        let is_one_voice =
            matches!(kind, Kind::Karaoke | Kind::NotedVoice | Kind::PlainVoice | Kind::Speech);
        let mut item = Self {
            name: name.into(),
            group: group.into(),
            kind,
            part,
            backing,
            is_one_voice,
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

    /// The same recording with these raw stems.
    pub fn with_tracks(self, tracks: Vec<(Track, Sound)>) -> Self {
        let mut item = Self { tracks, ..self };
        item.spans[0] = 0..item.frames();
        item
    }

    pub fn frames(&self) -> usize {
        let sounds = self.part.iter().map(|part| &part.sound).chain(&self.backing);
        let tracks = || self.tracks.iter().map(|(_, sound)| sound.frames()).max();
        sounds.map(Sound::frames).min().or_else(tracks).unwrap_or(0)
    }

    pub fn track(&self, wanted: Track) -> Option<&Sound> {
        self.tracks.iter().find(|(track, _)| *track == wanted).map(|(_, sound)| sound)
    }

    /// Sets the trust in the pitch tracker's labels to 0. Ground-truth labels are kept.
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
