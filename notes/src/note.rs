//! The curve's points and the sung notes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub seconds: f64,
    /// The fractional MIDI pitch, where somebody sings.
    pub pitch: Option<f32>,
    pub confidence: f32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub span: Range<f64>,
    /// The fractional MIDI pitch of its centre.
    pub pitch: f32,
    pub velocity: u8,
    pub lead: bool,
}

impl Point {
    pub fn of(point: &descant_engine::PitchPoint, rate: f64) -> Self {
        Self {
            seconds: point.time as f64 / rate,
            pitch: point.pitch(),
            confidence: point.confidence,
        }
    }
}

impl Note {
    pub fn of(note: &descant_engine::Note, rate: f64) -> Self {
        let span = note.onset as f64 / rate..note.offset as f64 / rate;
        Self { span, pitch: note.pitch, velocity: note.velocity, lead: note.lead }
    }

    pub fn length(&self) -> f64 {
        self.span.end - self.span.start
    }
}
