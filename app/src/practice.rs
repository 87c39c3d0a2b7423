//! Compares somebody who sings along with the record, note by note and try by try.

use std::ops::Range;

use descant_editor::history::Track;
use descant_editor::score::{Closeness, SHORTEST_JUDGED, interval, median};
use descant_notes::Note;

/// A jump of more seconds than this, either way, starts a new try.
const JUMP: f64 = 0.25;
/// A note counts as sung if there is a pitch for this share of it.
const LEAST_SUNG: f64 = 0.4;
/// The curve moves to another octave only beyond this many semitones, so that it does not flicker.
const OCTAVE_HYSTERESIS: f32 = 7.0;
/// A wrong note counts as this many cents off, and so does one that was not sung.
const WORST_CENTS: i32 = 100;
/// The timing is found in these milliseconds, from the last so many sung points.
const DELAYS: Range<i32> = -200..201;
const DELAY_STEP: usize = 5;
const TIMED_POINTS: Range<usize> = 50..500;

/// One pass through a loop, or through the song.
#[derive(Clone, Debug, Default)]
pub struct Try {
    /// For each note that has gone by, how far off it was, if it was sung.
    pub cents: Vec<Option<i32>>,
    /// By how many milliseconds the singer follows the record.
    pub delay: Option<i32>,
}

impl Try {
    pub fn within(&self, tolerance: u8) -> usize {
        self.cents.iter().flatten().filter(|cents| cents.abs() <= tolerance.into()).count()
    }

    /// The median of the sung notes' cents.
    pub fn bias(&self) -> Option<i32> {
        median(self.cents.iter().flatten().map(|&it| it as f32).collect()).map(|it| it as i32)
    }

    /// The mean distance from the notes, in cents.
    pub fn error(&self) -> i32 {
        let errors = self.cents.iter().map(|it| it.map_or(WORST_CENTS, i32::abs).min(WORST_CENTS));
        errors.sum::<i32>() / self.cents.len().max(1) as i32
    }
}

#[derive(Default)]
pub struct Practice {
    pub closeness: Closeness,
    pub current: Try,
    /// The whole tries at the present loop.
    pub tries: Vec<Try>,
    looped: Option<Range<f64>>,
    /// The times that the current try has covered, and its sung times and pitches.
    covered: Option<Range<f64>>,
    sung: Vec<(f64, f32)>,
    /// The semitones, whole octaves, that bring the singer to the record.
    transposition: f32,
}

impl Practice {
    pub fn set_loop(&mut self, looped: Option<Range<f64>>) {
        if self.looped != looped {
            let closeness = std::mem::take(&mut self.closeness);
            *self =
                Self { closeness, looped, transposition: self.transposition, ..Self::default() };
        }
    }

    /// The singer's `pitch` in the octave of the record.
    pub fn transposed(&self, pitch: f32) -> f32 {
        pitch + self.transposition
    }

    /// Takes what was sung while the `record` was heard at `seconds`.
    pub fn hear(&mut self, seconds: f64, pitch: Option<f32>, record: &Track) {
        if self.covered.as_ref().is_some_and(|covered| (seconds - covered.end).abs() > JUMP) {
            self.finish_try();
        }
        if let Some(pitch) = pitch {
            self.sung.push((seconds, pitch));
            self.follow_octave(seconds, pitch, record);
        }
        let Range { start, end } = self.covered.clone().unwrap_or(seconds..seconds);
        self.covered = Some(start..seconds.max(end));
        let has_ended = |note: &&Note| {
            let is_whole = note.span.start > start - JUMP && note.span.end <= seconds;
            is_whole && note.lead && note.length() >= SHORTEST_JUDGED
        };
        for note in record.notes(end..seconds).filter(has_ended) {
            let cents = self.cents(note, record);
            self.closeness.set(note, cents);
            self.current.cents.push(cents);
            self.current.delay = self.delay(record);
        }
    }

    fn finish_try(&mut self) {
        let (finished, covered) = (std::mem::take(&mut self.current), self.covered.take());
        let is_whole = covered.zip(self.looped.as_ref()).is_some_and(|(covered, looped)| {
            covered.start < looped.start + JUMP && covered.end > looped.end - JUMP
        });
        if is_whole && finished.bias().is_some() {
            self.tries.push(finished);
        }
        self.sung.clear();
    }

    fn follow_octave(&mut self, seconds: f64, pitch: f32, record: &Track) {
        let distance = |note: &&Note| (note.span.start - seconds).max(seconds - note.span.end);
        let near = record.notes(seconds - 1.0..seconds + 1.0);
        if let Some(note) = near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
            && (self.transposed(pitch) - note.pitch).abs() > OCTAVE_HYSTERESIS
        {
            self.transposition = 12.0 * ((note.pitch - pitch) / 12.0).round();
        }
    }

    /// The median distance from the record's curve, so that its scoops and vibrato may be followed.
    fn cents(&self, note: &Note, record: &Track) -> Option<i32> {
        let sung = &self.sung[self.sung.partition_point(|(time, _)| *time < note.span.start)..];
        let wanted = record.points(note.span.clone()).filter(|point| point.pitch.is_some()).count();
        let differences = differences(sung, record, 0.0);
        let is_sung = differences.len() as f64 >= LEAST_SUNG * wanted as f64;
        median(differences).filter(|_| is_sung).map(|it| (100.0 * it).round() as i32)
    }

    /// The delay at which the two curves are most nearly parallel.
    fn delay(&self, record: &Track) -> Option<i32> {
        let sung = &self.sung[self.sung.len().saturating_sub(TIMED_POINTS.end)..];
        let spread = |delay: i32| {
            let differences = differences(sung, record, f64::from(delay) / 1e3);
            let (count, bias) = (differences.len(), median(differences.clone())?);
            let sum: f32 = differences.iter().map(|it| (it - bias).abs().min(1.0)).sum();
            (count >= TIMED_POINTS.start).then_some((delay, sum / count as f32))
        };
        let spreads = DELAYS.step_by(DELAY_STEP).filter_map(spread);
        spreads.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(delay, _)| delay)
    }
}

/// The sung pitches minus the record's `delay` seconds earlier, in semitones and without octaves.
fn differences(sung: &[(f64, f32)], record: &Track, delay: f64) -> Vec<f32> {
    let difference =
        |&(time, pitch): &(f64, f32)| Some(interval(record.pitch_at(time - delay)?, pitch));
    sung.iter().filter_map(difference).collect()
}
