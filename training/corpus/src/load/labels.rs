//! Parses pitch (`.pv`) and note (`.csv`) label files.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::example::Note;

/// The lines that are not blank, numbered from 1.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r'));
    (1..).zip(lines.map(str::trim)).filter(|(_, line)| !line.is_empty())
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
    let (onset, offset) = (time(onset)?, time(offset)?);
    let pitch = number(pitch, "a MIDI pitch", 127.0)?;
    ensure!(offset >= onset, "the note ends before it starts");
    Ok(Note { onset, offset, pitch })
}

/// Any other header fails to parse as a row, so columns in another order are never misread.
fn is_header(line: &str) -> bool {
    line.to_lowercase().split(',').map(str::trim).eq(["onset", "offset", "pitch"])
}

fn parse_notes(text: &str) -> Result<Vec<Note>> {
    let rows = lines(text).skip_while(|(_, line)| is_header(line));
    rows.map(|(index, line)| parse_note(line).with_context(|| format!("line {index}"))).collect()
}

pub fn read_with<T>(path: &Path, parse: impl Fn(&str) -> Result<T>) -> Result<T> {
    let name = || path.display().to_string();
    let bytes = std::fs::read(path).with_context(name)?;
    parse(&String::from_utf8_lossy(&bytes)).with_context(name)
}

/// An empty label file would teach the model that nobody sings in the recording.
fn not_empty<T>(labels: Vec<T>) -> Result<Vec<T>> {
    ensure!(!labels.is_empty(), "it holds no labels");
    Ok(labels)
}

/// Reads a MIR-1K `.pv` file: one MIDI pitch per line, 0 where unvoiced.
pub fn read_pitches(path: &Path) -> Result<Vec<f32>> {
    read_with(path, |text| not_empty(parse_pitches(text)?))
}

pub fn read_notes(path: &Path) -> Result<Vec<Note>> {
    read_with(path, |text| not_empty(parse_notes(text)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    /// The lines with a random byte-order mark, line ends, padding and blank lines.
    fn disguised(lines: &[String], rng: &mut Rng) -> String {
        let mut text = rng.pick(&["", "\u{feff}", "\u{feff}\r\n"]).to_owned();
        for line in lines {
            let end = rng.pick(&["\n", "\r\n", "\r", " \n", "\n\n", "\r\n \t\r\n"]);
            text += &format!("{line}{end}");
        }
        if rng.chance(0.5) { text.trim_end().to_owned() } else { text }
    }

    #[test]
    fn labels_read_the_same_however_an_editor_saved_them() {
        for rng in &mut (0..200).map(Rng::new).collect::<Vec<_>>() {
            let pitches: Vec<f32> =
                (0..rng.below(20)).map(|_| rng.between(-40.0, 100.0).max(0.0)).collect();
            let lines: Vec<_> = pitches.iter().map(f32::to_string).collect();
            assert_eq!(parse_pitches(&disguised(&lines, rng)).unwrap(), pitches);

            let note = |&pitch: &f32| Note { onset: pitch / 2.0, offset: pitch + 1.0, pitch };
            let notes: Vec<_> = pitches.iter().map(note).collect();
            let rows = notes.iter().map(|it| format!("{}, {},{}", it.onset, it.offset, it.pitch));
            let header = rng.chance(0.5).then(|| "onset,offset,pitch".to_owned());
            let lines: Vec<_> = header.into_iter().chain(rows).collect();
            assert_eq!(parse_notes(&disguised(&lines, rng)).unwrap(), notes);
        }
    }

    #[test]
    fn other_columns_and_files_without_labels_are_refused() {
        assert_eq!(parse_notes("Onset, Offset, Pitch\n1,2,60").unwrap().len(), 1);
        assert_eq!(parse_notes("onset,duration,pitch\n1,2,60").unwrap_err().to_string(), "line 1");
        let file = tempfile::NamedTempFile::new().unwrap();
        for error in [read_notes(file.path()).err(), read_pitches(file.path()).err()] {
            assert_eq!(error.unwrap().root_cause().to_string(), "it holds no labels");
        }
    }

    #[test]
    fn any_text_gives_sane_notes_or_the_line_at_fault() {
        let pieces = [
            "1", "0.5", "60", ",", ",", ",", "\n", "-", "NaN", "inf", "1e9", "é", "\r", "1,2,60\n",
        ];
        let mut accepted = 0;
        for mut rng in (0..2000).map(Rng::new) {
            let text: String = (0..rng.below(7)).map(|_| rng.pick(&pieces)).collect();
            match parse_notes(&text) {
                Ok(notes) => {
                    assert!(notes.iter().all(|it| it.onset <= it.offset && it.pitch <= 127.0));
                    accepted += notes.len();
                }
                Err(error) => assert!(error.to_string().starts_with("line "), "{error}"),
            }
        }
        assert!(accepted > 0);
    }
}
