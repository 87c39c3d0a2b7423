//! The callback's connection to one worker: the rings, and the input delayed to match the vocals.

mod rings;
mod slot;

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use descant_engine::Settings;

use crate::types::{Frame, Route, Setup, Stems};
use rings::{CallbackEnd, PREAMBLE};
pub use rings::{Message, NoteMessage, WorkerEnd, open};
pub use slot::Slot;

/// The clock starts far from zero, so that subtracting a latency cannot underflow.
const FIRST_TIME: u64 = 1 << 40;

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
        let length = latencies.iter().max().unwrap_or(&0) + setup.longest_block;
        Self {
            setup,
            latencies,
            rings,
            worker,
            model: 0,
            clock: FIRST_TIME,
            start: FIRST_TIME,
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
        let messages = &mut self.rings.messages;
        let fits = self.worker.is_some() && messages.slots() >= block.len() + PREAMBLE;
        let preamble = [
            (self.must_restart, Message::Restart { at: self.clock, model: self.model as u8 }),
            (self.must_restart || moved, position.map_or(Message::Stopped, Message::Playing)),
            (self.must_restart || settings != self.settings, Message::Settings(settings)),
        ];
        for (_, message) in preamble.into_iter().filter(|(needed, _)| fits && *needed) {
            let _ = messages.push(message);
        }
        if fits && let Ok(chunk) = messages.write_chunk_uninit(block.len()) {
            chunk.fill_from_iter(block.iter().copied().map(Message::Frame));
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

    /// Hands `play` the input at `times`, from the start on, in runs whose vocals have all come or
    /// are all missing. Earlier vocals are dropped, and the worker is told to send no more of them.
    pub fn receive(&mut self, times: Range<u64>, mut play: impl FnMut(&[Frame], &[(u64, Stems)])) {
        let Ok(chunk) = self.rings.vocals.read_chunk(self.rings.vocals.slots()) else { return };
        let (first, second) = chunk.as_slices();
        // Stale vocals are rare, and a binary search misses the cache at every step.
        let is_stale = |(stamp, _): &(u64, Stems)| *stamp < times.start;
        let stale = |part: &[_]| {
            if first.first().is_some_and(is_stale) { part.partition_point(is_stale) } else { 0 }
        };
        let (mut used, wrap) = (stale(first) + stale(second), self.delayed.len() - 1);
        let mut time = times.start;
        while time < times.end {
            let input = &self.delayed[time as usize & wrap..];
            let longest = input.len().min((times.end - time) as usize);
            let waiting =
                if used < first.len() { &first[used..] } else { &second[used - first.len()..] };
            let due = waiting.iter().zip(time..time + longest as u64);
            let arrived = due.take_while(|((stamp, _), time)| stamp == time).count();
            let gap =
                waiting.first().map_or(longest, |(stamp, _)| stamp.saturating_sub(time) as usize);
            let length = if arrived > 0 { arrived } else { gap.clamp(1, longest) };
            play(&input[..length], &waiting[..arrived]);
            (used, time) = (used + arrived, time + length as u64);
        }
        chunk.commit(used);
        self.rings.signals.heard.0.store(times.end, Release);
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
