//! Writes what the roll shows as CSV and MIDI files. They appear whole or not at all, and nothing
//! is ever overwritten.

mod files;
mod tables;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use descant_engine::export::Tuning;
use descant_engine::pitch_to_hertz;
use descant_notes::Point;

use crate::history::{ALWAYS, Track};
use crate::score::{Controls, Score, Take};
pub use files::file_name;
use files::{has_extension, new_file, new_folder};

/// A copy of what is to be written, so that the history is not locked while the disk works.
pub struct Export {
    score: Score,
    points: Vec<Point>,
    takes: Vec<Take>,
}

fn bytes(fill: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    fill(&mut bytes).map(|()| bytes)
}

impl Export {
    /// Fails if nobody has sung on `track`.
    pub fn new(score: Score, track: &Track, takes: Vec<Take>) -> io::Result<Self> {
        if !track.has_singing() {
            return Err(io::Error::other("nobody has sung yet"));
        }
        // A file starts at 0, so a count-in is left out.
        Ok(Self { score, points: track.points(-1e-4..ALWAYS.end).copied().collect(), takes })
    }

    /// Writes a folder with every file or, if `path` ends in `.mid`, only that. Returns the path used.
    pub fn write(&self, path: &Path) -> io::Result<PathBuf> {
        if has_extension(path, "mid") {
            return self.write_midi(path);
        }
        let notes = Vec::from_iter(self.score.notes.iter().map(|note| self.score.rules.row(note)));
        let mut files = vec![
            ("pitch.csv", bytes(|file| descant_notes::pitch_csv(file, &self.points))?),
            ("notes.csv", bytes(|file| descant_notes::notes_csv(file, &notes))?),
            ("notes.mid", bytes(|file| self.midi(file))?),
            ("tuning.csv", bytes(|file| tables::out_of_tune(file, &self.score))?),
        ];
        if !self.takes.is_empty() {
            let differences = bytes(|file| tables::differences(file, &self.score, &self.takes))?;
            files.push(("compare.csv", differences));
        }
        new_folder(path, &files)
    }

    pub fn write_midi(&self, path: &Path) -> io::Result<PathBuf> {
        new_file(path, "mid", &bytes(|file| self.midi(file))?)
    }

    pub fn midi(&self, file: impl Write) -> io::Result<()> {
        let Controls { snap, no_bends, bend_range, .. } = self.score.controls;
        let tuning = Tuning::new(
            if no_bends { 0 } else { bend_range },
            pitch_to_hertz(69.0 + self.score.rules.reference),
        );
        let sung = (&self.score.notes[..], &self.points[..]);
        descant_notes::notes_midi(file, sung, &self.score.tempo, tuning, snap)
    }

    /// The notes that are out of tune.
    pub fn write_list(&self, path: &Path) -> io::Result<PathBuf> {
        new_file(path, "csv", &bytes(|file| tables::out_of_tune(file, &self.score))?)
    }
}
