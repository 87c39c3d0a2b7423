//! How another take differs from this one, note by note.

use descant_notes::Note;

/// Another instance's lead notes on the same timeline, in order.
pub struct Take {
    pub name: String,
    /// Counts from 1, and chooses its colour.
    pub number: usize,
    pub notes: Vec<Note>,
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
        let semitones = (other.pitch - note.pitch + 6.0).rem_euclid(12.0) - 6.0;
        Some(Difference {
            cents: (100.0 * semitones).round() as i32,
            milliseconds: (1e3 * delay(other)).round() as i32,
        })
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{:+} cents, {:+} ms", self.cents, self.milliseconds)
    }
}
