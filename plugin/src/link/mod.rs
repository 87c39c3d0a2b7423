//! The callback's connection to one worker: the rings, and the input delayed to match the vocals.

mod rings;
mod slot;
mod stems;

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use descant_engine::Settings;

use crate::types::{Frame, Route, STEM_COUNT, Setup, Stems};
use rings::{CallbackEnd, PREAMBLE};
pub use rings::{Message, NoteMessage, WorkerEnd, open};
pub use slot::Slot;
use stems::StemRing;

/// The clock starts far from zero, so that subtracting a latency cannot underflow.
const FIRST_TIME: u64 = 1 << 40;
/// How long the input is kept after it was played, for a fade that is made of it.
pub const LOOK_BACK_SECONDS: f64 = 0.005;

/// Only `new` and dropping it allocate or block.
pub struct Link {
    pub setup: Setup,
    /// One for each loaded model: Live and Studio, or the user's file, or none.
    pub latencies: Vec<usize>,
    rings: CallbackEnd,
    worker: Option<JoinHandle<()>>,
    /// The index of the model in use.
    model: usize,
    /// The time of the next input.
    clock: u64,
    /// The time of the first input since the last reset.
    start: u64,
    /// How many frames the worker has been sent.
    sent: u64,
    delayed: Vec<Frame>,
    /// What the worker was last told.
    settings: Settings,
    /// The worker must begin a new stream.
    must_restart: bool,
}

impl Link {
    pub fn new(
        setup: Setup,
        latencies: Vec<usize>,
        rings: CallbackEnd,
        worker: Option<JoinHandle<()>>,
    ) -> Self {
        rings.signals.failed.fetch_or(worker.is_none(), Release);
        let look_back = (LOOK_BACK_SECONDS * setup.rate) as usize + 2;
        let length = latencies.iter().max().unwrap_or(&0) + setup.longest_block + look_back;
        Self {
            setup,
            latencies,
            rings,
            worker,
            model: 0,
            clock: FIRST_TIME,
            start: FIRST_TIME,
            sent: 0,
            // Not zeros: the system would map their pages lazily, in the callback.
            delayed: vec![[1.0; 2]; length.next_power_of_two()],
            settings: Settings::default(),
            must_restart: true,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.rings.signals.failed.load(Acquire)
    }

    /// The delay from an input to its vocals.
    pub fn latency(&self) -> usize {
        self.latencies.get(self.model).copied().unwrap_or(0)
    }

    pub fn plays(&self, route: Route) -> bool {
        self.model == route.model(self.latencies.len())
    }

    /// Forgets all audio that is under way, by moving the clock past it.
    pub fn reset(&mut self, route: Route) {
        self.clock += self.delayed.len() as u64;
        (self.start, self.model, self.must_restart) =
            (self.clock, route.model(self.latencies.len()), true);
    }

    /// Has the worker reset its model at the next input. Audio in flight still plays.
    pub fn restart(&mut self) {
        self.must_restart = true;
    }

    /// The time of the next input.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// The time of the first input since the last reset.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// Takes a block. `position` is its place on the timeline, and `moved` says that this does not
    /// follow from the block before.
    pub fn send(
        &mut self,
        block: &[Frame],
        settings: Settings,
        position: Option<f64>,
        moved: bool,
    ) {
        let CallbackEnd { input, messages, .. } = &mut self.rings;
        let has_news = self.must_restart || moved || settings != self.settings;
        let has_room = self.worker.is_some() && (!has_news || messages.slots() >= PREAMBLE);
        let chunk = input.write_chunk_uninit(block.len()).ok().filter(|_| has_room);
        let fits = chunk.is_some();
        if let Some(chunk) = chunk {
            let preamble = [
                (self.must_restart, Message::Restart { at: self.clock, model: self.model as u8 }),
                (self.must_restart || moved, position.map_or(Message::Stopped, Message::Playing)),
                (self.must_restart || settings != self.settings, Message::Settings(settings)),
            ];
            for (_, message) in preamble.into_iter().filter(|(needed, _)| *needed) {
                let _ = messages.push((self.sent, message));
            }
            self.sent += chunk.fill_from_iter(block.iter().copied()) as u64;
        }
        let from = self.clock as usize & (self.delayed.len() - 1);
        let (before, after) = block.split_at(block.len().min(self.delayed.len() - from));
        self.delayed[from..][..before.len()].copy_from_slice(before);
        self.delayed[..after.len()].copy_from_slice(after);
        self.clock += block.len() as u64;
        let signals = &self.rings.signals;
        let has_work = self.clock >= signals.wake_at.load(Acquire);
        if self.must_restart || (has_work && !signals.polling.load(Acquire)) {
            self.wake();
        }
        (self.settings, self.must_restart) = (settings, !fits);
    }

    fn wake(&self) {
        if let Some(worker) = &self.worker {
            worker.thread().unpark();
        }
    }

    /// Whether the vocals for the block that was last sent have still to come.
    pub fn is_behind(&self) -> bool {
        let due = self.clock - self.latency() as u64;
        due > self.start && self.rings.signals.delivered.load(Acquire) < due && !self.has_failed()
    }

    /// Waits for those vocals, for up to `timeout`.
    pub fn wait(&self, mut timeout: Duration) {
        while self.is_behind() && !timeout.is_zero() {
            let start = Instant::now();
            self.wake();
            thread::sleep(Duration::from_micros(20));
            // A much longer sleep means that the whole machine stood still, the worker included.
            timeout = timeout.saturating_sub(start.elapsed().min(Duration::from_millis(5)));
        }
    }

    /// The input from the start of `times` on, as far as its stems have all come or are all
    /// missing, and whether they have come.
    pub fn delayed(&self, times: Range<u64>) -> (&[Frame], bool) {
        let delivered = self.rings.signals.delivered.load(Acquire);
        let resumed = self.rings.signals.resumed.load(Acquire);
        let has_come = (resumed..delivered).contains(&times.start);
        let change = [resumed, delivered].into_iter().find(|&time| time > times.start);
        let end = change.map_or(times.end, |time| time.min(times.end));
        let input = &self.delayed[times.start as usize & (self.delayed.len() - 1)..];
        (&input[..input.len().min((end - times.start) as usize)], has_come)
    }

    /// Fills `frames` with the stems that have come from `time` on, and with their input.
    pub fn read(&self, time: u64, frames: &mut [Stems]) {
        self.rings.stems.read(time, frames);
        for (frame, time) in frames.iter_mut().zip(time as usize..) {
            frame[2 * STEM_COUNT..].copy_from_slice(&self.delayed[time & (self.delayed.len() - 1)]);
        }
    }

    pub fn stems(&self) -> &StemRing {
        &self.rings.stems
    }

    /// The next note that is due before `end`, and its time.
    pub fn take_note(&mut self, end: u64) -> Option<(u64, NoteMessage)> {
        while self.rings.notes.peek().ok()?.0 < end {
            let (time, note) = self.rings.notes.pop().ok()?;
            if time >= self.start {
                return Some((time, note));
            }
        }
        None
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.rings.signals.stop.store(true, Release);
        self.wake();
        if let Some(worker) = self.worker.take() {
            let _ = worker.join();
        }
    }
}
