//! How each note was sung, and what a pass through the song or a loop adds up to.

use std::collections::BTreeMap;

use descant_editor::score::median;
use descant_notes::Note;

/// A wrong note counts as this many cents off, and so does one that was not sung.
const WORST_CENTS: i32 = 100;

/// How a note was sung, against the record's singer.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub cents: i32,
    pub milliseconds_late: i32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub in_tune: usize,
    pub out_of_tune: usize,
    pub not_sung: usize,
}

/// The notes that have gone by, by their starts. One that was not sung has no mark.
#[derive(Clone, Debug, Default)]
pub struct Marks(BTreeMap<u64, Option<Mark>>);

impl Marks {
    pub fn set(&mut self, note: &Note, mark: Option<Mark>) {
        self.0.insert(note.span.start.to_bits(), mark);
    }

    /// Counts those of `notes` that have gone by.
    pub fn tally(&self, notes: &[Note], tolerance: u8) -> Tally {
        let mut tally = Tally::default();
        for mark in notes.iter().filter_map(|note| self.0.get(&note.span.start.to_bits())) {
            match mark {
                Some(mark) if mark.cents.abs() > tolerance.into() => tally.out_of_tune += 1,
                Some(_) => tally.in_tune += 1,
                None => tally.not_sung += 1,
            }
        }
        tally
    }

    /// The medians over the notes that were sung.
    pub fn typical(&self) -> Option<Mark> {
        let of = |field: fn(&Mark) -> i32| {
            let values = self.0.values().flatten().map(|mark| field(mark) as f32);
            median(values.collect()).map(|value| value as i32)
        };
        let (cents, late) = (of(|mark| mark.cents)?, of(|mark| mark.milliseconds_late)?);
        Some(Mark { cents, milliseconds_late: late })
    }

    /// The mean distance from the notes, in cents.
    pub fn error(&self) -> i32 {
        let error = |mark: &Option<Mark>| mark.map_or(WORST_CENTS, |mark| mark.cents.abs());
        let errors = self.0.values().map(|mark| error(mark).min(WORST_CENTS));
        errors.sum::<i32>() / self.0.len().max(1) as i32
    }
}
