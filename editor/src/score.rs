//! The notes as they will be exported, each with its intonation.

use std::collections::BTreeMap;

use descant_notes::{Choices, Found, Note, Point, Rules, Scale, TempoMap, Tonality, Written};

pub use crate::compare::{Take, interval, median};
use crate::history::{ALWAYS, Axis, History};
use crate::preferences::Preferences;

/// A shorter note is mostly its scoop, and has no centre to judge.
pub const SHORTEST_JUDGED: f64 = 0.15;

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
    Unjudged,
}

/// How a note was sung, whatever has been done to it since.
#[derive(Clone, Copy, Debug)]
pub struct Intonation {
    /// The key that the singer aimed at, and the note's centre from it.
    pub target: i32,
    pub cents: i32,
    pub verdict: Verdict,
}

/// How many cents somebody who sings along was from each note.
#[derive(Clone, Debug, Default)]
pub struct Closeness(BTreeMap<u64, Option<i32>>);

impl Closeness {
    /// `cents` is `None` for a note that was not sung.
    pub fn set(&mut self, note: &Note, cents: Option<i32>) {
        self.0.insert(note.span.start.to_bits(), cents);
    }

    fn of(&self, note: &Note) -> Option<i32> {
        *self.0.get(&note.span.start.to_bits())?
    }
}

pub struct Score {
    /// In order.
    pub notes: Vec<Written>,
    pub found: Found,
    pub tempo: TempoMap,
    pub controls: Controls,
    /// If somebody sings along, that voice is judged in place of the record's.
    pub(crate) closeness: Option<Closeness>,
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
        let choices = Choices {
            // A4 at 440 Hz is the control left alone, like the command without `--a4`.
            tuning: Some(controls.reference).filter(|semitones| semitones.abs() > 1e-3),
            key: is_chosen.then_some(controls.tonality),
            snap: controls.snap,
            quantise: preferences.quantise,
            shortest_milliseconds: preferences.shortest_note,
        };
        let rules = Rules::new(choices, found);
        let notes = rules.apply(track.edits.over(history.notes(axis, ALWAYS), &rules), &tempo);
        let tolerance = preferences.tolerance.into();
        Self { notes, found, tempo, controls, closeness: None, rules, tolerance }
    }

    pub fn intonation(&self, note: &Note) -> Intonation {
        let target = match self.controls.tonality.scale {
            Scale::Chromatic => self.rules.key_of(note.pitch).into(),
            _ => self.controls.tonality.nearest(note.pitch - self.rules.tuning),
        };
        let semitones = note.pitch - self.controls.reference - target as f32;
        let cents = match &self.closeness {
            Some(closeness) => closeness.of(note),
            None => Some((100.0 * semitones).round() as i32),
        };
        let verdict = match cents.filter(|_| note.length() >= SHORTEST_JUDGED) {
            None => Verdict::Unjudged,
            Some(cents) if cents.abs() > self.tolerance => Verdict::Out,
            Some(_) => Verdict::InTune,
        };
        Intonation { target, cents: cents.unwrap_or(0), verdict }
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

    /// How many notes the count of those out of tune is given against: all, or those that whoever sings
    /// along has sung.
    pub fn counted(&self) -> usize {
        let is_judged = |note: &Written| self.intonation(&note.sung).verdict != Verdict::Unjudged;
        self.notes.iter().filter(|note| self.closeness.is_none() || is_judged(note)).count()
    }

    /// Such as `D4 -36 cents`.
    pub fn describe(&self, note: &Note) -> String {
        let Intonation { target, cents, verdict } = self.intonation(note);
        let name = self.controls.tonality.name(target);
        let is_unsung = verdict == Verdict::Unjudged && self.closeness.is_some();
        if is_unsung { name } else { format!("{name} {cents:+} cents") }
    }

    /// The lead's notes as they were sung, for another roll to compare with.
    pub fn take_of(
        history: &History,
        name: String,
        number: usize,
        curves: [Vec<Point>; 2],
    ) -> Take {
        let mut notes = history.notes(Axis::Song, ALWAYS);
        notes.retain(|note| note.lead);
        notes.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        Take { name, number, notes, curves }
    }
}
