//! What the engine returns. Times count samples from the start of the stream.

/// The frequency of a fractional MIDI pitch, with A4 at 440 Hz.
pub fn pitch_to_hertz(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// The fractional MIDI pitch of a frequency, with A4 at 440 Hz.
pub fn hertz_to_pitch(hertz: f32) -> f32 {
    69.0 + 12.0 * (hertz / 440.0).log2()
}

/// One point of the lead's pitch curve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PitchPoint {
    /// Its position in the stream, in samples.
    pub time: u64,
    /// In Hz; 0 where nobody sings.
    pub frequency: f32,
    /// How likely it is that the lead sings this pitch here, 0 to 1.
    pub confidence: f32,
    /// The likeliest frequency in Hz, also where it is too unlikely for `frequency`.
    pub guess: f32,
}

impl PitchPoint {
    /// Creates a point from its fields.
    pub fn new(time: u64, frequency: f32, confidence: f32) -> Self {
        Self { time, frequency, confidence, guess: frequency }
    }

    /// The fractional MIDI pitch, or `None` where nobody sings.
    pub fn pitch(&self) -> Option<f32> {
        (self.frequency > 0.0).then(|| hertz_to_pitch(self.frequency))
    }
}

/// A finished note. Its pitch and velocity are estimated over its whole duration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// Its first sample.
    pub onset: u64,
    /// The sample after its last.
    pub offset: u64,
    /// Its fractional MIDI pitch.
    pub pitch: f32,
    /// Its loudness, 1 to 127.
    pub velocity: u8,
    /// Whether it belongs to the lead, the voice of the pitch curve. Lead notes never overlap.
    pub lead: bool,
}

impl Note {
    /// Creates a lead note.
    pub fn new(onset: u64, offset: u64, pitch: f32, velocity: u8) -> Self {
        Self { onset, offset, pitch, velocity, lead: true }
    }
}

/// The start or end of a note, emitted as soon as it is detected, a little after its `time`. Every
/// `On` is followed by an `Off`, unless the stream is reset.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoteEvent {
    /// A note has begun.
    #[non_exhaustive]
    On {
        /// Identifies the note. It is unique since the stream's start.
        id: u64,
        /// When it began.
        time: u64,
        /// The first estimate of its fractional MIDI pitch.
        pitch: f32,
        /// The first estimate of its loudness, 1 to 127.
        velocity: u8,
        /// Whether the note belongs to the lead, the voice of the pitch curve.
        lead: bool,
    },
    /// A note has ended.
    #[non_exhaustive]
    Off {
        /// The id of its `On`.
        id: u64,
        /// When it ended.
        time: u64,
        /// The note, estimated over its whole duration; `None` if it was too short to count.
        note: Option<Note>,
    },
}

/// Results, to which the engine appends. The accompaniment is the input minus the vocals.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// One vector per channel. The n-th output sample of a stream aligns with its n-th input.
    pub vocals: Vec<Vec<f32>>,
    /// The same for each of [`Contract::more_stems`](crate::contract::Contract::more_stems).
    pub more_stems: Vec<Vec<Vec<f32>>>,
    /// The same for each stem of the model that [parts the
    /// accompaniment](crate::Separator::add_instruments), if there is one: drums and bass.
    pub instruments: Vec<Vec<Vec<f32>>>,
    /// The lead's pitch curve, one point per hop.
    pub pitch: Vec<PitchPoint>,
    /// Low-latency note events, for playing notes while they are sung.
    pub events: Vec<NoteEvent>,
    /// Finished notes, for display and export. The lead's notes are decoded about 0.8 s
    /// later than its events, and more accurately, so the two need not agree note for note.
    pub notes: Vec<Note>,
}

impl Output {
    /// Empties every vector, and keeps its capacity.
    pub fn clear(&mut self) {
        self.stems_mut().flatten().for_each(Vec::clear);
        self.instruments.iter_mut().flatten().for_each(Vec::clear);
        self.pitch.clear();
        self.events.clear();
        self.notes.clear();
    }

    /// Makes sure that there is a vector for each channel of each stem.
    pub(crate) fn prepare(&mut self, more_stems: usize, channels: usize) {
        self.more_stems.resize(more_stems, Vec::new());
        self.stems_mut().for_each(|stem| stem.resize(channels, Vec::new()));
    }

    /// Iterates over the vocals, and then over `more_stems`.
    pub fn stems_mut(&mut self) -> impl Iterator<Item = &mut Vec<Vec<f32>>> {
        std::iter::once(&mut self.vocals).chain(&mut self.more_stems)
    }
}
