//! A network's raw outputs.

use crate::contract::{self, Contract, KEYS};
use crate::mask;

/// A network's outputs, each flat, row after row. A head that the model lacks is empty.
/// [`crate::contract`] gives their shapes and meanings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Heads {
    /// `[T, 3, slots]`
    pub mask: Vec<f32>,
    /// `[T, pitch bins]`
    pub pitch: Vec<f32>,
    /// `[T, 1]`
    pub voicing: Vec<f32>,
    /// `[T, 1]`
    pub activity: Vec<f32>,
    /// `[T, 3, 88]`
    pub notes: Vec<f32>,
}

/// One frame of [`Heads`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub mask: &'a [f32],
    pub pitch: &'a [f32],
    pub voicing: f32,
    pub activity: Option<f32>,
    pub notes: Option<&'a [f32]>,
}

impl Heads {
    /// How many rows there are.
    pub fn frames(&self) -> usize {
        self.voicing.len()
    }

    /// Each head's name, the values in one of its rows, and all its values.
    pub(crate) fn named(
        &mut self,
        contract: &Contract,
    ) -> [(&'static str, usize, &mut Vec<f32>); 5] {
        [
            (contract::MASK, mask::PLANES * contract.slots.count(), &mut self.mask),
            (contract::PITCH, contract.pitch_grid.bins, &mut self.pitch),
            (contract::VOICING, 1, &mut self.voicing),
            (contract::ACTIVITY, 1, &mut self.activity),
            (contract::NOTES, 3 * KEYS, &mut self.notes),
        ]
    }

    pub(crate) fn row(&self, frame: usize) -> Row<'_> {
        fn of(head: &[f32], frames: usize, frame: usize) -> &[f32] {
            let width = head.len() / frames;
            &head[frame * width..][..width]
        }
        let frames = self.frames();
        Row {
            mask: of(&self.mask, frames, frame),
            pitch: of(&self.pitch, frames, frame),
            voicing: self.voicing[frame],
            activity: self.activity.get(frame).copied(),
            notes: Some(of(&self.notes, frames, frame)).filter(|row| row.len() == 3 * KEYS),
        }
    }
}
