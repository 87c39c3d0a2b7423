//! A song's curve and notes, finished with the whole song at hand.

use std::io::{self, Write};

use descant_engine::export::Tuning;
use descant_engine::{Output, hertz_to_pitch, pitch_to_hertz};
use descant_notes::{Choices, Found, Note, Point, Rules, TempoMap};

use crate::note_options::{Choice, NoteOptions};

/// What a DAW assumes for a MIDI file.
const DEFAULT_TEMPO: f64 = 120.0;
const BEND_RANGE: u8 = 2;

pub struct Transcription<'a> {
    pub score: Output,
    pub found: Found,
    pub rules: Rules,
    notes: Vec<Note>,
    rate: f64,
    options: &'a NoteOptions,
}

impl<'a> Transcription<'a> {
    pub fn new(mut score: Output, rate: f64, options: &'a NoteOptions) -> Self {
        descant_notes::extend_voicing(&mut score.pitch);
        let notes: Vec<_> = score.notes.iter().map(|note| Note::of(note, rate)).collect();
        let given = match options.a4 {
            Some(Choice::Given(hertz)) => Some(hertz_to_pitch(hertz) - 69.0),
            _ => None,
        };
        let found = Found::in_notes(notes.iter(), given.unwrap_or(0.0));
        let choices = Choices {
            tuning: options.a4.and(given.or(found.tuning)),
            key: if let Some(Choice::Given(key)) = options.snap { Some(key) } else { None },
            snap: options.snap.is_some(),
            quantise: options.quantise,
            shortest_milliseconds: options.shortest_note.unwrap_or(0),
        };
        Self { score, found, rules: Rules::new(choices, found), notes, rate, options }
    }

    pub fn write_table(&self, file: impl Write) -> io::Result<()> {
        let counted = self.notes.iter().map(|note| self.rules.row(&self.rules.write(note.clone())));
        descant_notes::notes_csv(file, &Vec::from_iter(counted))
    }

    pub fn write_midi(&self, file: impl Write) -> io::Result<()> {
        let tempo = TempoMap::constant(self.options.tempo.unwrap_or(DEFAULT_TEMPO));
        let notes = self.notes.iter().map(|note| self.rules.write(note.clone())).collect();
        let notes = self.rules.apply(notes, &tempo);
        let points: Vec<_> = self.score.pitch.iter().map(|it| Point::of(it, self.rate)).collect();
        let range = if self.options.no_bends { 0 } else { BEND_RANGE };
        let tuning = Tuning::new(range, pitch_to_hertz(69.0 + self.rules.reference));
        descant_notes::notes_midi(file, (&notes, &points), &tempo, tuning, self.rules.snap)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let is_keyless = self.rules.snap && self.rules.key.is_none() && !self.notes.is_empty();
        let is_tempo_assumed = self.options.quantise.is_some() && self.options.tempo.is_none();
        [
            is_keyless
                .then(|| "too few notes to find a key, so each is on its nearest semitone".into()),
            is_tempo_assumed
                .then(|| format!("without --tempo, the grid is at {DEFAULT_TEMPO} beats a minute")),
        ]
        .into_iter()
        .flatten()
    }
}
