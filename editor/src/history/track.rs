//! A curve and its notes along one time axis, in seconds.

use std::collections::BTreeMap;
use std::ops::Range;

use descant_notes::{Note, Point};

use crate::edits::Edits;

pub const KEPT_SECONDS: usize = 2 * 3600;
/// Every time that a track can hold.
pub const ALWAYS: Range<f64> = -2e9..2e9;
/// The curve is broken between points that are more seconds or semitones apart than this.
pub(crate) const LONGEST_STEP: f64 = 0.11;
pub(crate) const WIDEST_LEAP: f32 = 2.0;

#[derive(Clone, Default)]
struct Second {
    points: Vec<Point>,
    /// When it was last written, as a count of writes.
    written: u64,
}

/// When it is full, the seconds that were played longest ago are dropped.
#[derive(Clone, Default)]
pub struct Track {
    seconds: BTreeMap<i64, Second>,
    notes: Vec<Note>,
    pub(crate) edits: Edits,
    writes: u64,
    pub(super) is_unlimited: bool,
}

fn whole(seconds: f64) -> i64 {
    seconds.floor() as i64
}

/// The pitch at a time between two neighbouring points, if the curve joins them.
pub(crate) fn pitch_between(before: &Point, after: &Point, seconds: f64) -> Option<f32> {
    let (from, to, step) = (before.pitch?, after.pitch?, after.seconds - before.seconds);
    let share = ((seconds - before.seconds) / step) as f32;
    (step <= LONGEST_STEP && (to - from).abs() < WIDEST_LEAP).then_some(from + (to - from) * share)
}

impl Track {
    /// Puts `point` in the place of everything within half a `step` of it.
    pub fn write(&mut self, point: Point, step: f64) {
        // Slightly more than half a step, so that rounding leaves no old point behind.
        self.erase(point.seconds - 0.51 * step..point.seconds + 0.5 * step);
        self.writes += 1;
        let second = self.seconds.entry(whole(point.seconds)).or_default();
        let place = second.points.partition_point(|other| other.seconds < point.seconds);
        second.points.insert(place, point);
        second.written = self.writes;
        // The seconds at both ends may be partly filled.
        if self.seconds.len() > KEPT_SECONDS + 1
            && !self.is_unlimited
            && let Some((&oldest, _)) = self.seconds.iter().min_by_key(|(_, one)| one.written)
        {
            self.erase(oldest as f64..(oldest + 1) as f64);
            self.seconds.remove(&oldest);
        }
    }

    /// Adds a file's next points and notes, which follow all that it has.
    pub fn append(&mut self, points: &[Point], notes: Vec<Note>) {
        for point in points {
            self.seconds.entry(whole(point.seconds)).or_default().points.push(*point);
        }
        self.notes.extend(notes);
    }

    /// Forgets the curve and the notes, and keeps the edits.
    pub fn erase_all(&mut self) {
        self.seconds.clear();
        self.notes.clear();
    }

    /// The pitch between the two points around `seconds`, if they are voiced and on one note.
    pub fn pitch_at(&self, seconds: f64) -> Option<f32> {
        let before = self.points(seconds - LONGEST_STEP..seconds).last()?;
        let after = self.points(seconds..seconds + LONGEST_STEP).next()?;
        pitch_between(before, after, seconds)
    }

    fn erase(&mut self, gone: Range<f64>) {
        if gone.is_empty() {
            return;
        }
        for (_, second) in self.seconds.range_mut(whole(gone.start)..=whole(gone.end)) {
            second.points.retain(|point| !gone.contains(&point.seconds));
        }
        let touched = |note: &mut Note| note.span.start < gone.end && gone.start < note.span.end;
        for note in self.notes.extract_if(.., touched).collect::<Vec<_>>() {
            self.add(Note { span: note.span.start..gone.start, ..note });
            self.add(Note { span: gone.end..note.span.end, ..note });
        }
    }

    pub fn add(&mut self, note: Note) {
        if !note.span.is_empty() {
            self.notes.push(note);
        }
    }

    /// The points within `span`, in order of time.
    pub fn points(&self, span: Range<f64>) -> impl Iterator<Item = &Point> {
        let seconds = self.seconds.range(whole(span.start)..=whole(span.end.max(span.start)));
        let points = seconds.flat_map(|(_, second)| &second.points);
        points.filter(move |point| span.contains(&point.seconds))
    }

    /// The notes that overlap `span`, in no order.
    pub fn notes(&self, span: Range<f64>) -> impl Iterator<Item = &Note> + Clone {
        let overlaps = move |note: &&Note| note.span.start < span.end && span.start < note.span.end;
        self.notes.iter().filter(overlaps)
    }

    /// The span of all points, widened to whole seconds.
    pub fn extent(&self) -> Option<Range<f64>> {
        let (first, last) = (self.seconds.first_key_value()?, self.seconds.last_key_value()?);
        Some(*first.0 as f64..(last.0 + 1) as f64)
    }

    pub fn has_singing(&self) -> bool {
        self.seconds.values().flat_map(|second| &second.points).any(|point| point.pitch.is_some())
    }
}
