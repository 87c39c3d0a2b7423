//! The selected notes, and the edits that the buttons and the keys make to them.

use std::collections::HashSet;

use descant_notes::{Note, Written};

use crate::edits::{Id, id};
use crate::history::Track;
use crate::score::Score;

/// No edit leaves a note with fewer seconds than this.
pub const SHORTEST: f64 = 0.03;

/// How far `notes` can move back, in negative seconds. A file has nothing before its start.
pub fn furthest_back(notes: &[Written]) -> f64 {
    notes.iter().map(|note| -note.span.start).fold(f64::MIN, f64::max).min(0.0)
}

#[derive(Default)]
pub struct Selection {
    ids: HashSet<Id>,
    /// Where a note was last clicked, in seconds. Split cuts there.
    pub cursor: Option<f64>,
}

impl Selection {
    pub fn contains(&self, note: &Written) -> bool {
        self.ids.contains(&id(note))
    }

    pub fn set<'a>(&mut self, notes: impl IntoIterator<Item = &'a Written>) {
        (self.ids, self.cursor) = (notes.into_iter().map(id).collect(), None);
    }

    pub fn toggle(&mut self, note: &Written) {
        if !self.ids.remove(&id(note)) {
            self.ids.insert(id(note));
        }
    }

    /// Deleted notes stay selected, so that Undo brings them back as they were.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// Selects the note after or before the selected ones, in their place or `as_well`.
    pub fn step<'a>(
        &mut self,
        score: &'a Score,
        is_forward: bool,
        as_well: bool,
    ) -> Option<&'a Written> {
        let (notes, is_selected) = (&score.notes, |note: &Written| self.contains(note));
        let around =
            match notes.iter().position(is_selected).zip(notes.iter().rposition(is_selected)) {
                Some((first, last)) => first..last + 1,
                None => {
                    let deleted =
                        self.ids.iter().map(|id| f64::from_bits(id.0)).reduce(f64::min)?;
                    let gap = notes.partition_point(|note| note.span.start < deleted);
                    gap..gap
                }
            };
        let note =
            notes.get(if is_forward { around.end } else { around.start.checked_sub(1)? })?;
        if as_well {
            self.ids.insert(id(note));
        } else {
            self.set([note]);
        }
        Some(note)
    }

    /// In order.
    pub fn notes(&self, score: &Score) -> Vec<Written> {
        score.notes.iter().filter(|note| self.contains(note)).cloned().collect()
    }

    fn edit(&mut self, track: &mut Track, old: &[Written], new: Vec<Written>) {
        if !old.is_empty() {
            if !new.is_empty() {
                self.set(&new);
            }
            track.edits.begin();
            track.edits.replace(old, new);
        }
    }

    pub fn delete(&mut self, score: &Score, track: &mut Track) {
        self.edit(track, &self.notes(score), Vec::new());
    }

    /// Gives each note the key that `change` makes of its own, unless one would leave MIDI's range.
    pub fn transpose(&mut self, score: &Score, track: &mut Track, change: impl Fn(i32) -> i32) {
        let old = self.notes(score);
        let moved = old.iter().map(|note| {
            let key = u8::try_from(change(note.key.into())).ok().filter(|key| *key < 128)?;
            Some(Written { key, ..note.clone() })
        });
        if let Some(new) = moved.collect() {
            self.edit(track, &old, new);
        }
    }

    pub fn nudge(&mut self, score: &Score, track: &mut Track, seconds: f64) {
        let old = self.notes(score);
        let seconds = seconds.max(furthest_back(&old));
        let moved = old.iter().map(|note| Written {
            span: note.span.start + seconds..note.span.end + seconds,
            ..note.clone()
        });
        self.edit(track, &old, moved.collect());
    }

    /// Cuts each note at the cursor, or else in the middle. Each half gets the key that it was sung on.
    pub fn split(&mut self, score: &Score, track: &mut Track) {
        let (mut old, mut new) = (self.notes(score), Vec::new());
        old.retain(|note| note.span.end - note.span.start >= 2.0 * SHORTEST);
        for note in &old {
            let (span, sung) = (&note.span, &note.sung.span);
            let inside =
                self.cursor.filter(|at| (span.start + SHORTEST..span.end - SHORTEST).contains(at));
            let cut = inside.unwrap_or(span.start.midpoint(span.end));
            let sung_cut =
                sung.start + note.sung.length() * (cut - span.start) / (span.end - span.start);
            for (span, sung) in
                [(span.start..cut, sung.start..sung_cut), (cut..span.end, sung_cut..sung.end)]
            {
                let mut pitches: Vec<_> =
                    track.points(sung.clone()).filter_map(|it| it.pitch).collect();
                pitches.sort_by(f32::total_cmp);
                let median = pitches.get(pitches.len() / 2).filter(|_| note.sung.lead);
                let pitch = median.copied().unwrap_or(note.sung.pitch);
                let is_moved = note.key != score.rules.key_of(note.sung.pitch);
                let key = if is_moved { note.key } else { score.rules.key_of(pitch) };
                new.push(Written {
                    span,
                    key,
                    sung: Note { span: sung, pitch, ..note.sung },
                    is_edited: true,
                });
            }
        }
        self.edit(track, &old, new);
    }

    /// Makes one note of the selected ones, or of the only one and the next. The longest gives the key.
    pub fn join(&mut self, score: &Score, track: &mut Track) {
        let selected = self.notes(score);
        let (Some(first), Some(last)) = (selected.first(), selected.last()) else { return };
        let is_its_voice = |note: &&Written| match first.sung.lead {
            true => note.sung.lead,
            false => !note.sung.lead && (self.contains(note) || note.key == first.key),
        };
        let from_first =
            score.notes.iter().skip_while(|note| id(note) != id(first)).filter(is_its_voice);
        let is_wanted =
            |(index, note): &(usize, &Written)| *index < 2 || note.span.start <= last.span.start;
        let old: Vec<_> =
            from_first.enumerate().take_while(is_wanted).map(|(_, it)| it.clone()).collect();
        let longest = old.iter().max_by(|a, b| a.sung.length().total_cmp(&b.sung.length()));
        let Some(mut joined) = longest.filter(|_| old.len() > 1).cloned() else { return };
        for note in &old {
            for (all, own) in
                [(&mut joined.span, &note.span), (&mut joined.sung.span, &note.sung.span)]
            {
                *all = all.start.min(own.start)..all.end.max(own.end);
            }
        }
        self.edit(track, &old, vec![joined]);
    }
}
