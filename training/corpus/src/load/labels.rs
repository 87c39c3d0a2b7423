//! Label files.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::example::Note;

/// The lines that are not blank, numbered from 1.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

fn number(text: &str, what: &str, highest: f32) -> Result<f32> {
    let value = text.trim().parse().ok().filter(|value| (0.0..=highest).contains(value));
    let shown: String = text.chars().take(40).collect();
    value.with_context(|| format!("{shown:?} is not {what} from 0 to {highest}"))
}

fn parse_pitches(text: &str) -> Result<Vec<f32>> {
    let pitch = |(index, line)| {
        number(line, "a MIDI pitch", 127.0).with_context(|| format!("line {index}"))
    };
    lines(text).map(pitch).collect()
}

fn parse_note(line: &str) -> Result<Note> {
    let [onset, offset, pitch] = line.split(',').collect::<Vec<_>>()[..] else {
        bail!("it does not have the three columns onset,offset,pitch");
    };
    let time = |text| number(text, "a time in seconds", 3600.0);
    let note = Note {
        onset: time(onset)?,
        offset: time(offset)?,
        pitch: number(pitch, "a MIDI pitch", 127.0)?,
    };
    ensure!(note.offset >= note.onset, "the note ends before it starts");
    Ok(note)
}

fn parse_notes(text: &str) -> Result<Vec<Note>> {
    let rows = lines(text).skip_while(|(_, line)| line.starts_with("onset"));
    rows.map(|(index, line)| parse_note(line).with_context(|| format!("line {index}"))).collect()
}

pub fn read_with<T>(path: &Path, parse: impl Fn(&str) -> Result<T>) -> Result<T> {
    let parsed = std::fs::read(path)
        .map_err(Into::into)
        .and_then(|bytes| parse(&String::from_utf8_lossy(&bytes)));
    parsed.with_context(|| path.display().to_string())
}

/// A MIR-1K `.pv` file: one MIDI pitch a line, 0 where unvoiced.
pub fn read_pitches(path: &Path) -> Result<Vec<f32>> {
    read_with(path, parse_pitches)
}

/// A `.notes.csv` file: `onset,offset,pitch`.
pub fn read_notes(path: &Path) -> Result<Vec<Note>> {
    read_with(path, parse_notes)
}
