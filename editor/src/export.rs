//! Writes a history's curve and notes as the command's CSV and MIDI files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use descant_engine::export::{self, Tuning};
use descant_engine::{Note, PitchPoint, pitch_to_hertz};

use crate::history::{Axis, History};

/// The engine's writers count time in samples, so times are given as samples at this rate.
const RATE: f64 = 10_000.0;
const FOLDER: &str = "descant-export";

/// A copy of what is to be written, so that the history is not locked while the disk works.
pub struct Export {
    points: Vec<PitchPoint>,
    notes: Vec<Note>,
}

impl Export {
    /// Fails if nobody has sung on `axis`.
    pub fn of(history: &History, axis: Axis) -> io::Result<Self> {
        let track = history.track(axis);
        let Some(extent) = track.extent().filter(|_| track.has_singing()) else {
            return Err(io::Error::other("nobody has sung yet"));
        };
        let sample = |seconds: f64| (seconds * RATE).round() as u64;
        let points = track.points(-0.5 / RATE..extent.end).map(|point| {
            let hertz = point.pitch.map_or(0.0, pitch_to_hertz);
            PitchPoint::new(sample(point.seconds), hertz, point.confidence)
        });
        let notes = history.notes(axis, 0.0..extent.end).into_iter().map(|note| {
            let (onset, offset) = (sample(note.span.start), sample(note.span.end));
            let mut written = Note::new(onset, offset, note.pitch, note.velocity);
            written.lead = note.lead;
            written
        });
        let mut notes: Vec<_> = notes.filter(|note| note.onset < note.offset).collect();
        notes.sort_by_key(|note| note.onset);
        Ok(Self { points: points.collect(), notes })
    }

    /// Writes the three files into a new folder in `parent`, so that nothing is overwritten.
    pub fn write(&self, parent: &Path, tuning: Tuning) -> io::Result<PathBuf> {
        let (Self { points, notes }, folder) = (self, new_folder(parent)?);
        let file = |name: &str, fill: &dyn Fn(&mut BufWriter<File>) -> io::Result<()>| {
            let mut file = BufWriter::new(File::create_new(folder.join(name))?);
            fill(&mut file).and_then(|()| file.flush())
        };
        file("pitch.csv", &|file| export::pitch_csv(file, points, RATE))
            .and_then(|()| file("notes.csv", &|file| export::notes_csv(file, notes, RATE)))
            .and_then(|()| {
                file("notes.mid", &|file| export::midi(file, notes, points, RATE, tuning))
            })
            .inspect_err(|_| drop(fs::remove_dir_all(&folder)))?;
        Ok(folder)
    }
}

fn new_folder(parent: &Path) -> io::Result<PathBuf> {
    let mut folder = parent.join(FOLDER);
    for number in 2.. {
        match fs::create_dir(&folder) {
            Ok(()) => break,
            Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => return Err(cause),
            Err(_) => folder = parent.join(format!("{FOLDER}-{number}")),
        }
    }
    Ok(folder)
}
