//! The user's changes to the notes. They lie over what was sung, so playing again keeps them.

use std::collections::{HashSet, VecDeque};

use descant_notes::{Note, Rules, Written};
use serde::{Deserialize, Serialize};

const UNDO_STEPS: usize = 100;
/// Two notes of other voices are the same voice within this many semitones.
const SAME_VOICE: f32 = 1.0;

/// Tells a note from the others wherever it is moved: its sung start and pitch, as bits.
pub type Id = (u64, u32);

pub fn id(note: &Written) -> Id {
    (note.sung.span.start.to_bits(), note.sung.pitch.to_bits())
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// The sung notes that were changed or deleted, in order.
    pub hidden: Vec<Note>,
    pub notes: Vec<Written>,
}

#[derive(Clone, Default)]
pub struct Edits {
    pub layer: Layer,
    undo: VecDeque<Layer>,
    redo: Vec<Layer>,
}

impl Edits {
    /// The edited notes, and those of `sung` that no edit hides. Another pass gives slightly other
    /// times, so a note is hidden if its middle lies in a hidden one.
    pub fn over(&self, sung: Vec<Note>, rules: &Rules) -> Vec<Written> {
        let hidden = &self.layer.hidden;
        let longest = hidden.iter().map(Note::length).fold(0.0, f64::max);
        let is_hidden = |note: &Note| {
            let middle = note.span.start.midpoint(note.span.end);
            let earlier =
                hidden[..hidden.partition_point(|it| it.span.start <= middle)].iter().rev();
            earlier.take_while(|it| it.span.start >= middle - longest).any(|it| {
                let is_same_voice =
                    it.lead == note.lead && (it.lead || (it.pitch - note.pitch).abs() < SAME_VOICE);
                is_same_voice && middle < it.span.end
            })
        };
        let shown = sung.into_iter().filter(|note| !is_hidden(note)).map(|note| rules.write(note));
        shown.chain(self.layer.notes.iter().cloned()).collect()
    }

    /// Starts a step that Undo takes back as a whole.
    pub fn begin(&mut self) {
        if self.undo.len() == UNDO_STEPS {
            self.undo.pop_front();
        }
        self.undo.push_back(self.layer.clone());
        self.redo.clear();
    }

    /// Puts `new` in the place of `old`. A drag does this in every frame, with the same `old`.
    pub fn replace(&mut self, old: &[Written], new: impl IntoIterator<Item = Written>) {
        let Layer { hidden, notes } = &mut self.layer;
        let [edited, gone] = [&notes[..], old].map(|it| it.iter().map(id).collect::<HashSet<_>>());
        hidden.extend(old.iter().filter(|it| !edited.contains(&id(it))).map(|it| it.sung.clone()));
        hidden.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        notes.retain(|note| !gone.contains(&id(note)));
        notes.extend(new.into_iter().map(|note| Written { is_edited: true, ..note }));
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        if let Some(layer) = self.undo.pop_back() {
            self.redo.push(std::mem::replace(&mut self.layer, layer));
        }
    }

    pub fn redo(&mut self) {
        if let Some(layer) = self.redo.pop() {
            self.undo.push_back(std::mem::replace(&mut self.layer, layer));
        }
    }
}
