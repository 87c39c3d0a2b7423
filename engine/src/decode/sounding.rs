//! Accumulates a note's pitch and level from onset to offset, and reports it to the output.

use crate::{Note, NoteEvent, Output};

/// A shorter note is taken to be a tracking error, and is left out of the finished notes.
const SHORTEST_SECONDS: f64 = 0.06;
/// A note's pitch is estimated from at most this many frames, which bounds its memory use.
const MOST_FRAMES: usize = 2048;
/// Pitches within this many semitones of the median belong to the same note.
const ALIKE: f32 = 0.75;
/// Levels in dB that give the least and the greatest velocity.
const LEVELS: [f32; 2] = [-60.0, -6.0];

/// The mean of the middle third: it ignores outliers like a median, but is steadier under vibrato.
/// Values far from the median are dropped, so two equally long pitches give one, not their mean.
pub(super) fn middle(sorted: &[f32]) -> Option<f32> {
    let (median, third) = (sorted.get(sorted.len() / 2)?, sorted.len() / 3);
    let middle = sorted[third..sorted.len() - third].iter();
    let alike = middle.filter(|&pitch| (pitch - median).abs() <= ALIKE);
    Some(alike.clone().sum::<f32>() / alike.count() as f32)
}

/// The destination of notes and events, with the sample rate that converts their times.
pub(super) struct Score<'a> {
    pub rate: f64,
    pub next_id: &'a mut u64,
    pub output: &'a mut Output,
}

impl Score<'_> {
    fn sample(&self, time: f64) -> u64 {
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

    pub fn hear(&mut self, pitch: f32, power: f32) {
        self.power = self.power.max(power);
        if self.pitches.len() < MOST_FRAMES {
            self.pitches.insert(self.pitches.partition_point(|&other| other < pitch), pitch);
        }
    }

    pub fn pitch(&self) -> Option<f32> {
        middle(&self.pitches)
    }

    fn velocity(&self) -> u8 {
        let share = (10.0 * self.power.log10() - LEVELS[0]) / (LEVELS[1] - LEVELS[0]);
        (1.0 + 126.0 * share).round().clamp(1.0, 127.0) as u8
    }

    pub fn is_announced(&self) -> bool {
        self.id.is_some()
    }

    /// Emits the note's `On` event, unless that has been done.
    pub fn announce(&mut self, pitch: f32, score: &mut Score) {
        if self.id.is_none() {
            let (id, time) = (*score.next_id, score.sample(self.onset));
            *score.next_id += 1;
            self.id = Some(id);
            let (velocity, lead) = (self.velocity(), self.lead);
            score.output.events.push(NoteEvent::On { id, time, pitch, velocity, lead });
        }
    }

    /// The finished note if it ends at `time`, or `None` if that is too short.
    pub fn until(&self, time: f64, score: &Score) -> Option<Note> {
        let pitch = self.pitch().filter(|_| time - self.onset >= SHORTEST_SECONDS)?;
        let (onset, offset) = (score.sample(self.onset), score.sample(time));
        Some(Note { onset, offset, pitch, velocity: self.velocity(), lead: self.lead })
    }

    /// If the note's `On` was emitted, emits its `Off` and returns the finished note.
    pub fn release(self, time: f64, score: &mut Score) -> Option<Note> {
        let (id, note) = (self.id?, self.until(time, score));
        let time = score.sample(time.max(self.onset));
        score.output.events.push(NoteEvent::Off { id, time, note });
        note
    }
}
