//! The notes as they will be exported, each with its intonation.

use descant_notes::{Found, Note, Rules, Scale, TempoMap, Tonality, Written};

pub use crate::compare::Take;
use crate::history::{ALWAYS, Axis, History};
use crate::preferences::Preferences;

/// A shorter note is mostly its scoop, and has no centre to judge.
const SHORTEST_JUDGED: f64 = 0.15;

/// What the host's parameters and the menus say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controls {
    pub tonality: Tonality,
    /// Semitones from 440 Hz to the A4 reference.
    pub reference: f32,
    pub snap: bool,
    pub no_bends: bool,
    /// In semitones.
    pub bend_range: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    InTune,
    Out,
    TooShort,
}

/// How a note was sung, whatever has been done to it since.
#[derive(Clone, Copy, Debug)]
pub struct Intonation {
    /// The key that the singer aimed at, and the note's centre from it.
    pub target: i32,
    pub cents: i32,
    pub verdict: Verdict,
}

pub struct Score {
    /// In order.
    pub notes: Vec<Written>,
    pub found: Found,
    pub tempo: TempoMap,
    pub controls: Controls,
    pub(crate) rules: Rules,
    tolerance: i32,
}

impl Score {
    pub fn of(
        history: &History,
        axis: Axis,
        controls: Controls,
        preferences: &Preferences,
    ) -> Self {
        let (track, tempo) = (history.track(axis), history.tempo_on(axis));
        let found = Found::in_notes(track.notes(ALWAYS), controls.reference);
        let is_chosen = controls.snap || controls.tonality.scale != Scale::Chromatic;
        let rules = Rules {
            tuning: found.tuning.unwrap_or(controls.reference),
            key: if is_chosen { Some(controls.tonality) } else { found.key },
            snap: controls.snap,
            quantise: preferences.quantise,
            shortest: f64::from(preferences.shortest_note) / 1e3,
        };
        let notes = rules.apply(track.edits.over(history.notes(axis, ALWAYS), &rules), &tempo);
        Self { notes, found, tempo, controls, rules, tolerance: preferences.tolerance.into() }
    }

    pub fn intonation(&self, note: &Note) -> Intonation {
        let target = match self.controls.tonality.scale {
            Scale::Chromatic => self.rules.key_of(note.pitch).into(),
            _ => self.controls.tonality.nearest(note.pitch - self.rules.tuning),
        };
        let cents = (100.0 * (note.pitch - self.controls.reference - target as f32)).round() as i32;
        let verdict = match (note.length() < SHORTEST_JUDGED, cents.abs() > self.tolerance) {
            (true, _) => Verdict::TooShort,
            (_, true) => Verdict::Out,
            (_, false) => Verdict::InTune,
        };
        Intonation { target, cents, verdict }
    }

    /// The notes that are out of tune: the worst first, or in order.
    pub fn out_of_tune(&self, worst_first: bool) -> Vec<&Written> {
        let is_out = |note: &&Written| self.intonation(&note.sung).verdict == Verdict::Out;
        let mut notes: Vec<_> = self.notes.iter().filter(is_out).collect();
        if worst_first {
            notes.sort_by_cached_key(|note| -self.intonation(&note.sung).cents.abs());
        }
        notes
    }

    /// Such as `D4 -36 cents`.
    pub fn describe(&self, note: &Note) -> String {
        let Intonation { target, cents, .. } = self.intonation(note);
        format!("{} {cents:+} cents", self.controls.tonality.name(target))
    }

    /// The lead's notes as they were sung, for another roll to compare with.
    pub fn take_of(history: &History, name: String, number: usize) -> Take {
        let mut notes = history.notes(Axis::Song, ALWAYS);
        notes.retain(|note| note.lead);
        notes.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        Take { name, number, notes }
    }
}
