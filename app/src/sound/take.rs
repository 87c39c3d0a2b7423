//! Records the microphone. A take has a thread of its own, so a slow disk costs no sound, and it
//! outlasts the microphone's streams, so a pause or a loose cable does not end it.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use descant_editor::roll::clock;

use super::gaps::{Gaps, Part, Piece};
use super::take_file::TakeFile;
use super::transport::lock;
use crate::store::Cache;

/// A pause is filled with at most this many seconds of silence, since the computer may have slept.
const LONGEST_SILENCE: u64 = 120;

/// Takes the microphone's pieces, and `None` at the take's end.
pub type Inlet = Sender<Option<Piece>>;

pub enum TakeEvent {
    Saved(PathBuf),
    Warning(String),
}

/// Dropping it finishes the file.
pub struct Take {
    pub(super) inlet: Inlet,
    seconds: Arc<Mutex<f64>>,
    thread: Option<JoinHandle<()>>,
}

impl Take {
    /// `free_path` names each new file, and `cache` makes room for it.
    pub fn start(
        free_path: impl Fn() -> Result<PathBuf> + Send + 'static,
        cache: Cache,
        events: Sender<TakeEvent>,
    ) -> Self {
        let ((inlet, pieces), seconds) = (channel(), Arc::<Mutex<f64>>::default());
        let recorder = Recorder { pieces, cache, events, seconds: seconds.clone() };
        let thread = thread::spawn(move || {
            if let Err(error) = recorder.record(free_path) {
                recorder.warn(format!("The recording has stopped: {error:#}"));
            }
        });
        Self { inlet, seconds, thread: Some(thread) }
    }

    /// How much is in its file.
    pub fn seconds(&self) -> f64 {
        *lock(&self.seconds)
    }

    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Take {
    fn drop(&mut self) {
        let _ = self.inlet.send(None);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Recorder {
    pieces: Receiver<Option<Piece>>,
    cache: Cache,
    events: Sender<TakeEvent>,
    seconds: Arc<Mutex<f64>>,
}

impl Recorder {
    fn warn(&self, words: String) {
        // The window may have closed.
        let _ = self.events.send(TakeEvent::Warning(words));
    }

    fn next(&self) -> Option<Piece> {
        self.pieces.recv().ok()?
    }

    fn record(&self, free_path: impl Fn() -> Result<PathBuf>) -> Result<()> {
        let mut next = Some(self.next().context("no sound came from the microphone")?);
        while let Some(first) = next {
            let path = free_path()?;
            let failure = || format!("cannot write {}", path.display());
            let mut file =
                TakeFile::create(&path, first.rate, &self.cache).with_context(failure)?;
            next = self.fill(&mut file, first).with_context(failure)?;
            file.finish().with_context(failure)?;
            if next.is_some() {
                let ended = path.display();
                self.warn(format!(
                    "The microphone changed its sample rate, so {ended} goes on in a new file."
                ));
            }
            let _ = self.events.send(TakeEvent::Saved(path));
        }
        Ok(())
    }

    /// Writes until the take ends, or until a piece has another rate. Returns that piece.
    fn fill(&self, file: &mut TakeFile, first: Piece) -> Result<Option<Piece>> {
        let (mut gaps, mut next) = (Gaps::new(file.rate), Some(first));
        loop {
            let piece = next.take_if(|piece| piece.rate == file.rate);
            let is_end = piece.is_none();
            for part in gaps.pass(piece) {
                match part {
                    Part::Sound(samples) => file.write(&samples)?,
                    Part::Gap(samples) => self.write_gap(file, samples)?,
                }
                *lock(&self.seconds) = file.seconds();
            }
            if is_end {
                return Ok(next);
            }
            next = self.next();
        }
    }

    fn write_gap(&self, file: &mut TakeFile, samples: u64) -> Result<()> {
        let (rate, start) = (u64::from(file.rate), clock(file.seconds(), 0));
        file.write(&vec![0.0; samples.min(LONGEST_SILENCE * rate) as usize])?;
        let (seconds, end) = (samples as f64 / rate as f64, clock(file.seconds(), 0));
        self.warn(format!(
            "The microphone paused for {seconds:.1} s. The recording is silent from {start} to {end}."
        ));
        Ok(())
    }
}
