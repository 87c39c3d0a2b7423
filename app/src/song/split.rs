//! Opens a song on a background thread: from the cache, or by decoding and separating it.

use std::fs::File;
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;
use std::{panic, thread};

use anyhow::{Context, Result, anyhow, ensure};
use descant_audio::{Layout, Reader};
use descant_engine::{Mode, Model, Options, Output, Provider, Runtime, Settings};
use descant_notes::{Note, Point};
use descant_split::{Channels, Estimates, Identity, Memory, Networks, Stem};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::audio::{Checksums, Song, SongReader};
use super::file::SongFile;
use super::samples::SAMPLE_BYTES;
use crate::store::{Cache, Quality, Versioned, is_disk_full};

/// The frames that are separated at a time.
const BLOCK: u64 = 32_768;
/// Kept free during a split, so that edits can still be written if it fills the disk.
const RESERVE_BYTES: usize = 2 << 20;
/// On a full disk a split waits this many tenths of a second for the window to let go of the song
/// before it.
const PATIENCE: usize = 30;
const INTERNAL_ERROR: &str = "Descant met an internal error";

/// A finished song's `summary.json`.
#[derive(Serialize, Deserialize)]
pub struct Summary {
    frames: u64,
    checksums: Checksums,
    pub points: Vec<Point>,
    pub notes: Vec<Note>,
    pub warnings: Vec<String>,
}

impl Versioned for Summary {
    /// Version 1 had no checksums. No build looks for another's songs, so those only make room.
    const VERSION: u32 = 2;
}

pub enum News {
    /// It comes first, unless the file cannot be opened.
    Opened(Arc<Song>),
    /// The next part of the curve and the notes.
    Sung(Vec<Point>, Vec<Note>),
    Finished(Summary),
    Failed(String),
}

#[derive(Default)]
struct Stop {
    /// Only the separation stops, so that the whole song can still be played.
    is_cancelled: AtomicBool,
    is_closed: AtomicBool,
}

/// Dropping it stops the work.
pub struct Split {
    pub news: Receiver<News>,
    pub quality: Quality,
    stop: Arc<Stop>,
}

impl Split {
    pub fn start(path: PathBuf, quality: Quality, cache: Cache, memory: Memory) -> Self {
        let ((sender, news), stop) = (channel(), Arc::<Stop>::default());
        let job = Job { quality, cache, memory, sender, stop: stop.clone() };
        thread::spawn(move || {
            if let Err(error) = guarded(|| job.run(&path)) {
                job.tell(News::Failed(format!("{}: {error:#}", path.display())));
            }
        });
        Self { news, quality, stop }
    }

    pub fn cancel(&self) {
        self.stop.is_cancelled.store(true, Relaxed);
    }
}

impl Drop for Split {
    fn drop(&mut self) {
        self.cancel();
        self.stop.is_closed.store(true, Relaxed);
    }
}

struct Job {
    quality: Quality,
    cache: Cache,
    memory: Memory,
    sender: Sender<News>,
    stop: Arc<Stop>,
}

impl Job {
    fn tell(&self, news: News) {
        // Nobody listens once the song has been closed.
        let _ = self.sender.send(news);
    }

    fn keep_going(&self) -> Result<()> {
        ensure!(!self.stop.is_closed.load(Relaxed), "it was closed");
        Ok(())
    }

    /// The program's time of change counts too, because another build may split otherwise.
    fn key(&self, song: Identity, layout: Layout) -> u64 {
        let program = std::env::current_exe().and_then(|path| path.metadata()?.modified()).ok();
        xxh3_64(format!("{:?}", (song.audio, layout.mask, program, self.quality)).as_bytes())
    }

    /// Calls `write`, and makes room for it if the disk is full.
    fn with_room<T>(&self, mut write: impl FnMut() -> Result<T>) -> Result<T> {
        for _ in 0..PATIENCE {
            match self.cache.with_room(&mut write) {
                Err(error) if is_disk_full(&error) => thread::sleep(Duration::from_millis(100)),
                result => return result,
            }
        }
        write()
    }

    fn run(&self, path: &Path) -> Result<()> {
        let file = SongFile::read(path, &self.memory, &|| self.keep_going())?;
        let reader = Reader::open(path)?;
        let (layout, estimate) = (reader.layout(), reader.estimated_length().unwrap_or(0));
        let key = self.key(file.identity, layout);
        let song = |entry| Arc::new(Song::new(file.clone(), layout, entry, estimate));
        for (entry, summary) in self.cache.find::<Summary>(key) {
            let song = song(entry);
            song.checksums.get_or_init(|| summary.checksums);
            if song.is_intact(&|| self.keep_going())? {
                song.decoded.store(summary.frames, Release);
                song.separated.store(summary.frames, Release);
                song.end_decoding();
                self.tell(News::Opened(song));
                self.tell(News::Finished(summary));
                return Ok(());
            }
        }
        let frame_bytes = (1 + Stem::ESTIMATED.len()) * layout.channels * SAMPLE_BYTES;
        self.cache.trim(estimate.saturating_mul(frame_bytes as u64).min(self.cache.limit));
        let song = song(self.cache.create(key)?);
        self.tell(News::Opened(song.clone()));
        let summary = self.split(reader, &song)?;
        if let Some(summary) = summary {
            song.checksums.get_or_init(|| summary.checksums);
            // Without its summary the song is whole all the same, and is only split anew next time.
            let _ = self.cache.with_room(|| song.entry.finish(&summary));
            self.cache.trim(0);
            self.tell(News::Finished(summary));
        }
        Ok(())
    }

