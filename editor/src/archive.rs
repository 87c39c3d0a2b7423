//! The curve, notes, edits and preferences, packed for a project file.
//!
//! Version 1's `data` is [`Contents`] as JSON, compressed with zlib, in Base64.

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use descant_notes::{Note, Point, TempoMap};
use miniz_oxide::deflate::compress_to_vec_zlib;
use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;
use serde::{Deserialize, Serialize};

use crate::edits::Layer;
use crate::history::{ALWAYS, Axis, History, KEPT_SECONDS, Track};
use crate::preferences::{Preferences, SHORTEST_NOTES, TOLERANCES};

pub const VERSION: u32 = 1;
/// Many times what two full tracks take, so that only a damaged archive reaches it.
const MAX_BYTES: usize = 64 << 20;
const MAX_POINTS: usize = 1000 * KEPT_SECONDS;
/// Pitch is kept to half a cent, and confidence to a percent.
const PITCH_STEPS: f32 = 200.0;
const CONFIDENCE_STEPS: f32 = 100.0;
/// A point belongs to a run if it is within this many seconds of its place there.
const JITTER: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Archive {
    pub version: u32,
    /// Empty if there is nothing to keep.
    pub data: String,
}

#[derive(Debug, PartialEq)]
pub enum Unreadable {
    Damaged,
    Newer,
}

/// Evenly spaced points.
#[derive(PartialEq, Serialize, Deserialize)]
struct Run {
    start: f64,
    step: f64,
    /// Each is the change from the one before, which compresses better. A pitch of 0 is unvoiced.
    pitches: Vec<i32>,
    confidences: Vec<u8>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct PackedTrack {
    runs: Vec<Run>,
    notes: Vec<Note>,
    edits: Layer,
}

/// A copy of what is to be saved, so that the history is not locked while it is compressed.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    /// The host's timeline, and the roll's own clock.
    tracks: [PackedTrack; 2],
    tempo: TempoMap,
    preferences: Preferences,
}

impl Default for Archive {
    fn default() -> Self {
        Self { version: VERSION, data: String::new() }
    }
}

impl Archive {
    pub fn unpack(&self) -> Result<Contents, Unreadable> {
        let read = || {
            let packed = STANDARD.decode(&self.data).ok()?;
            let text = decompress_to_vec_zlib_with_limit(&packed, MAX_BYTES).ok()?;
            serde_json::from_slice(&text).ok().filter(Contents::is_valid)
        };
        match self.version {
            VERSION if self.data.is_empty() => Ok(Contents::default()),
            VERSION => read().ok_or(Unreadable::Damaged),
            0 => Err(Unreadable::Damaged),
            _ => Err(Unreadable::Newer),
        }
    }
}

impl Contents {
    pub fn of(history: &History, preferences: Preferences) -> Self {
        let tracks = [Axis::Song, Axis::Free].map(|axis| {
            let track = history.track(axis);
            let runs = if track.has_singing() { runs(track.points(ALWAYS)) } else { Vec::new() };
            PackedTrack {
                runs,
                notes: history.notes(axis, ALWAYS),
                edits: track.edits.layer.clone(),
            }
        });
        let tempo =
            if tracks[0].runs.is_empty() { TempoMap::default() } else { history.tempo.clone() };
        Self { tracks, tempo, preferences }
    }

    /// Without the curve and the notes, for a file from which they can be made again.
    pub fn of_edits(history: &History, preferences: Preferences) -> Self {
        let edits = history.track(Axis::Song).edits.layer.clone();
        let tracks = [PackedTrack { edits, ..Default::default() }, PackedTrack::default()];
        Self { tracks, preferences, ..Self::default() }
    }

    pub fn pack(&self) -> Archive {
        let text = serde_json::to_vec(self).ok().filter(|_| *self != Self::default());
        let data = text.map(|text| STANDARD.encode(compress_to_vec_zlib(&text, 4)));
        Archive { version: VERSION, data: data.unwrap_or_default() }
    }

    /// Replaces all that `history` has recorded, and returns the preferences.
    pub fn restore(self, history: &mut History) -> Preferences {
        history.tempo = self.tempo;
        history.replace(self.tracks.map(PackedTrack::into_track));
        self.preferences
    }

    fn is_valid(&self) -> bool {
        self.tracks.iter().all(PackedTrack::is_valid)
            && self.tempo.is_valid()
            && TOLERANCES.contains(&self.preferences.tolerance)
            && SHORTEST_NOTES.contains(&self.preferences.shortest_note)
    }
}

fn runs<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<Run> {
    let (mut runs, mut previous) = (Vec::<Run>::new(), 0);
    for &Point { seconds, pitch, confidence } in points {
        let goes_on = runs.last_mut().is_some_and(|run| {
            if run.pitches.len() == 1 && seconds - run.start < 1.0 {
                run.step = seconds - run.start;
            }
            (run.start + run.pitches.len() as f64 * run.step - seconds).abs() < JITTER
        });
        if !goes_on {
            runs.push(Run {
                start: seconds,
                step: 0.0,
                pitches: Vec::new(),
                confidences: Vec::new(),
            });
            previous = 0;
        }
        let Some(run) = runs.last_mut() else { continue };
        let pitch = pitch.map_or(0, |pitch| (pitch * PITCH_STEPS).round() as i32);
        run.pitches.push(pitch - std::mem::replace(&mut previous, pitch));
        run.confidences.push((confidence * CONFIDENCE_STEPS).round() as u8);
    }
    runs
}

impl PackedTrack {
    fn is_valid(&self) -> bool {
        let is_span = |span: &Range<f64>| {
            ALWAYS.start < span.start && span.start <= span.end && span.end < ALWAYS.end
        };
        let is_note = |note: &Note| is_span(&note.span) && note.pitch.abs() < 200.0;
        let is_run = |run: &Run| ALWAYS.contains(&run.start) && (0.0..=1.0).contains(&run.step);
        self.runs.iter().all(is_run)
            && self.runs.iter().map(|run| run.pitches.len()).sum::<usize>() <= MAX_POINTS
            && self.notes.iter().chain(&self.edits.hidden).all(is_note)
            && self
                .edits
                .notes
                .iter()
                .all(|it| is_span(&it.span) && is_note(&it.sung) && it.key < 128)
    }

    fn into_track(self) -> Track {
        let mut track = Track::default();
        for Run { start, step, pitches, confidences } in self.runs {
            let mut steps = 0_i32;
            for (index, (change, confidence)) in pitches.into_iter().zip(confidences).enumerate() {
                steps = steps.saturating_add(change);
                let pitch = (steps != 0).then(|| (steps as f32 / PITCH_STEPS).clamp(0.0, 200.0));
                let (seconds, confidence) =
                    (start + index as f64 * step, f32::from(confidence) / CONFIDENCE_STEPS);
                track.write(Point { seconds, pitch, confidence }, 0.0);
            }
        }
        self.notes.into_iter().for_each(|note| track.add(note));
        track.edits.layer = self.edits;
        track
    }
}
