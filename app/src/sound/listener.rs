//! Tracks the microphone's pitch, and finds the place in the song that the singer was hearing.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU32};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use descant_engine::{Mode, Model, Output, Provider, Separator, Settings};
use rtrb::{Consumer, RingBuffer};

use super::callbacks::{Callback, Capturer, Format};
use super::clock::{Clock, Stamp};
use super::devices::Worker;
use super::gaps::Piece;
use super::take::{Inlet, Take};
use super::transport::{Transport, lock};
use crate::practice::Sung;

/// Long enough to ride out a computer that is busy with other work.
const BUFFERED_SECONDS: usize = 10;
const STAMPS: usize = 8192;
/// A microphone that has given nothing for this many seconds has paused.
const PAUSE: f64 = 1.0;

/// What the window and the listener share.
pub struct Listening {
    /// The milliseconds of latency that the devices do not report.
    pub trim: AtomicI32,
    /// The bits of the highest peak since it was taken. Positive floats sort as their bits do.
    peak: AtomicU32,
    /// When the last buffer was captured.
    last_heard: Mutex<Option<f64>>,
    take: Mutex<Option<Inlet>>,
    transport: Arc<Transport>,
    sender: Sender<Sung>,
}

impl Listening {
    pub fn new(transport: Arc<Transport>, sender: Sender<Sung>) -> Self {
        let (trim, peak, last_heard, take) = Default::default();
        Self { trim, peak, last_heard, take, transport, sender }
    }

    pub fn take_peak(&self) -> f32 {
        f32::from_bits(self.peak.swap(0, Relaxed))
    }

    /// Sends the microphone's sound to `take`, for as long as that lasts.
    pub fn record(&self, take: &Take) {
        *lock(&self.take) = Some(take.inlet.clone());
    }

    /// For how many seconds the microphone has given nothing, if it has paused.
    pub fn pause(&self) -> Option<f64> {
        let last_heard = (*lock(&self.last_heard))?;
        Some(self.transport.now() - last_heard).filter(|&seconds| seconds > PAUSE)
    }
}

struct Listener {
    shared: Arc<Listening>,
    rate: u32,
    samples: Consumer<f32>,
    stamps: Consumer<Stamp>,
    /// The frames that have been read, and the stamps from that of the next frame's buffer on.
    frames: u64,
    buffers: VecDeque<Stamp>,
    clock: Clock,
    separator: Separator,
    step: f64,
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
    let (frames, buffers) = Default::default();
    let listener =
        Listener { shared, rate, samples, stamps, frames, buffers, clock, separator, step };
    Ok((Callback::Input(Capturer::new(format, captured, stamped)), Box::new(listener)))
}

impl Worker for Listener {
    /// Works on one of the device's buffers.
    fn work(&mut self) -> Result<bool> {
        // A buffer's stamp is pushed before its samples, so those that are counted here have theirs.
        let available = self.samples.slots();
        self.buffers.extend(std::iter::from_fn(|| self.stamps.pop().ok()));
        while self.buffers.get(1).is_some_and(|next| next.frame <= self.frames) {
            self.buffers.pop_front();
        }
        let Some(&stamp) = self.buffers.front().filter(|_| available > 0) else { return Ok(false) };
        let until_next = self.buffers.get(1).map(|next| (next.frame - self.frames) as usize);
        let chunk = self.samples.read_chunk(until_next.unwrap_or(available).min(available))?;
        let samples = <[&[f32]; 2]>::from(chunk.as_slices()).concat();
        let time = stamp.time + (self.frames - stamp.frame) as f64 / f64::from(self.rate);
        self.clock.stamp(stamp);
        self.frames += samples.len() as u64;

        let peak = samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        self.shared.peak.fetch_max(peak.to_bits(), Relaxed);
        *lock(&self.shared.last_heard) = Some(time);
        let piece = || Some(Piece { time, rate: self.rate, samples: samples.clone() });
        lock(&self.shared.take).take_if(|take| take.send(piece()).is_err());

        let mut output = Output::default();
        self.separator.process(&[&samples], &mut output)?;
        let trim = f64::from(self.shared.trim.load(Relaxed)) / 1e3;
        for point in output.pitch {
            let heard =
                self.shared.transport.clock().heard_at(self.clock.time_of(point.time) - trim);
            let position = heard.filter(|mark| mark.is_moving).map(|mark| mark.position);
            let (step, pitch, confidence) = (self.step, point.pitch(), point.confidence);
            // The window may have closed.
            let _ = self.shared.sender.send(Sung { position, step, pitch, confidence });
        }
        chunk.commit_all();
        Ok(true)
    }
}
