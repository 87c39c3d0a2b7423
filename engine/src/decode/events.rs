//! Decodes the lead into low-latency note events, each emitted as soon as its key is known.

use super::frame::Frame;
use super::keys::{Plane, Trigger};
use super::sounding::{Sink, Sounding};

/// A new note starts when the onset head exceeds `ONSET_THRESHOLD` within `ONSET_RADIUS` semitones.
const ONSET_THRESHOLD: f32 = 0.35;
const ONSET_RADIUS: f32 = 1.5;
/// An onset does not retrigger a note within this many seconds of its start.
const MIN_AGE: f64 = 0.15;
/// A note's `On` waits until the pitch changes by less than `STEADY` semitones per second, between
/// these two numbers of seconds, because the start of a scoop would give the wrong key.
const STEADY: f32 = 10.0;
const WAIT: [f64; 2] = [0.035, 0.1];
/// The longest unvoiced gap within a note, in seconds.
const MAX_GAP: f64 = 0.02;
/// (semitones, seconds): a new note starts once the pitch has been this far to one side this long.
/// The first limit outlasts half a cycle of vibrato, and the second is wider than any vibrato.
const DEPARTURES: [(f32, f64); 2] = [(0.65, 0.15), (1.8, 0.03)];

pub(super) struct EventDecoder {
    hop: f64,
    note: Option<Sounding>,
    trigger: Trigger,
    previous: Option<f32>,
    /// The end of the latest voiced frame, in seconds.
    voiced_until: f64,
    /// For how many seconds the pitch has been beyond each of `DEPARTURES`; negative if below.
    away: [f64; 2],
}

impl EventDecoder {
    pub fn new(hop: f64) -> Self {
        Self {
            hop,
            note: None,
            trigger: Trigger::default(),
            previous: None,
            voiced_until: 0.0,
            away: [0.0; 2],
        }
    }

    /// The pitch of the current note.
    pub fn pitch(&self) -> Option<f32> {
        self.note.as_ref()?.pitch()
    }

    pub fn push(&mut self, frame: &Frame, sink: &mut Sink) {
        let previous = std::mem::replace(&mut self.previous, frame.pitch);
        let Some(pitch) = frame.pitch else {
            if frame.time - self.voiced_until > MAX_GAP {
                self.finish(frame.time, sink);
            }
            return;
        };
        let onset =
            frame.keys.as_ref().map_or(0.0, |keys| keys.near(Plane::Onset, pitch, ONSET_RADIUS));
        let is_onset = self.trigger.fires(onset, ONSET_THRESHOLD);
        let start = match &self.note {
            None => Some(frame.time - 0.5 * self.hop),
            Some(note) if is_onset && frame.time - note.onset > MIN_AGE => Some(frame.time),
            Some(_) => self.departure(pitch).map(|lasted| frame.time + 0.5 * self.hop - lasted),
        };
        self.voiced_until = frame.time + 0.5 * self.hop;
        if let Some(start) = start {
            self.finish(start, sink);
            self.note = Some(Sounding::new(start, true));
        }
        let Some(note) = &mut self.note else { return };
        let steady =
            previous.is_some_and(|previous| (pitch - previous).abs() < STEADY * self.hop as f32);
        let age = frame.time - note.onset;
        if note.is_announced() || (steady && age >= WAIT[0]) || age > WAIT[1] {
            note.add_frame(pitch, frame.power);
            // The sounding head gives the note that a scoop is heading for.
            let ahead = frame.keys.as_ref().map_or(0.0, |keys| keys.sounding_near(pitch).1);
            note.announce(pitch + ahead, sink);
        }
    }

    /// Returns how many seconds ago the pitch left the note, once one of `DEPARTURES` is met.
    fn departure(&mut self, pitch: f32) -> Option<f64> {
        let distance = pitch - self.pitch()?;
        let step = self.hop.copysign(distance.into());
        let mut confirmed = None;
        for (away, (semitones, seconds)) in self.away.iter_mut().zip(DEPARTURES) {
            // The count starts again when the pitch changes sides.
            let so_far = if *away * step >= 0.0 { *away } else { 0.0 };
            *away = if distance.abs() <= semitones { 0.0 } else { so_far + step };
            confirmed = confirmed.or(Some(away.abs()).filter(|&lasted| lasted >= seconds));
        }
        confirmed
    }

    pub fn finish(&mut self, time: f64, sink: &mut Sink) {
        self.away = [0.0; 2];
        if let Some(note) = self.note.take() {
            note.release(time.min(self.voiced_until), sink);
        }
    }
}
