//! Draws the singer's line in the record's octave.
//!
//! The line is cut into strokes at rests and leaps, and each stroke is moved as a whole. So the line
//! never changes its octave within a note.

use descant_editor::history::Track;
use descant_editor::score::median;
use descant_notes::Point;

use super::moment::{Moment, Sung, pairs};

/// A stroke ends at a rest of more seconds than this, or at a leap of more semitones.
const LONGEST_REST: f64 = 0.15;
const WIDEST_LEAP: f32 = 6.0;
/// A leap within this many semitones of whole octaves may be the pitch tracker's mistake.
const NEAR_OCTAVES: f32 = 2.0;
/// A stroke moves only if it is more semitones than this from the record, so that it cannot flicker.
const HYSTERESIS: f32 = 7.0;
/// A stroke may move for this many seconds from its start, as the singer's delay becomes clearer.
const SETTLING: f64 = 2.5;

struct Stroke {
    /// How many moments it has, and how many have followed it.
    length: usize,
    age: usize,
    /// The semitones, whole octaves, by which it is moved.
    transposition: f32,
}

#[derive(Default)]
pub struct Line {
    /// Those that may still move, and last the one that is being sung.
    strokes: Vec<Stroke>,
    /// The last pitch that was sung, and the seconds since then.
    last: Option<f32>,
    rest: f64,
}

fn octaves_in(semitones: f32) -> f32 {
    12.0 * (semitones / 12.0).round()
}

impl Line {
    /// The semitones by which the singer is now moved.
    pub fn transposition(&self) -> f32 {
        self.strokes.last().map_or(0.0, |stroke| stroke.transposition)
    }

    /// Draws the last of `moments` on `track`. The singer is `lag` moments late.
    pub fn draw(&mut self, moments: &[Moment], lag: isize, track: &mut Track) {
        let Some(newest) = moments.last() else { return };
        self.extend(&newest.sung);
        let may_move =
            |stroke: &Stroke| ((stroke.length + stroke.age) as f64) * newest.sung.step < SETTLING;
        self.strokes.retain(|stroke| stroke.age == 0 || may_move(stroke));
        for stroke in self.strokes.iter_mut().filter(|stroke| may_move(stroke)) {
            let end = moments.len() - stroke.age;
            let span = end - stroke.length..end;
            let distances = pairs(moments, span.clone(), lag).map(|(wanted, sung)| wanted - sung);
            let distance = median(distances.collect()).map_or(0.0, |it| it - stroke.transposition);
            if distance.abs() > HYSTERESIS {
                stroke.transposition += octaves_in(distance);
                moments[span].iter().for_each(|moment| write(moment, stroke.transposition, track));
            }
        }
        write(newest, self.transposition(), track);
    }

    /// Adds a point to the last stroke, or starts the next stroke with it.
    fn extend(&mut self, sung: &Sung) {
        let before = self.last.filter(|_| self.rest <= LONGEST_REST);
        self.rest = if sung.pitch.is_some() { 0.0 } else { self.rest + sung.step };
        self.last = sung.pitch.or(self.last);
        let leap = sung.pitch.zip(before).map(|(pitch, before)| pitch - before);
        if sung.pitch.is_some() && leap.is_none_or(|leap| leap.abs() > WIDEST_LEAP) {
            // The line goes straight on, until the record shows that an octave's leap was meant.
            let slip = leap.filter(|&leap| (leap - octaves_in(leap)).abs() < NEAR_OCTAVES);
            let transposition = self.transposition() - slip.map_or(0.0, octaves_in);
            self.strokes.push(Stroke { length: 0, age: 0, transposition });
        }
        if let [earlier @ .., last] = &mut self.strokes[..] {
            earlier.iter_mut().for_each(|stroke| stroke.age += 1);
            last.length += 1;
        }
    }
}

fn write(moment: &Moment, transposition: f32, track: &mut Track) {
    if let Sung { position: Some(seconds), step, pitch, confidence } = moment.sung {
        let pitch = pitch.map(|pitch| pitch + transposition);
        track.write(Point { seconds, pitch, confidence }, step);
    }
}
