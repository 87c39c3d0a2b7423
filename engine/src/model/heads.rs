//! A network's raw outputs.

use crate::model::contract::{self, Contract, KEYS};

/// A network's outputs, each flattened in row-major order. A head that the model lacks is empty,
/// except `pitch` and `voicing`, which are zeros. [`crate::contract`] gives their meanings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Heads {
    /// `[T, stems, 6, slots]`; for contract 1, `[T, 3, slots]`
    pub mask: Vec<f32>,
    /// `[T, pitch bins]`
    pub pitch: Vec<f32>,
    /// `[T, 1]`
    pub voicing: Vec<f32>,
    /// `[T, top-level stems]`: the stems that are not a part of another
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
    /// Empty if the model has no such head.
    pub activity: &'a [f32],
    pub notes: Option<&'a [f32]>,
}

impl Heads {
    /// How many rows there are.
    pub fn frames(&self) -> usize {
        self.voicing.len()
    }

    /// Each head's name and values.
    pub(crate) fn named(&mut self) -> [(&'static str, &mut Vec<f32>); 5] {
        [
            (contract::MASK, &mut self.mask),
            (contract::PITCH, &mut self.pitch),
            (contract::VOICING, &mut self.voicing),
            (contract::ACTIVITY, &mut self.activity),
            (contract::NOTES, &mut self.notes),
        ]
    }

    pub(crate) fn clear(&mut self) {
        self.named().into_iter().for_each(|(_, head)| head.clear());
    }

    /// Sets every value that is not finite to zero, and says whether there was one.
    pub(crate) fn repair(&mut self) -> bool {
        let mut is_damaged = false;
        for (_, head) in self.named() {
            if head.iter().fold(false, |bad, value| bad | !value.is_finite()) {
                head.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
                is_damaged = true;
            }
        }
        is_damaged
    }

    /// Appends `frames` rows of zeros to each head whose name `wanted` accepts.
    pub(crate) fn append_zeros(
        &mut self,
        contract: &Contract,
        frames: usize,
        wanted: impl Fn(&str) -> bool,
    ) {
        for (name, head) in self.named().into_iter().filter(|(name, _)| wanted(name)) {
            let width: usize = contract.output_shape(name).iter().flatten().product();
            head.resize(head.len() + frames * width, 0.0);
        }
    }

    pub(crate) fn row(&self, frame: usize) -> Row<'_> {
        let heads = [&self.mask, &self.pitch, &self.activity, &self.notes];
        let [mask, pitch, activity, notes] = heads.map(|head| {
            let width = head.len() / self.frames();
            &head[frame * width..][..width]
        });
        let notes = (notes.len() == 3 * KEYS).then_some(notes);
        Row { mask, pitch, voicing: self.voicing[frame], activity, notes }
    }
}
