//! Opens a song on a background thread: from the cache, or by decoding and separating it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;
use std::{panic, thread};

use anyhow::{Result, anyhow, ensure};
use descant_audio::Reader;
use descant_engine::{Mode, Model, Options, Output, Provider, Runtime, Settings};
use descant_notes::{Note, Point};
use descant_split::{Channels, Estimates, Identity, Memory, Networks, Stem};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::audio::{Song, SongReader};
use super::samples::SAMPLE_BYTES;
use crate::store::{Cache, Quality};

/// The frames that are separated at a time.
const BLOCK: u64 = 32_768;
const INTERNAL_ERROR: &str = "Descant met an internal error";

/// A finished song's `summary.json`.
#[derive(Serialize, Deserialize)]
pub struct Summary {
    frames: u64,
    pub points: Vec<Point>,
    pub notes: Vec<Note>,
    pub warnings: Vec<String>,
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
    stop: Arc<Stop>,
}

impl Split {
    pub fn start(path: PathBuf, quality: Quality, cache: Cache) -> Self {
        let ((sender, news), stop) = (channel(), Arc::<Stop>::default());
        let job = Job { quality, cache, sender, stop: stop.clone() };
        thread::spawn(move || {
            if let Err(error) = guarded(|| job.run(&path)) {
                job.tell(News::Failed(format!("{}: {error:#}", path.display())));
            }
        });
        Self { news, stop }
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
    sender: Sender<News>,
    stop: Arc<Stop>,
}

impl Job {
    fn tell(&self, news: News) {
        // Nobody listens once the song has been closed.
        let _ = self.sender.send(news);
    }

    /// The program's time of change counts too, because another build may split otherwise.
    fn key(&self, identity: Identity) -> u64 {
        let changed = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
        let program = std::env::current_exe().ok().and_then(|path| changed(&path));
        xxh3_64(format!("{:?}", (identity.audio, program, self.quality)).as_bytes())
    }

    fn run(&self, path: &Path) -> Result<()> {
        ensure!(path.metadata()?.is_file(), "it is not a file");
        let identity = Identity::of(path, &Memory::in_folder(&self.cache.folder), &|| Ok(()))?;
        let reader = Reader::open(path)?;
        let (key, layout) = (self.key(identity), reader.layout());
        let estimate = reader.estimated_length().unwrap_or(0);
        let song = |entry| Arc::new(Song::new(path.into(), identity, layout, entry, estimate));
        for (entry, summary) in self.cache.find::<Summary>(key) {
            let song = song(entry);
            let files = song.reader()?;
            if files.stems.iter().chain([&files.mix]).all(|it| it.frames() == summary.frames) {
                song.decoded.store(summary.frames, Release);
                song.separated.store(summary.frames, Release);
                song.end_decoding();
                self.tell(News::Opened(song));
                self.tell(News::Finished(summary));
                return Ok(());
            }
        }
        self.cache.trim(
            estimate
                .saturating_mul(
                    ((1 + Stem::ESTIMATED.len()) * layout.channels * SAMPLE_BYTES) as u64,
                )
                .min(self.cache.limit),
        );
        self.split(reader, &song(self.cache.create(key)?))
    }

    fn split(&self, mut reader: Reader, song: &Arc<Song>) -> Result<()> {
        let (decoded, separated) = thread::scope(|scope| {
            let separation = scope.spawn(|| self.separate(song));
            let decoded = guarded(|| self.decode(&mut reader, song));
            self.stop.is_cancelled.fetch_or(decoded.is_err(), Relaxed);
            song.end_decoding();
            (decoded, separation.join().unwrap_or_else(|_| Err(anyhow!(INTERNAL_ERROR))))
        });
        let Some(mut score) = decoded.and(separated)? else { return Ok(()) };
        descant_notes::extend_voicing(&mut score.pitch);
        let (points, notes) = sung(&score, [0, 0], song);
        let summary =
            Summary { frames: song.decoded(), points, notes, warnings: reader.warnings() };
        song.entry.finish(&summary)?;
        self.cache.trim(0);
        self.tell(News::Finished(summary));
        Ok(())
    }

    fn decode(&self, reader: &mut Reader, song: &Arc<Song>) -> Result<()> {
        let (mut file, mut more) = (song.reader()?.mix, true);
        let mut block = vec![Vec::new(); song.layout.channels];
        while more && !self.stop.is_closed.load(Relaxed) {
            more = reader.read(&mut block)?;
            ensure!(more || reader.samples() > 0, "it holds no audio");
            file.append(&block)?;
            // Only a file that gives sound takes the place of the song that is open.
            if song.decoded() == 0 && !block[0].is_empty() {
                self.tell(News::Opened(song.clone()));
            }
            song.decoded.fetch_add(block[0].len() as u64, Release);
        }
        Ok(())
    }

    /// Returns the curve and the notes, unless it is cancelled.
    fn separate(&self, song: &Song) -> Result<Option<Output>> {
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
                keep(song, &mut files, engine.take_estimates())?;
                return Ok(Some(engine.into_score()));
            } else if end == taken {
                thread::sleep(Duration::from_millis(2));
                continue;
            }
            engine.process(&files.mix(taken..end)?)?;
            keep(song, &mut files, engine.take_estimates())?;
            let (points, notes) = sung(engine.score(), told, song);
            (taken, told) = (end, [told[0] + points.len(), told[1] + notes.len()]);
            if !points.is_empty() || !notes.is_empty() {
                self.tell(News::Sung(points, notes));
            }
        }
    }
}

/// Turns a panic into an error, which the window can show.
fn guarded(work: impl FnOnce() -> Result<()>) -> Result<()> {
    panic::catch_unwind(panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(anyhow!(INTERNAL_ERROR)))
}

fn keep(song: &Song, files: &mut SongReader, estimates: Estimates) -> Result<()> {
    files.stems.iter_mut().zip(&estimates).try_for_each(|(file, stem)| file.append(stem))?;
    song.separated.fetch_add(estimates[0][0].len() as u64, Release);
    Ok(())
}

/// The points and the notes of `score`, without the first `skipped` of each.
fn sung(score: &Output, skipped: [usize; 2], song: &Song) -> (Vec<Point>, Vec<Note>) {
    let rate = song.layout.rate.into();
    (
        score.pitch[skipped[0]..].iter().map(|point| Point::of(point, rate)).collect(),
        score.notes[skipped[1]..].iter().map(|note| Note::of(note, rate)).collect(),
    )
}
