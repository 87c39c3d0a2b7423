//! Puts one window's changes into what another window has stored meanwhile.
//!
//! `base` is what this window last read or wrote, `ours` is what it has now, and `theirs` is what
//! the file holds. Where both have changed the same thing, ours is the later change, and wins.

use descant_editor::archive::{Archive, Contents};
use descant_notes::{Note, Written};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, from_value, to_value};

/// Where the stored roll has its edits and its preferences.
const EDITS: &str = "/tracks/0/edits";
const PREFERENCES: &str = "/preferences";

/// `theirs`, with each field of a struct in which `ours` differs from `base`.
pub fn fields<T: Clone + Serialize + DeserializeOwned>(base: &T, ours: &T, theirs: &T) -> T {
    let merge = || {
        let [base, ours, theirs] = [base, ours, theirs].map(|value| to_value(value).ok());
        let (base, ours, mut merged) = (base?, ours?, theirs?);
        for (name, value) in ours.as_object()?.iter().filter(|(name, value)| base[name] != **value)
        {
            merged[name] = value.clone();
        }
        from_value(merged).ok()
    };
    merge().unwrap_or_else(|| ours.clone())
}

/// The edited notes, as the roll stores them.
#[derive(Serialize, Deserialize)]
pub struct NoteEdits {
    /// The sung notes that were changed or deleted, in order.
    pub hidden: Vec<Note>,
    notes: Vec<Written>,
}

fn unpack(roll: &Archive) -> Option<Value> {
    to_value(roll.unpack().ok()?).ok()
}

/// Whether two sung notes are the same, or one was split or joined from the other.
fn overlap(a: &Note, b: &Note) -> bool {
    let is_same_voice = a.lead == b.lead && (a.lead || (a.pitch - b.pitch).abs() < 1.0);
    is_same_voice && a.span.start < b.span.end && b.span.start < a.span.end
}

/// The items that only one of two lists has.
fn differing<'a, T: PartialEq>(a: &'a [T], b: &'a [T]) -> impl Iterator<Item = &'a T> {
    a.iter().filter(|item| !b.contains(item)).chain(b.iter().filter(|item| !a.contains(item)))
}

impl NoteEdits {
    pub fn of(roll: &Archive) -> Option<Self> {
        Self::deserialize(unpack(roll)?.pointer(EDITS)?).ok()
    }

    fn sung(&self) -> impl Iterator<Item = &Note> {
        self.hidden.iter().chain(self.notes.iter().map(|note| &note.sung))
    }

    /// Each sung note that this window has changed is as it has it, and every other as in `theirs`.
    fn merge(base: &Self, ours: &Self, theirs: &Self) -> Self {
        let moved = differing(&base.notes, &ours.notes).map(|note| &note.sung);
        let mut changed = Vec::from_iter(differing(&base.hidden, &ours.hidden).chain(moved));
        // Notes that either window has joined, and the parts of a split one, go together.
        while let Some(note) = ours.sung().chain(theirs.sung()).find(|note| {
            !changed.contains(note) && changed.iter().any(|other| overlap(note, other))
        }) {
            changed.push(note);
        }
        let mut merged = Self { hidden: Vec::new(), notes: Vec::new() };
        for (edits, is_ours) in [(ours, true), (theirs, false)] {
            let is_taken = |note: &Note| changed.contains(&note) == is_ours;
            merged.hidden.extend(edits.hidden.iter().filter(|note| is_taken(note)).cloned());
            merged.notes.extend(edits.notes.iter().filter(|note| is_taken(&note.sung)).cloned());
        }
        merged.hidden.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        merged
    }
}

/// Merges the edits note by note, and the preferences one by one.
pub fn roll(base: &Archive, ours: &Archive, theirs: &Archive) -> Archive {
    let merge = || {
        let [a, b, c] = [base, ours, theirs].map(NoteEdits::of);
        let edits = NoteEdits::merge(&a?, &b?, &c?);
        let [a, b, c] =
            [base, ours, theirs].map(|roll| unpack(roll)?.pointer(PREFERENCES).cloned());
        let mut merged = unpack(theirs)?;
        *merged.pointer_mut(PREFERENCES)? = fields(&a?, &b?, &c?);
        *merged.pointer_mut(EDITS)? = to_value(edits).ok()?;
        Some(from_value::<Contents>(merged).ok()?.pack())
    };
    merge().unwrap_or_else(|| ours.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Notes are sung a second long, from each whole second. Each edit covers some of them, and has
    /// a key unless it deletes them.
    fn edits(edits: &[(u8, u8, Option<u8>)]) -> NoteEdits {
        let note = |start: u8, end: u8| Note {
            span: start.into()..end.into(),
            pitch: 60.0,
            velocity: 90,
            lead: true,
        };
        let written = |&(start, end, key): &(u8, u8, Option<u8>)| {
            let sung = note(start, end);
            Some(Written { span: sung.span.clone(), key: key?, sung, is_edited: true })
        };
        let hidden = edits.iter().flat_map(|edit| edit.0..edit.1).map(|at| note(at, at + 1));
        NoteEdits { hidden: hidden.collect(), notes: edits.iter().filter_map(written).collect() }
    }

    #[test]
    fn each_note_is_as_the_window_has_it_that_changed_it_last() {
        let (up, down, gone) = ((1, 2, Some(62)), (1, 2, Some(58)), (1, 2, None));
        let (next, joined) = ((2, 3, Some(64)), (1, 3, Some(60)));
        let cases: [[&[_]; 4]; 6] = [
            // The base, ours, theirs, and what they give.
            [&[], &[up], &[next], &[up, next]],
            [&[], &[up], &[down, next], &[up, next]],
            [&[], &[gone], &[up], &[gone]],
            [&[up], &[], &[up, next], &[next]],
            [&[up], &[up, next], &[], &[next]],
            [&[], &[up], &[joined], &[up]],
        ];
        for case in cases {
            let [base, ours, theirs, wanted] = case.map(edits);
            let merged = NoteEdits::merge(&base, &ours, &theirs);
            assert_eq!((merged.hidden, merged.notes), (wanted.hidden, wanted.notes), "{case:?}");
        }
    }
}
