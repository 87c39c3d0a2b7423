//! Puts sung notes on keys and beats.

use std::cmp::Ordering;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::division::Division;
use crate::key::Found;
use crate::meter::TempoMap;
use crate::note::Note;
use crate::tonality::Tonality;

/// Without snapping, a note goes to the song's scale if it is within this many semitones of it.
const PULL: f32 = 0.65;
/// Times that are fewer seconds apart than this count as the same.
const SLIVER: f64 = 0.005;
/// What an edited note leaves of a note that it covers is dropped if it has fewer seconds than this.
const SHORTEST_REMAINDER: f64 = 0.05;

/// A note as it goes into a MIDI file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Written {
    pub span: Range<f64>,
    pub key: u8,
    pub sung: Note,
    /// Whether the user has placed it. It then keeps its key, and is never too short.
    pub is_edited: bool,
}

/// What the user asked for, in the command's options or the editor's controls.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choices {
    /// Semitones from 440 Hz to A4. If it is `None`, the song's own tuning decides the keys.
    pub tuning: Option<f32>,
    /// If it is `None`, the song's own key is taken.
    pub key: Option<Tonality>,
    pub snap: bool,
    pub quantise: Option<Division>,
    pub shortest_milliseconds: u16,
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Semitones from 440 Hz to the singer's A4, from which keys are counted.
    pub tuning: f32,
    /// The same for the A4 from which a table's pitches and a file's bends are counted. It is 0
    /// unless a tuning or snapping was chosen, so that they give the sung frequencies.
    pub reference: f32,
    /// The song's key, which decides for a note that lies between two keys.
    pub key: Option<Tonality>,
    /// Whether every note goes to the scale of `key`.
    pub snap: bool,
    pub quantise: Option<Division>,
    /// Notes that were sung for fewer seconds are left out.
    pub shortest: f64,
}

impl Rules {
    /// What is chosen comes before what was found in the song.
    pub fn new(choices: Choices, found: Found) -> Self {
        let tuning = choices.tuning.or(found.tuning).unwrap_or(0.0);
        Self {
            tuning,
            reference: if choices.tuning.is_some() || choices.snap { tuning } else { 0.0 },
            key: choices.key.or(found.key),
            snap: choices.snap,
            quantise: choices.quantise,
            shortest: f64::from(choices.shortest_milliseconds) / 1e3,
        }
    }

    pub fn key_of(&self, pitch: f32) -> u8 {
        let pitch = pitch - self.tuning;
        let in_scale = self.key.map(|key| key.nearest(pitch));
        let near = in_scale.filter(|&key| self.snap || (pitch - key as f32).abs() < PULL);
        near.unwrap_or(pitch.round() as i32).clamp(0, 127) as u8
    }

    /// A note on its key, at the time at which it was sung.
    pub fn write(&self, sung: Note) -> Written {
        Written { span: sung.span.clone(), key: self.key_of(sung.pitch), sung, is_edited: false }
    }

    /// A note as a table gives it: with its sung pitch, unless it was snapped or moved to another key.
    pub fn row(&self, Written { span, key, sung, .. }: &Written) -> Note {
        let is_as_sung = !self.snap && *key == self.key_of(sung.pitch);
        let pitch = if is_as_sung { sung.pitch - self.reference } else { f32::from(*key) };
        Note { span: span.clone(), pitch, ..*sung }
    }

    /// Drops the short notes and quantises the rest. They come out in order, and the lead's never
    /// overlap: an edited note covers the sung ones, and the edited ones before it in `notes`.
    pub fn apply(&self, mut notes: Vec<Written>, tempo: &TempoMap) -> Vec<Written> {
        notes.retain(|note| note.is_edited || note.sung.length() >= self.shortest);
        if let Some(division) = self.quantise {
            quantise(&mut notes, tempo, division);
        }
        let (lead, mut others): (Vec<_>, Vec<_>) =
            notes.into_iter().partition(|note| note.sung.lead);
        let (edited, mut sung): (Vec<_>, Vec<_>) =
            lead.into_iter().partition(|note| note.is_edited);
        sung.sort_by(by_start);
        let mut notes = Vec::new();
        sung.into_iter().for_each(|note| push_alone(&mut notes, note));
        edited.into_iter().for_each(|note| lay_over(&mut notes, note));
        notes.append(&mut others);
        notes.sort_by(by_start);
        notes
    }
}

fn by_start(a: &Written, b: &Written) -> Ordering {
    a.span.start.total_cmp(&b.span.start)
}

/// Moves starts and ends to the grid, and leaves the order of `notes` as it is.
fn quantise(notes: &mut [Written], tempo: &TempoMap, division: Division) {
    let mut in_order = Vec::from_iter(notes);
    in_order.sort_by(|a, b| by_start(a, b));
    // The last line that a note of the lead took, and where that note ended before it was moved.
    let (mut taken, mut previous_end) = (f64::MIN, f64::MIN);
    for note in in_order {
        let line = |seconds| tempo.nearest_line(seconds, division);
        let Some(((mut start, step), (end, _))) = line(note.span.start).zip(line(note.span.end))
        else {
            return;
        };
        if note.sung.lead {
            // Of two syllables on one line, the second takes the next line if it lasts until then.
            let follows = note.span.start > previous_end - SLIVER;
            if follows && taken > start - SLIVER && end > start + SLIVER {
                start += step;
            }
            (taken, previous_end) = (taken.max(start), note.span.end);
        }
        note.span = start..end.max(start + step);
    }
}

