//! Copies scattered values into one piece.

use std::collections::BTreeMap;

use super::plan::{Operands, Span};

/// Spans that are shorter than this on average cost more to find than to copy.
pub const SHORT: usize = 8;

/// Copies pieces of one length by a table of offsets. Several sources are first joined in scratch.
pub struct Gather {
    sources: Vec<Span>,
    /// Where each piece starts in the joined sources.
    places: Vec<u32>,
    /// The length of a piece: 4, 2 or 1.
    piece: u32,
}

/// Writes `parts` one after the other.
pub fn join<'a>(parts: impl Iterator<Item = &'a [f32]>, mut output: &mut [f32]) {
    for part in parts {
        let Some(place) = output.split_off_mut(..part.len()) else { return };
        // A short copy of a known length is an instruction or two, not a call.
        match part.len() {
            16 => place[..16].copy_from_slice(&part[..16]),
            32 => place[..32].copy_from_slice(&part[..32]),
            _ => place.copy_from_slice(part),
        }
    }
}

fn pick<const LENGTH: usize>(values: &[f32], places: &[u32], output: &mut [f32]) {
    for (piece, &place) in output.as_chunks_mut::<LENGTH>().0.iter_mut().zip(places) {
        piece.copy_from_slice(&values[place as usize..place as usize + LENGTH]);
    }
}

impl Gather {
    /// An equivalent of [`join`] of `parts`, or `None` if `join` is faster.
    pub fn new(parts: &[Span]) -> Option<Self> {
        let length: usize = parts.iter().map(|part| part.length as usize).sum();
        (length < SHORT * parts.len()).then_some(())?;
        let mut extents = BTreeMap::new();
        for part in parts {
            let extent = extents.entry(part.buffer).or_insert(0);
            *extent = (part.start + part.length).max(*extent);
        }
        let (mut sources, mut starts, mut joined) = (Vec::new(), BTreeMap::new(), 0);
        for (buffer, length) in extents {
            sources.push(Span { buffer, start: 0, length });
            starts.insert(buffer, joined);
            joined += length;
        }
        let divides = |piece: &u32| parts.iter().all(|part| part.length.is_multiple_of(*piece));
        let piece = [4, 2].into_iter().find(divides).unwrap_or(1);
        let pieces = |part: &Span| {
            let start = starts[&part.buffer] + part.start;
            (start..start + part.length).step_by(piece as usize)
        };
        let gather = Self { sources, places: parts.iter().flat_map(pieces).collect(), piece };
        (gather.scratch() <= SHORT * length).then_some(gather)
    }

    /// The operands of [`Self::run`].
    pub fn sources(&self) -> Vec<Span> {
        self.sources.clone()
    }

    /// How long [`Operands::scratch`] must be.
    pub fn scratch(&self) -> usize {
        match &self.sources[..] {
            [_] => 0,
            several => several.iter().map(|source| source.length as usize).sum(),
        }
    }

    pub fn run(&self, operands: Operands<'_>, output: &mut [f32]) {
        let values = if self.sources.len() == 1 {
            operands.at(0)
        } else {
            join(operands.all(), operands.scratch);
            operands.scratch
        };
        match self.piece {
            4 => pick::<4>(values, &self.places, output),
            2 => pick::<2>(values, &self.places, output),
            _ => pick::<1>(values, &self.places, output),
        }
    }
}