    /// `None` if it is cancelled.
    fn split(&self, mut reader: Reader, song: &Song) -> Result<Option<Summary>> {
        let _reserve = self
            .with_room(|| reserve(&song.entry.folder))
            .with_context(|| format!("cannot write to {}", self.cache.folder.display()))
            .inspect_err(|_| song.end_decoding())?;
        let (decoded, separated) = thread::scope(|scope| {
            let separation = scope.spawn(|| self.separate(song));
            let decoded = guarded(|| self.decode(&mut reader, song));
            self.stop.is_cancelled.fetch_or(decoded.is_err(), Relaxed);
            song.end_decoding();
            (decoded, separation.join().unwrap_or_else(|_| Err(anyhow!(INTERNAL_ERROR))))
        });
        let mix = decoded?;
        let Some((mut score, stems)) = separated? else { return Ok(None) };
        descant_notes::extend_voicing(&mut score.pitch);
        let ((points, notes), frames) = (sung(&score, [0, 0], song), song.decoded());
        let (checksums, warnings) = ((mix, stems), reader.warnings());
        Ok(Some(Summary { frames, checksums, points, notes, warnings }))
    }

    /// Returns the mix's checksum.
    fn decode(&self, reader: &mut Reader, song: &Song) -> Result<u64> {
        let (mut file, mut more) = (song.reader()?.mix, true);
        let mut block = vec![Vec::new(); song.layout.channels];
        while more {
            self.keep_going()?;
            more = reader.read(&mut block)?;
            self.with_room(|| file.append(&block))?;
            song.decoded.fetch_add(block[0].len() as u64, Release);
        }
        song.file.check_is_unchanged().map(|()| file.checksum())
    }

    fn keep(&self, song: &Song, files: &mut SongReader, estimates: Estimates) -> Result<()> {
        for (file, stem) in files.stems.iter_mut().zip(&estimates) {
            self.with_room(|| file.append(stem))?;
        }
        song.separated.fetch_add(estimates[0][0].len() as u64, Release);
        Ok(())
    }

    /// Returns the curve and the notes, and the stems' checksums, unless it is cancelled.
    fn separate(&self, song: &Song) -> Result<Option<(Output, [u64; 4])>> {
        let is_best = self.quality == Quality::Best;
        let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let (model, options) =
            (Model::built_in(Mode::Studio), Options::new(Provider::Cpu, Runtime::Auto));
        let start_runtime = || Ok(descant_engine::runtime::start()?);
        let networks = Networks::new(&model, options, cores, is_best, start_runtime)?;
        let mut settings = Settings::default();
        settings.instruments = true;
        let mut engine = Channels::new(&networks, song.layout, settings)?;
        let (mut files, mut taken, mut told) = (song.reader()?, 0, [0, 0]);
        loop {
            let is_last = song.length() == Some(taken);
            if self.stop.is_cancelled.load(Relaxed) {
                return Ok(None);
            }
            let end = song.decoded().min(taken + BLOCK);
            if is_last {
                engine.finish()?;
                self.keep(song, &mut files, engine.take_estimates())?;
                return Ok(Some((engine.into_score(), files.stems.map(|file| file.checksum()))));
            } else if end == taken {
                thread::sleep(Duration::from_millis(2));
                continue;
            }
            engine.process(&files.mix(taken..end)?)?;
            self.keep(song, &mut files, engine.take_estimates())?;
            let (points, notes) = sung(engine.score(), told, song);
            (taken, told) = (end, [told[0] + points.len(), told[1] + notes.len()]);
            if !points.is_empty() || !notes.is_empty() {
                self.tell(News::Sung(points, notes));
            }
        }
    }
}

/// Holds [`RESERVE_BYTES`] of the disk until it is dropped.
fn reserve(folder: &Path) -> Result<File> {
    let mut file = tempfile::tempfile_in(folder)?;
    file.write_all(&vec![1; RESERVE_BYTES])?;
    Ok(file)
}

/// Turns a panic into an error, which the window can show.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(anyhow!(INTERNAL_ERROR)))
}

/// The points and the notes of `score`, without the first `skipped` of each.
fn sung(score: &Output, skipped: [usize; 2], song: &Song) -> (Vec<Point>, Vec<Note>) {
    let rate = song.layout.rate.into();
    (
        score.pitch[skipped[0]..].iter().map(|point| Point::of(point, rate)).collect(),
        score.notes[skipped[1]..].iter().map(|note| Note::of(note, rate)).collect(),
    )
}
