//! Tracks the microphone's pitch, and finds the place in the song that the singer was hearing.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU32};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use descant_audio::Layout;
use descant_audio::wav::{FLOAT_BITS, WavWriter};
use descant_engine::{Mode, Model, Output, Provider, Separator, Settings};
use rtrb::{Consumer, RingBuffer};

use super::callbacks::{Callback, Capturer, Format};
use super::clock::{Clock, Stamp};
use super::devices::Worker;
use super::transport::{Transport, lock};

const BUFFERED_SECONDS: usize = 2;
const STAMPS: usize = 1024;

pub enum Heard {
    /// A point of the curve, `step` seconds after the last. It has a position while the song plays.
    Point { position: Option<f64>, step: f64, pitch: Option<f32>, confidence: f32 },
    /// A recording has ended, with this file or this error.
    Recorded(Result<PathBuf>),
}

/// What the window and the listener share.
pub struct Listening {
    /// The milliseconds of latency that the devices do not report.
    pub trim: AtomicI32,
    /// The bits of the highest peak since it was taken. Positive floats sort as their bits do.
    peak: AtomicU32,
    recording: Mutex<Option<PathBuf>>,
    transport: Arc<Transport>,
    sender: Sender<Heard>,
}

impl Listening {
    pub fn new(transport: Arc<Transport>, sender: Sender<Heard>) -> Self {
        let (trim, peak, recording) = Default::default();
        Self { trim, peak, recording, transport, sender }
    }

    pub fn take_peak(&self) -> f32 {
        f32::from_bits(self.peak.swap(0, Relaxed))
    }

    /// Records the microphone in a new WAV file or, with `None`, stops.
    pub fn record(&self, path: Option<PathBuf>) {
        *lock(&self.recording) = path;
    }

    pub fn is_recording(&self) -> bool {
        lock(&self.recording).is_some()
    }
}

struct Listener {
    shared: Arc<Listening>,
    rate: u32,
    samples: Consumer<f32>,
    stamps: Consumer<Stamp>,
    clock: Clock,
    separator: Separator,
    step: f64,
    recording: Option<(PathBuf, WavWriter<File>)>,
}

pub fn connect(format: Format, shared: Arc<Listening>) -> Result<(Callback, Box<dyn Worker>)> {
    let (model, rate, mut settings) =
        (Model::built_in(Mode::Live), format.rate, Settings::default());
    let mut separator = Separator::new(&model, Provider::Cpu, rate.into(), 1)?;
    settings.more_stems = false;
    separator.set(settings);
    let step = model.hop(rate.into())? as f64 / f64::from(rate);
    let (captured, samples) = RingBuffer::new(BUFFERED_SECONDS * rate as usize);
    let ((stamped, stamps), clock) = (RingBuffer::new(STAMPS), Clock::new(rate));
    let listener =
        Listener { shared, rate, samples, stamps, clock, separator, step, recording: None };
    Ok((Callback::Input(Capturer::new(format, captured, stamped)), Box::new(listener)))
}

impl Worker for Listener {
    fn work(&mut self) -> Result<bool> {
        let chunk = self.samples.read_chunk(self.samples.slots())?;
        let (samples, mut output) =
            (<[&[f32]; 2]>::from(chunk.as_slices()).concat(), Output::default());
        while let Ok(stamp) = self.stamps.pop() {
            self.clock.stamp(stamp);
        }
        let peak = samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        self.shared.peak.fetch_max(peak.to_bits(), Relaxed);
        self.separator.process(&[&samples], &mut output)?;
        let trim = f64::from(self.shared.trim.load(Relaxed)) / 1e3;
        for point in output.pitch {
            let heard =
                self.shared.transport.clock().heard_at(self.clock.time_of(point.time) - trim);
            let position = heard.filter(|mark| mark.is_moving).map(|mark| mark.position);
            let (step, pitch, confidence) = (self.step, point.pitch(), point.confidence);
            // The window may have closed.
            let _ = self.shared.sender.send(Heard::Point { position, step, pitch, confidence });
        }
        chunk.commit_all();
        if let Err(error) = self.record(&samples) {
            self.shared.record(None);
            self.end_recording();
            let _ = self.shared.sender.send(Heard::Recorded(Err(error)));
        }
        Ok(!samples.is_empty())
    }
}

impl Listener {
    fn record(&mut self, samples: &[f32]) -> Result<()> {
        let wanted = lock(&self.shared.recording).clone();
        if wanted.as_ref() != self.recording.as_ref().map(|(path, _)| path) {
            self.end_recording();
        }
        let Some(path) = wanted else { return Ok(()) };
        let failure = || format!("cannot write {}", path.display());
        if self.recording.is_none() {
            let layout = Layout { rate: self.rate, channels: 1, mask: 0 };
            let writer =
                File::create_new(&path).and_then(|file| WavWriter::new(file, layout, FLOAT_BITS));
            self.recording = Some((path.clone(), writer.with_context(failure)?));
        }
        let bits: Vec<_> = samples.iter().map(|sample| sample.to_bits().cast_signed()).collect();
        self.recording
            .iter_mut()
            .try_for_each(|(_, writer)| writer.write(&bits))
            .with_context(failure)
    }

    fn end_recording(&mut self) {
        if let Some((path, writer)) = self.recording.take() {
            let finished =
                writer.finish().with_context(|| format!("cannot write {}", path.display()));
            let _ = self.shared.sender.send(Heard::Recorded(finished.map(|_| path)));
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.shared.record(None);
        self.end_recording();
    }
}
