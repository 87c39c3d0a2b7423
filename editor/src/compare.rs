//! How another take differs from this one, note by note.

use descant_notes::{Note, Point};

use crate::history::pitch_between;

/// Notes that start further apart than this were cut differently, and their curves are not shifted.
const LONGEST_SHIFT: f64 = 0.15;

/// Another instance's lead notes on the same timeline, in order.
pub struct Take {
    pub name: String,
    /// Counts from 1, and chooses its colour.
    pub number: usize,
    pub notes: Vec<Note>,
    /// Our curve and its own, around the notes that will be asked about.
    pub curves: [Vec<Point>; 2],
}

/// The other take's note minus ours: positive if it is sharper, and if it starts later.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Difference {
    /// Octaves are left out, as a double is often sung in another.
    pub cents: i32,
    pub milliseconds: i32,
}

impl Take {
    /// `None` if none of its notes shares half of `note`'s time, or half of its own.
    pub fn difference(&self, note: &Note) -> Option<Difference> {
        let first = self.notes.partition_point(|other| other.span.end <= note.span.start);
        let shared = |other: &Note| {
            other.span.end.min(note.span.end) - other.span.start.max(note.span.start)
        };
        let overlapping =
            self.notes[first..].iter().take_while(|other| other.span.start < note.span.end);
        let delay = |other: &Note| other.span.start - note.span.start;
        let other = overlapping
            .filter(|other| note.lead && shared(other) > 0.5 * other.length().min(note.length()))
            .min_by(|a, b| delay(a).abs().total_cmp(&delay(b).abs()))?;
        let shift = Some(delay(other)).filter(|it| it.abs() <= LONGEST_SHIFT).unwrap_or(0.0);
        let semitones = self.distance(note, shift).unwrap_or(interval(note.pitch, other.pitch));
        Some(Difference {
            cents: (100.0 * semitones).round() as i32,
            milliseconds: (1e3 * delay(other)).round() as i32,
        })
    }

    /// The median distance between the curves during `note`, with the other take's `shift` seconds
    /// earlier. Unlike the notes' centres, it does not depend on where each take's notes were cut.
    fn distance(&self, note: &Note, shift: f64) -> Option<f32> {
        let [ours, theirs] = &self.curves;
        let during = ours[ours.partition_point(|it| it.seconds < note.span.start)..].iter();
        let distance = |point: &Point| {
            let seconds = point.seconds + shift;
            let next = theirs.partition_point(|it| it.seconds < seconds);
            let pitch =
                pitch_between(theirs.get(next.checked_sub(1)?)?, theirs.get(next)?, seconds)?;
            Some(interval(point.pitch?, pitch))
        };
        let all: Vec<f32> =
            during.take_while(|it| it.seconds < note.span.end).filter_map(distance).collect();
        median(all)
    }
}

/// The lower median; `None` if there are no values.
pub fn median(mut values: Vec<f32>) -> Option<f32> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f32::total_cmp).1)
}

/// In semitones, without octaves.
pub fn interval(from: f32, to: f32) -> f32 {
    (to - from + 6.0).rem_euclid(12.0) - 6.0
}

impl std::fmt::Display for Difference {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{:+} cents, {:+} ms", self.cents, self.milliseconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scoop_that_only_one_take_has_as_a_note_of_its_own_does_not_count() {
        let curve = |delay: f64, sharp: f32| {
            let pitch = |frame: i32| 57.0 + sharp + (frame as f32 / 4.0).min(3.0);
            let point = |it: i32| Point {
                seconds: f64::from(it) / 50.0 + delay,
                pitch: Some(pitch(it)),
                confidence: 1.0,
            };
            (0..30).map(point).collect()
        };
        let note = |span, pitch| Note { span, pitch, velocity: 90, lead: true };
        let notes = vec![note(0.03..0.25, 70.5), note(0.25..0.63, 72.2)];
        let take = Take {
            name: String::new(),
            number: 2,
            notes,
            curves: [curve(0.0, 0.0), curve(0.03, 12.2)],
        };
        assert_eq!(
            take.difference(&note(0.0..0.6, 60.0)),
            Some(Difference { cents: 20, milliseconds: 30 })
        );
    }
}
