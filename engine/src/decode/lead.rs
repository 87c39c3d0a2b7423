//! The lead's notes: boundaries from the note heads and the voicing, pitch from the curve.

use std::collections::VecDeque;

use super::Frame;
use super::keys::{Keys, Peak, Plane};
use super::sounding::{Score, Sounding};
use crate::contract::KEYS;

/// Peaks of these heights start and end a note.
const ONSET: f32 = 0.3;
const OFFSET: f32 = 0.3;
/// An onset this many semitones from the curve is still the lead's: it may be scooping.
const SCOOP: f32 = 3.5;
/// Onsets closer than this, in seconds, are one.
const SAME_ONSET: f64 = 0.09;
/// The longest break in the voicing that a note outlasts, in seconds.
const LONGEST_BREAK: f64 = 0.05;
/// How long an onset waits for a pitch, in seconds.
const LONGEST_WAIT: f64 = 0.12;
/// A pitch that has lasted this long, in seconds, is a note even without an onset.
const CONFIRM: f64 = 0.05;
/// The curve has moved to another note once it has stayed this far (semitones) from the old one,
/// on one side, for this long (seconds): longer than half a cycle of the slowest vibrato.
const STEP: f32 = 0.6;
const STEP_SECONDS: f64 = 0.15;
/// Before this age, in seconds, a note that moves is a scoop.
const SCOOP_SECONDS: f64 = 0.12;

pub(super) struct Lead {
    hop: f64,
    note: Option<Sounding>,
    /// The newest frames with a pitch, which may yet turn out to belong to the next note.
    pending: VecDeque<Frame>,
    /// The end of the newest frame with a pitch.
    voiced_until: f64,
    /// The newest offset peak since the note began.
    offset: Option<f64>,
    /// Where the last note ended.
    ended: f64,
}

impl Lead {
    pub fn new(hop: f64) -> Self {
        Self {
            hop,
            note: None,
            pending: VecDeque::new(),
            voiced_until: 0.0,
            offset: None,
            ended: 0.0,
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.hop);
    }

    /// The pitch of the note that sounds.
    pub fn pitch(&self) -> Option<f32> {
        self.note.as_ref()?.pitch()
    }

    pub fn push(&mut self, frame: &Frame, keys: Option<&Keys>, score: &mut Score) {
        if let Some(keys) = keys {
            self.follow_heads(frame, keys, score);
        }
        if let Some(pitch) = frame.pitch {
            self.follow_curve(frame, pitch, keys, score);
        } else if let Some(note) = &self.note {
            let deadline = (self.voiced_until + LONGEST_BREAK).max(if note.is_announced() {
                0.0
            } else {
                note.onset + LONGEST_WAIT
            });
            if frame.time > deadline {
                self.finish(frame.time, score);
            }
        }
    }

    fn follow_heads(&mut self, frame: &Frame, keys: &Keys, score: &mut Score) {
        let held = self.pitch().or(frame.pitch);
        let offset = held.and_then(|pitch| keys.peak(Plane::Offset, keys.around(pitch, 1.5)));
        if let Some(peak) = offset.filter(|peak| peak.height > OFFSET) {
            self.offset = Some(peak.time);
        }
        let near = frame.pitch.map_or(0..KEYS, |pitch| keys.around(pitch, SCOOP));
        let Some(Peak { time, height }) = keys.peak(Plane::Onset, near) else { return };
        if height > ONSET {
            match &mut self.note {
                Some(note) if time - note.onset < SAME_ONSET => note.onset = time.max(self.ended),
                _ => self.begin(time, score),
            }
        }
    }

    fn follow_curve(&mut self, frame: &Frame, pitch: f32, keys: Option<&Keys>, score: &mut Score) {
        if self.note.is_none() {
            self.begin(frame.time - 0.5 * self.hop, score);
        }
        self.voiced_until = frame.time + 0.5 * self.hop;
        self.pending.push_back(*frame);
        self.look_for_step(score);
        let Some(note) = &mut self.note else { return };
        let expected = keys
            .and_then(|keys| keys.strongest(Plane::Sounding, keys.around(pitch, SCOOP)))
            .filter(|&(_, strength)| strength > 0.5);
        let age = frame.time - note.onset;
        if !note.is_announced() && (expected.is_some() || age >= CONFIRM) {
            settle(&mut self.pending, f64::INFINITY, note);
            note.announce(expected.map_or(pitch, |(pitch, _)| pitch), score);
        }
    }

    /// Starts a new note where the curve has left the old one, although no head said so.
    fn look_for_step(&mut self, score: &mut Score) {
        let (Some(note), Some(&newest)) = (&mut self.note, self.pending.back()) else { return };
        let held = note.pitch().unwrap_or_default();
        let distance = |frame: &Frame| frame.pitch.unwrap_or(held) - held;
        let side = distance(&newest).signum();
        let away = |frame: &&Frame| {
            distance(frame) * side > STEP && frame.time - note.onset > SCOOP_SECONDS
        };
        let left = self.pending.iter().rev().take_while(away).last().map(|frame| frame.time);
        settle(
            &mut self.pending,
            left.unwrap_or(f64::INFINITY).min(newest.time - 1.5 * self.hop),
            note,
        );
        if let Some(left) = left.filter(|left| newest.time - left >= STEP_SECONDS) {
            self.begin(left - 0.5 * self.hop, score);
        }
    }

    fn begin(&mut self, time: f64, score: &mut Score) {
        self.end(time, score);
        self.note = Some(Sounding::new(time.max(self.ended), true));
    }

    /// Ends the note at `latest`, or earlier if its voice did.
    fn end(&mut self, latest: f64, score: &mut Score) {
        let Some(mut note) = self.note.take() else { return };
        let voice_end = latest.min(self.voiced_until);
        let marked = self.offset.take().filter(|time| (time - voice_end).abs() < 0.1);
        let time = marked.unwrap_or(voice_end).min(latest);
        settle(&mut self.pending, latest, &mut note);
        if note.is_announced() {
            self.ended = time.max(note.onset);
        }
        note.end(time, score);
    }

    pub fn finish(&mut self, time: f64, score: &mut Score) {
        self.end(time, score);
        self.pending.clear();
    }
}

/// Gives `note` the pending frames before `time`.
fn settle(pending: &mut VecDeque<Frame>, time: f64, note: &mut Sounding) {
    while let Some(frame) = pending.pop_front_if(|frame| frame.time < time) {
        note.hear(frame.pitch.unwrap_or_default(), frame.power);
    }
}
