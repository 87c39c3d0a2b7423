//! Writes a song's stems, its mix and its MIDI on a background thread. The files get their names
//! only when all are complete.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow, ensure};
use descant_audio::Encoding;
use descant_publish::{Existing, Publication, excess, shortened};
use descant_split::{Levels, Stem, Stems, write_warnings};

use crate::song::Song;

/// The frames that are written at a time.
const BLOCK: u64 = 65_536;

/// Such as `Song - vocals.wav` or, with `number` 2, `Song (2) - vocals.wav`. If one name would be too
/// long, the song's is shortened in all.
fn paths(folder: &Path, song: &OsStr, number: usize, endings: &[String]) -> Vec<PathBuf> {
    let number = if number > 1 { format!(" ({number})") } else { String::new() };
    let name = |song: &OsStr, ending: &String| {
        PathBuf::from([song, format!("{number} - {ending}").as_ref()].join(OsStr::new("")))
    };
    let excess = endings.iter().map(|ending| excess(&name(song, ending))).max();
    let song = shortened(song, excess.unwrap_or(0));
    endings.iter().map(|ending| folder.join(name(&song, ending))).collect()
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The first such path that is free, in a folder that is created if need be.
pub fn free_path(folder: &Path, song: &OsStr, ending: &str) -> Result<PathBuf> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let mut paths = (1..).flat_map(|number| paths(folder, song, number, &[ending.into()]));
    paths.find(|path| !exists(path)).context("no name is free")
}

pub struct Request {
    pub song: Arc<Song>,
    pub folder: PathBuf,
    /// Each with the name that follows the song's.
    pub stems: Vec<(Stem, String)>,
    /// The bytes of the MIDI file, if one is wanted.
    pub midi: Option<Vec<u8>>,
    pub encoding: Encoding,
    /// For [`Stem::Mix`].
    pub levels: Levels,
    pub number: usize,
    /// The files that the user has agreed to replace.
    pub replaced: Vec<PathBuf>,
}

pub enum Outcome {
    Saved {
        notice: String,
        warnings: Vec<String>,
    },
    /// Nothing was saved, because the song's files in the cache are no longer what the split wrote.
    CacheDamaged,
}

#[derive(Default)]
struct Progress {
    frames: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Progress {
    fn keep_going(&self) -> Result<()> {
        ensure!(!self.is_cancelled.load(Relaxed), "Nothing was saved.");
        Ok(())
    }
}

impl Request {
    /// The stems' files, and then the MIDI file.
    fn paths(&self) -> Vec<PathBuf> {
        let stems =
            self.stems.iter().map(|(_, name)| format!("{name}.{}", self.encoding.extension()));
        let endings = Vec::from_iter(stems.chain(self.midi.as_ref().map(|_| "notes.mid".into())));
        paths(&self.folder, self.song.file.name(), self.number, &endings)
    }

    pub fn existing(&self) -> Vec<PathBuf> {
        self.paths().into_iter().filter(|path| exists(path)).collect()
    }

    /// Numbers all files alike, so that none exists.
    pub fn keep_both(&mut self) {
        while !self.existing().is_empty() {
            self.number += 1;
        }
    }

    fn write(&self, progress: &Progress) -> Result<Outcome> {
        let (paths, mut warnings) = (self.paths(), Vec::new());
        let publication = Publication::begin(paths.iter().map(|path| {
            let may_replace = self.replaced.contains(path);
            (path.clone(), if may_replace { Existing::Replace } else { Existing::Keep })
        }))?;
        if !self.stems.is_empty() {
            if !self.song.is_intact(&|| progress.keep_going())? {
                return Ok(Outcome::CacheDamaged);
            }
            warnings = self.write_stems(&publication, &paths, progress)?;
        }
        if let Some((midi, path)) = self.midi.as_ref().zip(paths.last()) {
            publication.write(path, midi)?;
        }
        publication.publish()?;
        let notice = match &paths[..] {
            [path] => format!("Saved {}", path.display()),
            _ => format!("Saved {} files in {}", paths.len(), self.folder.display()),
        };
        Ok(Outcome::Saved { notice, warnings })
    }

    /// Returns warnings.
    fn write_stems(
        &self,
        publication: &Publication,
        paths: &[PathBuf],
        progress: &Progress,
    ) -> Result<Vec<String>> {
        let file = |((stem, _), path): (&(Stem, String), &PathBuf)| {
            Ok((*stem, publication.create(path)?, Publication::cannot_write(path)))
        };
        let files = self.stems.iter().zip(paths).map(file).collect::<Result<_>>()?;
        let levels = self.stems.iter().any(|(stem, _)| *stem == Stem::Mix).then_some(self.levels);
        let (song, tags, mut reader) = (&self.song, &self.song.file.tags, self.song.reader()?);
        let mut stems = Stems::new(files, (self.encoding, levels), song.layout, tags)?;
        for start in (0..song.separated()).step_by(BLOCK as usize) {
            progress.keep_going()?;
            let frames = start..song.separated().min(start + BLOCK);
            stems.write(&reader.mix(frames.clone())?, &reader.estimates(frames)?)?;
            progress.frames.store(start, Relaxed);
        }
        let warnings = write_warnings(self.encoding, song.layout, stems.finish()?);
        let warnings = warnings.into_iter().chain(tags.warnings(self.encoding));
        Ok(warnings.map(|warning| format!("{}: {warning}", song.name())).collect())
    }
}

pub struct Saving {
    thread: JoinHandle<Result<Outcome>>,
    progress: Arc<Progress>,
    frames: u64,
}

impl Saving {
    pub fn start(request: Request) -> Self {
        let (progress, frames) = (Arc::<Progress>::default(), request.song.separated());
        let shared = progress.clone();
        Self { thread: thread::spawn(move || request.write(&shared)), progress, frames }
    }

    /// The share that is done.
    pub fn progress(&self) -> f32 {
        self.progress.frames.load(Relaxed) as f32 / self.frames.max(1) as f32
    }

    pub fn cancel(&self) {
        self.progress.is_cancelled.store(true, Relaxed);
    }

    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits for the end.
    pub fn finish(self) -> Result<Outcome> {
        self.thread
            .join()
            .unwrap_or_else(|_| Err(anyhow!("Descant met an internal error in saving")))
    }
}