/// Ends the previous note where `note` starts. Of two that start together, the longer one stays.
fn push_alone(notes: &mut Vec<Written>, note: Written) {
    match notes.last_mut() {
        Some(last) if note.span.start - last.span.start < SLIVER => {
            if note.sung.length() > last.sung.length() && note.span.end - last.span.start > SLIVER {
                *last = Written { span: last.span.start..note.span.end, ..note };
            }
        }
        Some(last) => {
            last.span.end = last.span.end.min(note.span.start);
            notes.push(note);
        }
        None => notes.push(note),
    }
}

/// Puts `note` whole among `notes`, which are in order and keep what it does not cover.
fn lay_over(notes: &mut Vec<Written>, note: Written) {
    let Range { start, end } = note.span;
    let first = notes.partition_point(|other| other.span.end <= start);
    let last = notes.partition_point(|other| other.span.start < end).max(first);
    let remainder = |other: &Written, span: Range<f64>| {
        let length = span.end - span.start;
        let is_barely_touched = length > other.span.end - other.span.start - SLIVER;
        (length >= SHORTEST_REMAINDER || (is_barely_touched && length > 0.0))
            .then(|| Written { span, ..other.clone() })
    };
    let covered = &notes[first..last];
    let before = covered.first().and_then(|other| remainder(other, other.span.start..start));
    let after = covered.last().and_then(|other| remainder(other, end..other.span.end));
    notes.splice(first..last, [before, Some(note), after].into_iter().flatten());
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Rules = Rules {
        tuning: 0.0,
        reference: 0.0,
        key: None,
        snap: false,
        quantise: None,
        shortest: 0.0,
    };

    fn apply(rules: Rules, spans: impl IntoIterator<Item = Range<f64>>) -> Vec<Range<f64>> {
        let note = |span| rules.write(Note { span, pitch: 60.0, velocity: 80, lead: true });
        let notes = rules.apply(spans.into_iter().map(note).collect(), &TempoMap::constant(60.0));
        notes.into_iter().map(|note| note.span).collect()
    }

    #[test]
    fn the_key_decides_a_doubtful_note_and_snapping_every_note() {
        let (pitches, in_c) = ([60.4, 60.6, 60.9, 61.1], Rules { key: "C".parse().ok(), ..PLAIN });
        assert_eq!(pitches.map(|it| PLAIN.key_of(it)), [60, 61, 61, 61]);
        assert_eq!(pitches.map(|it| in_c.key_of(it)), [60, 60, 61, 61]);
        assert_eq!(pitches.map(|it| Rules { snap: true, ..in_c }.key_of(it)), [60, 60, 60, 62]);
        assert_eq!(Rules { tuning: -0.32, ..PLAIN }.key_of(68.4), 69);
    }

    #[test]
    fn quantising_keeps_short_syllables_and_the_shortest_length_drops_them() {
        let spans = [0.02..0.45, 0.9..1.1, 1.1..1.4, 2.0..2.05];
        let rules = Rules { quantise: "1/16".parse().ok(), ..PLAIN };
        assert_eq!(apply(rules, spans.clone()), [0.0..0.5, 1.0..1.25, 1.25..1.5, 2.0..2.25]);
        assert_eq!(apply(Rules { shortest: 0.1, ..PLAIN }, spans.clone()), spans[..3]);
    }

    #[test]
    fn an_edited_note_stays_whole_and_its_neighbours_give_way() {
        let note = |span: Range<f64>, key, is_edited| Written {
            is_edited,
            key,
            ..PLAIN.write(Note { span, pitch: 60.0, velocity: 80, lead: true })
        };
        let quantised = Rules { quantise: "1/16".parse().ok(), ..PLAIN };
        for (rules, moved, expected) in [
            (PLAIN, 0.99..1.5, vec![(70, 0.99..1.5), (60, 1.5..2.0)]),
            (PLAIN, 1.01..1.5, vec![(70, 1.01..1.5), (60, 1.5..2.0)]),
            (PLAIN, 1.25..1.5, vec![(60, 1.0..1.25), (70, 1.25..1.5), (60, 1.5..2.0)]),
            (PLAIN, 0.5..1.99, vec![(70, 0.5..1.99)]),
            (quantised, 1.01..1.51, vec![(70, 1.0..1.5), (60, 1.5..2.0)]),
        ] {
            // The neighbour is as it was sung, or was edited earlier.
            for is_edited in [false, true] {
                let notes = vec![note(1.0..2.0, 60, is_edited), note(moved.clone(), 70, true)];
                let notes = rules.apply(notes, &TempoMap::constant(60.0));
                let notes = Vec::from_iter(notes.into_iter().map(|note| (note.key, note.span)));
                assert_eq!(notes, expected);
            }
        }
    }

    #[test]
    fn the_lead_never_overlaps_and_stays_on_the_grid() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let starts = [(); 30].map(|()| 5.0 * random.f64());
            let spans = starts.map(|start| start..start + 0.01 + random.f64().powi(3));
            let spans = apply(Rules { quantise: "1/8".parse().ok(), ..PLAIN }, spans);
            let is_on_grid = |time: f64| (2.0 * time - (2.0 * time).round()).abs() < 1e-9;
            assert!(
                spans.iter().all(|it| !it.is_empty() && is_on_grid(it.start) && is_on_grid(it.end))
            );
            assert!(spans.is_sorted_by(|a, b| a.end <= b.start + 1e-9), "seed {seed}");
        }
    }
}
