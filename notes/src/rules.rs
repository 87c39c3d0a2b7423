//! Puts sung notes on keys and beats.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::division::Division;
use crate::meter::TempoMap;
use crate::note::Note;
use crate::tonality::Tonality;

/// Without snapping, a note goes to the song's scale if it is within this many semitones of it.
const PULL: f32 = 0.65;
/// What is left of a note under the next one is dropped if it has fewer seconds than this.
const SLIVER: f64 = 0.005;

/// A note as it goes into a MIDI file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Written {
    pub span: Range<f64>,
    pub key: u8,
    pub sung: Note,
    /// Whether the user has placed it. It then keeps its key, and is never too short.
    pub is_edited: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Semitones from 440 Hz to the singer's A4, from which keys are counted.
    pub tuning: f32,
    /// The song's key, which decides for a note that lies between two keys.
    pub key: Option<Tonality>,
    /// Whether every note goes to the scale of `key`.
    pub snap: bool,
    pub quantise: Option<Division>,
    /// Notes that were sung for fewer seconds are left out.
    pub shortest: f64,
}

impl Rules {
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

    /// Drops the short notes and quantises the rest. They come in order, and the lead's never overlap.
    pub fn apply(&self, mut notes: Vec<Written>, tempo: &TempoMap) -> Vec<Written> {
        notes.retain(|note| note.is_edited || note.sung.length() >= self.shortest);
        notes.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        let (mut lead, mut others): (Vec<Written>, Vec<Written>) = Default::default();
        for mut note in notes {
            let line = |seconds| tempo.nearest_line(seconds, self.quantise?);
            if let Some(((start, step), (end, _))) = line(note.span.start).zip(line(note.span.end))
            {
                // Of two syllables on one line, the second takes the next line if it lasts until then.
                let is_taken = lead.last().is_some_and(|last| last.span.start > start - SLIVER);
                let is_pushed = note.sung.lead && is_taken && end > start + SLIVER;
                let start = if is_pushed { start + step } else { start };
                note.span = start..end.max(start + step);
            }
            if note.sung.lead { push_alone(&mut lead, note) } else { others.push(note) }
        }
        lead.append(&mut others);
        lead.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        lead
    }
}

/// Ends the previous note where `note` starts. Of two that start together, the better one stays.
fn push_alone(notes: &mut Vec<Written>, note: Written) {
    let rank = |note: &Written| (note.is_edited, note.sung.length());
    match notes.last_mut() {
        Some(last) if note.span.start - last.span.start < SLIVER => {
            if rank(&note) > rank(last) && note.span.end - last.span.start > SLIVER {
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

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Rules =
        Rules { tuning: 0.0, key: None, snap: false, quantise: None, shortest: 0.0 };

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
