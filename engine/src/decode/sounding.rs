//! Accumulates a note's pitch and level from onset to offset, and reports it to the output.

use crate::{Note, NoteEvent, Output};

/// A shorter note is taken to be a tracking error, and is left out of the finished notes.
const MIN_SECONDS: f64 = 0.06;
/// A note's pitch is estimated from at most this many frames, which bounds its memory use.
pub(super) const MAX_FRAMES: usize = 2048;
/// Pitches within this many semitones of the median belong to the same note.
const INLIER_SEMITONES: f32 = 0.75;
/// Levels in dB that give the least and the greatest velocity.
const LEVELS: [f32; 2] = [-60.0, -6.0];

/// The mean of the middle third: it ignores outliers like a median, but is steadier under vibrato.
/// Values far from the median are dropped, so two equally long pitches give one, not their mean.
fn trimmed_mean(sorted: &[f32]) -> Option<f32> {
    let (median, third) = (sorted.get(sorted.len() / 2)?, sorted.len() / 3);
    let middle = sorted[third..sorted.len() - third].iter();
    let inliers = middle.filter(|&pitch| (pitch - median).abs() <= INLIER_SEMITONES);
    Some(inliers.clone().sum::<f32>() / inliers.count() as f32)
}

/// The MIDI velocity of a note whose loudest frame has the mean square `power`.
pub(super) fn velocity(power: f32) -> u8 {
    let share = (10.0 * power.log10() - LEVELS[0]) / (LEVELS[1] - LEVELS[0]);
    (1.0 + 126.0 * share).round().clamp(1.0, 127.0) as u8
}

/// The destination of notes and events, with the sample rate that converts their times.
pub(super) struct Sink<'a> {
    pub rate: f64,
    pub next_id: &'a mut u64,
    pub output: &'a mut Output,
}

impl Sink<'_> {
    pub fn sample(&self, time: f64) -> u64 {
        (time * self.rate).round() as u64
    }
}

/// A note that has begun. Times are in seconds.
pub(super) struct Sounding {
    pub onset: f64,
    /// Assigned when its `On` event is emitted.
    id: Option<u64>,
    lead: bool,
    /// The pitches of its frames, sorted.
    pitches: Vec<f32>,
    power: f32,
}

impl Sounding {
    pub fn new(onset: f64, lead: bool) -> Self {
        Self { onset: onset.max(0.0), id: None, lead, pitches: Vec::new(), power: 0.0 }
    }

    pub fn add_frame(&mut self, pitch: f32, power: f32) {
        self.power = self.power.max(power);
        if self.pitches.len() < MAX_FRAMES {
            self.pitches.insert(self.pitches.partition_point(|&other| other < pitch), pitch);
        }
    }

    pub fn pitch(&self) -> Option<f32> {
        trimmed_mean(&self.pitches)
    }

    pub fn is_announced(&self) -> bool {
        self.id.is_some()
    }

    /// Emits the note's `On` event, unless that has been done.
    pub fn announce(&mut self, pitch: f32, sink: &mut Sink) {
        if self.id.is_none() {
            let (id, time) = (*sink.next_id, sink.sample(self.onset));
            *sink.next_id += 1;
            self.id = Some(id);
            let (velocity, lead) = (velocity(self.power), self.lead);
            sink.output.events.push(NoteEvent::On { id, time, pitch, velocity, lead });
        }
    }

    /// The finished note if it ends at `time`, or `None` if that is too short.
    fn until(&self, time: f64, sink: &Sink) -> Option<Note> {
        let pitch = self.pitch().filter(|_| time - self.onset >= MIN_SECONDS)?;
        let (onset, offset) = (sink.sample(self.onset), sink.sample(time));
        Some(Note { onset, offset, pitch, velocity: velocity(self.power), lead: self.lead })
    }

    /// If the note's `On` was emitted, emits its `Off` and returns the finished note.
    pub fn release(self, time: f64, sink: &mut Sink) -> Option<Note> {
        let (id, note) = (self.id?, self.until(time, sink));
        let time = sink.sample(time.max(self.onset));
        sink.output.events.push(NoteEvent::Off { id, time, note });
        note
    }
}
