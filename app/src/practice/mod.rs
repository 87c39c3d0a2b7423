//! Compares somebody who sings along with the record, note by note and try by try.
//!
//! The singer is aligned with the record first, so that lateness does not count as bad pitch.

// A module uses only those above it.
mod marks;
mod moment;

mod line;
mod timing;

#[cfg(test)]
mod tests;

use std::ops::Range;

use descant_editor::history::Track;
use descant_editor::score::{Closeness, interval, median};
use descant_notes::Note;

use line::Line;
pub use marks::{Mark, Marks, Tally};
pub use moment::Sung;
use moment::{Moment, pairs};

/// A jump of more seconds than this, either way, starts a new try.
const JUMP: f64 = 0.25;
/// A note counts as sung if there is a pitch for this share of it.
const LEAST_SUNG: f64 = 0.4;
/// A note is judged when the singer has ended it, and again for this many seconds, as the notes
/// after it make the singer's delay clearer.
const REVIEWED: f64 = 2.0;
/// The moments between two reviews.
const REVIEW_EVERY: usize = 4;
/// About a minute's worth.
const MOMENTS_KEPT: usize = 3000;

/// One pass through a loop, or through a part of the song.
#[derive(Default)]
struct Try {
    marks: Marks,
    /// The places in the song that it has covered.
    covered: Option<Range<f64>>,
}

/// A note that has just gone by.
struct Recent {
    note: Note,
    /// Its place in [`Practice::tries`].
    try_index: usize,
    /// How many moments it lasted, and how many have followed.
    length: usize,
    age: usize,
    is_judged: bool,
}

#[derive(Default)]
pub struct Practice {
    /// Each note's latest mark, for the counts and for the roll.
    pub marks: Marks,
    pub closeness: Closeness,
    /// The last one is going on.
    tries: Vec<Try>,
    /// The present loop, and the index of the first try at it.
    looped: Option<Range<f64>>,
    first_try: usize,
    moments: Vec<Moment>,
    recent: Vec<Recent>,
    /// The seconds by which the singer has lately followed the record.
    delay: f64,
    line: Line,
}

impl Practice {
    pub fn set_loop(&mut self, looped: Option<Range<f64>>) {
        if self.looped != looped {
            (self.looped, self.first_try) = (looped, self.tries.len());
            self.tries.push(Try::default());
        }
    }

    /// The singer's `pitch` in the octave of the record.
    pub fn transposed(&self, pitch: f32) -> f32 {
        pitch + self.line.transposition()
    }

    /// The finished tries at the whole of the present loop.
    pub fn tries(&self) -> Vec<&Marks> {
        let waiting = self.recent.iter().find(|recent| !recent.is_judged);
        let end = waiting.map_or(self.tries.len().saturating_sub(1), |recent| recent.try_index);
        let is_whole = |one: &&Try| {
            one.covered.as_ref().zip(self.looped.as_ref()).is_some_and(|(covered, looped)| {
                covered.start < looped.start + JUMP && covered.end > looped.end - JUMP
            })
        };
        let whole = self.tries[..end].iter().skip(self.first_try).filter(is_whole);
        whole.map(|one| &one.marks).filter(|marks| marks.typical().is_some()).collect()
    }

    /// How the last whole try at the loop went, or else the latest singing.
    pub fn typical(&self) -> Option<Mark> {
        let latest = || self.tries.iter().rev().find_map(|one| one.marks.typical());
        self.tries().last().map_or_else(latest, |marks| marks.typical())
    }

    /// Takes the next point from the microphone, judges `notes` by the curve of the `record`, and
    /// draws the point on `line`.
    pub fn hear(&mut self, sung: Sung, record: &Track, notes: &[Note], line: &mut Track) {
        self.recent.iter_mut().for_each(|recent| recent.age += 1);
        if self.moments.len() == 2 * MOMENTS_KEPT {
            self.moments.drain(..MOMENTS_KEPT);
        }
        sung.position.into_iter().for_each(|position| self.advance(position, notes));
        let wanted = sung.position.and_then(|position| record.pitch_at(position));
        self.moments.push(Moment { sung, wanted });
        if self.moments.len().is_multiple_of(REVIEW_EVERY) {
            self.delay = timing::delay(&self.moments, sung.step, self.delay).unwrap_or(self.delay);
            self.review(sung.step);
        }
        self.line.draw(&self.moments, self.lag(sung.step), line);
    }

    /// The singer's delay, in moments.
    fn lag(&self, step: f64) -> isize {
        (self.delay / step).round() as isize
    }

    /// Moves the try on to `position`, and takes up the lead's notes that have ended on the way.
    fn advance(&mut self, position: f64, notes: &[Note]) {
        let is_near = |covered: &Range<f64>| (position - covered.end).abs() <= JUMP;
        if !self.tries.last().is_some_and(|one| one.covered.as_ref().is_none_or(is_near)) {
            self.tries.push(Try::default());
        }
        let try_index = self.tries.len() - 1;
        let covered = self.tries[try_index].covered.get_or_insert(position..position);
        let has_ended = |Note { span, lead, .. }: &&Note| {
            *lead
                && span.start > covered.start - JUMP
                && (covered.end..position).contains(&span.end)
        };
        for note in notes.iter().filter(has_ended) {
            let is_within = |moment: &&Moment| {
                moment.sung.position.is_none_or(|position| note.span.contains(&position))
            };
            let length = self.moments.iter().rev().take_while(is_within).count();
            let note = note.clone();
            self.recent.push(Recent { note, try_index, length, age: 1, is_judged: false });
        }
        covered.end = covered.end.max(position);
    }

    fn review(&mut self, step: f64) {
        let (lag, milliseconds_late) = (self.lag(step), 5 * (200.0 * self.delay).round() as i32);
        for recent in self.recent.iter_mut().filter(|recent| recent.age as isize >= lag) {
            let end = self.moments.len() - recent.age;
            let cents = cents(&self.moments, end.saturating_sub(recent.length)..end, lag);
            let mark = cents.map(|cents| Mark { cents, milliseconds_late });
            self.closeness.set(&recent.note, cents);
            self.marks.set(&recent.note, mark);
            self.tries[recent.try_index].marks.set(&recent.note, mark);
            recent.is_judged = true;
        }
        self.recent.retain(|recent| (recent.age as f64) * step < REVIEWED);
    }
}

/// The singer's median distance from the record's curve during a `note`, so that its scoops and its
/// vibrato may be followed. The singer is `lag` moments late.
fn cents(moments: &[Moment], note: Range<usize>, lag: isize) -> Option<i32> {
    let wanted = moments[note.clone()].iter().filter(|moment| moment.wanted.is_some()).count();
    let sung = note.start.saturating_add_signed(lag)..note.end.saturating_add_signed(lag);
    let intervals = Vec::from_iter(pairs(moments, sung, lag).map(|(from, to)| interval(from, to)));
    let is_sung = intervals.len() as f64 >= LEAST_SUNG * wanted as f64;
    median(intervals).filter(|_| is_sung).map(|semitones| (100.0 * semitones).round() as i32)
}
