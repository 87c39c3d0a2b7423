//! Decodes the notes of voices other than the lead, from the note heads alone.

use super::frame::Frame;
use super::keys::{Keys, Plane, Trigger};
use super::sounding::{Sink, Sounding};

/// A voice starts above the first strength, and ends below the second.
const STRENGTH: [f32; 2] = [0.5, 0.25];
/// An onset probability above this retriggers a held note.
const RETRIGGER: f32 = 0.4;
/// A voice within this many semitones of the lead is taken to be the lead.
const LEAD_RADIUS: f32 = 1.5;
/// A note ends when its voice moves further than this many semitones from it.
const MAX_DRIFT: f32 = 0.75;
/// A note is reported once it has lasted this long. Shorter ones are mostly the lead's transitions.
const CONFIRM_SECONDS: f64 = 0.09;
const MAX_VOICES: usize = 8;

pub(super) struct Harmony {
    hop: f64,
    notes: Vec<(Sounding, Trigger)>,
}

fn end(note: Sounding, time: f64, sink: &mut Sink) {
    let note = note.release(time, sink);
    sink.output.notes.extend(note);
}

impl Harmony {
    pub fn new(hop: f64) -> Self {
        Self { hop, notes: Vec::new() }
    }

    /// `lead` is the pitch of the lead's current note, which also appears in the note heads.
    pub fn push(&mut self, frame: &Frame, keys: &Keys, lead: Option<f32>, sink: &mut Sink) {
        let edge = frame.time - 0.5 * self.hop;
        let is_lead = |pitch: f32| {
            [lead, frame.pitch].iter().flatten().any(|lead| (lead - pitch).abs() < LEAD_RADIUS)
        };
        let mut voices: Vec<_> = keys.voices().filter(|voice| voice.1 > STRENGTH[1]).collect();
        for (mut note, mut trigger) in std::mem::take(&mut self.notes) {
            let held = note.pitch().unwrap_or_default();
            let found = voices.iter().position(|voice| (voice.0 - held).abs() < MAX_DRIFT);
            // A confirmed note ends if a lead note takes its pitch, but not if only the curve does.
            let taken = lead.is_some_and(|lead| (lead - held).abs() < MAX_DRIFT)
                || (!note.is_announced() && is_lead(held));
            let Some((pitch, _)) = found.map(|index| voices.remove(index)).filter(|_| !taken)
            else {
                end(note, edge, sink);
                continue;
            };
            if trigger.fires(keys.near(Plane::Onset, held, 1.0), RETRIGGER) && note.is_announced() {
                let previous = std::mem::replace(&mut note, Sounding::new(frame.time, false));
                end(previous, frame.time, sink);
            }
            note.add_frame(pitch, frame.power);
            if frame.time - note.onset >= CONFIRM_SECONDS {
                note.announce(held, sink);
            }
            self.notes.push((note, trigger));
        }
        for (pitch, strength) in voices {
            if strength > STRENGTH[0] && !is_lead(pitch) && self.notes.len() < MAX_VOICES {
                let mut note = Sounding::new(edge, false);
                note.add_frame(pitch, frame.power);
                self.notes.push((note, Trigger::default()));
            }
        }
    }

    pub fn finish(&mut self, time: f64, sink: &mut Sink) {
        self.notes.drain(..).for_each(|(note, _)| end(note, time, sink));
    }
}
