//! A training example and its labels.

/// The labels of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Frame {
    /// The lead's fractional MIDI pitch; 0 where it has none.
    pub pitch: f32,
    /// Trust in the value of `pitch`, from 0 (unknown) to 1.
    pub pitch_trust: f32,
    /// Trust in whether `pitch` is 0 or not, from 0 (unknown) to 1.
    pub voicing_trust: f32,
    /// The pitches of harmony voices; 0 for none.
    pub other_pitches: [f32; 3],
    /// Whether the target is audible, breaths and reverb tails included.
    pub active: bool,
}

impl Frame {
    /// A frame in which the target is known to be silent.
    pub const SILENT: Self = Self {
        pitch: 0.0,
        pitch_trust: 1.0,
        voicing_trust: 1.0,
        other_pitches: [0.0; 3],
        active: false,
    };

    /// A fully trusted frame with this pitch; unvoiced if `pitch` is 0.
    pub(crate) fn exact(pitch: f32) -> Self {
        Self { pitch, active: pitch > 0.0, ..Self::SILENT }
    }

    pub(crate) fn is_voiced(&self) -> bool {
        self.pitch > 0.0
    }
}

/// A sung or played note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// Seconds from the example's start; may lie before it.
    pub onset: f32,
    /// Seconds from the example's start; may lie after its end.
    pub offset: f32,
    /// Fractional MIDI pitch.
    pub pitch: f32,
}

/// Where stems or pitch labels come from, from the most to the least reliable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Origin {
    /// Ground truth: from a data set, or exact because the sound is synthetic.
    #[default]
    True,
    /// Estimated from the isolated voice by [`crate::track_pitch`]. Applies to pitch only.
    Tracker,
    /// Model-labelled.
    Model,
    /// There are no labels, and every trust is 0. Applies to pitch only.
    Missing,
}

/// What an example of drums and bass has besides its target, which is the drums.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instruments {
    /// In the same layout as the mixture; `None` if the song's bass may lie in another stem.
    pub bass: Option<[Vec<f32>; 2]>,
    /// For each frame, whether the drums and the bass are playing.
    pub active: Vec<[bool; 2]>,
    /// Whether the mixture has a singer, whom a vocal model is to take out first.
    pub is_sung: bool,
}

/// A mixture, the part of it to isolate, and that part's labels.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Example {
    /// Left and right, `frames.len() * HOP` samples each; equal for mono.
    pub mixture: [Vec<f32>; 2],
    /// The part of the mixture to isolate, in the same layout as `mixture`.
    pub target: [Vec<f32>; 2],
    /// The lead voice within `target`, with its effects; `None` if there is no separate lead stem.
    pub lead: Option<[Vec<f32>; 2]>,
    /// Only for the target of drums and bass.
    pub instruments: Option<Instruments>,
    /// The labels. Frame `t` is centred on sample `t * HOP`.
    pub frames: Vec<Frame>,
    /// The notes of all voices; `None` if unknown, empty if nobody sings.
    pub notes: Option<Vec<Note>>,
    /// 1 for true stems, the model's mean confidence for model-labelled ones.
    pub stem_trust: f32,
    /// Where `target` and the rest of the mixture come from.
    pub stem_origin: Origin,
    /// Where the pitch in `frames` comes from.
    pub pitch_origin: Origin,
    /// The names of the source recordings, for display.
    pub name: String,
}
