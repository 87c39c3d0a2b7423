//! Writes a song's stems, its mix and its MIDI on a background thread. The files get their names
//! only when all are complete.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow, ensure};
use descant_audio::{Encoding, Tags};
use descant_split::{Levels, Origin, Stem, Stems, write_warnings};
use tempfile::NamedTempFile;

use crate::song::Song;

/// The frames that are written at a time.
const BLOCK: u64 = 65_536;
/// A file's name holds 255 bytes, and this leaves room for what follows the song's.
const LONGEST_NAME: usize = 200;

/// Such as `Song - vocals.wav` or, with `number` 2, `Song (2) - vocals.wav`.
pub fn path(folder: &Path, song: &Song, number: usize, ending: &str) -> PathBuf {
    let name = song.name();
    let name = &name[..name.floor_char_boundary(LONGEST_NAME)];
    let number = if number > 1 { format!(" ({number})") } else { String::new() };
    folder.join(format!("{name}{number} - {ending}"))
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The first such path that is free, in a folder that is created if need be.
pub fn free_path(folder: &Path, song: &Song, ending: &str) -> Result<PathBuf> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    (1..)
        .map(|number| path(folder, song, number, ending))
        .find(|it| !exists(it))
        .context("no name is free")
}

pub struct Request {
    pub song: Arc<Song>,
    pub folder: PathBuf,
    pub stems: Vec<Stem>,
    /// The bytes of the MIDI file, if one is wanted.
    pub midi: Option<Vec<u8>>,
    pub encoding: Encoding,
    /// For [`Stem::Mix`].
    pub levels: Levels,
    pub number: usize,
    pub may_replace: bool,
}

#[derive(Default)]
struct Progress {
    frames: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Request {
    /// The stems' files, and then the MIDI file.
    fn paths(&self) -> Vec<PathBuf> {
        let stems =
            self.stems.iter().map(|it| format!("{}.{}", it.name(), self.encoding.extension()));
        let endings = stems.chain(self.midi.as_ref().map(|_| "notes.mid".into()));
        endings.map(|ending| path(&self.folder, &self.song, self.number, &ending)).collect()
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

    /// Returns what to tell the user.
    fn write(&self, progress: &Progress) -> Result<String> {
        let (folder, paths) = (&self.folder, self.paths());
        let failure = |path: &Path| format!("cannot write {}", path.display());
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        // Unlike a usual temporary file, it gets the permissions that the user's other files have.
        let partial = |path: &PathBuf| {
            let file = tempfile::Builder::new()
                .prefix(".descant")
                .make_in(folder, |it| File::create_new(it));
            file.with_context(|| failure(path))
        };
        let partials: Vec<NamedTempFile> = paths.iter().map(partial).collect::<Result<_>>()?;
        let files = self.stems.iter().zip(&partials).zip(&paths);
        let files = files
            .map(|((&stem, file), path)| Ok((stem, file.as_file().try_clone()?, failure(path))));
        let warnings = self.write_stems(files.collect::<Result<_>>()?, progress)?;
        if let (Some(midi), Some(file)) = (&self.midi, partials.last()) {
            fs::write(file, midi).with_context(|| failure(&paths[self.stems.len()]))?;
        }
        for (file, path) in partials.into_iter().zip(&paths) {
            let named =
                if self.may_replace { file.persist(path) } else { file.persist_noclobber(path) };
            named.map_err(|it| it.error).with_context(|| failure(path))?;
        }
        let saved = match &paths[..] {
            [path] => format!("Saved {}", path.display()),
            _ => format!("Saved {} files in {}", paths.len(), folder.display()),
        };
        Ok([vec![saved], warnings].concat().join("; "))
    }

    fn write_stems(
        &self,
        files: Vec<(Stem, File, String)>,
        progress: &Progress,
    ) -> Result<Vec<String>> {
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let (song, levels) = (&self.song, self.stems.contains(&Stem::Mix).then_some(self.levels));
        let (mut tags, mut reader) = (Tags::read(&song.path), song.reader()?);
        tags.software =
            Origin::tag(song.identity, Origin::place_of(&song.path).unwrap_or_default());
        let mut stems = Stems::new(files, (self.encoding, levels), song.layout, &tags)?;
        for start in (0..song.separated()).step_by(BLOCK as usize) {
            ensure!(!progress.is_cancelled.load(Relaxed), "Nothing was saved.");
            let frames = start..song.separated().min(start + BLOCK);
            stems.write(&reader.mix(frames.clone())?, &reader.estimates(frames)?)?;
            progress.frames.store(start, Relaxed);
        }
        Ok(write_warnings(self.encoding, song.layout, stems.finish()?))
    }
}

pub struct Saving {
    thread: JoinHandle<Result<String>>,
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

    /// Waits for the end, and returns what to tell the user.
    pub fn finish(self) -> Result<String> {
        self.thread
            .join()
            .unwrap_or_else(|_| Err(anyhow!("Descant met an internal error in saving")))
    }
}
