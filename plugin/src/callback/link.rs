//! The callback's hold on one worker: its rings, and the input delayed to match.

use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use descant_engine::Settings;

use crate::loader::Setup;
use crate::params::Mode;
use crate::stream::{CallbackEnd, Cue, Frame, Message, PREAMBLE};

/// So that subtracting a latency from the clock is always safe.
const FIRST_TIME: u64 = 1 << 40;

/// Only `new` and dropping it allocate or block.
pub struct Link {
    pub setup: Setup,
    /// For Live and Studio, or for the user's one model, or for none.
    latencies: Vec<usize>,
    stream: CallbackEnd,
    worker: Option<JoinHandle<()>>,
    lane: usize,
    /// The time of the next input.
    clock: u64,
    /// The time of the first input since the last reset.
    start: u64,
    delayed: Vec<Frame>,
    /// What the worker was last told.
    settings: Settings,
    /// The worker must begin a new stream.
    broken: bool,
}

impl Link {
    pub fn new(
        setup: Setup,
        latencies: Vec<usize>,
        stream: CallbackEnd,
        worker: Option<JoinHandle<()>>,
    ) -> Self {
        stream.signals.failed.fetch_or(worker.is_none(), Release);
        let length = latencies.iter().max().unwrap_or(&0) + setup.longest_block;
        Self {
            setup,
            latencies,
            stream,
            worker,
            lane: 0,
            clock: FIRST_TIME,
            start: FIRST_TIME,
            // Not zeros, whose pages the system would only hand out in the callback.
            delayed: vec![[1.0; 2]; length.next_power_of_two()],
            settings: Settings::default(),
            broken: true,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.stream.signals.failed.load(Acquire)
    }

    pub fn latency(&self) -> usize {
        self.latencies.get(self.lane).copied().unwrap_or(0)
    }

    fn lane_of(&self, mode: Mode) -> usize {
        usize::from(mode == Mode::Studio && self.latencies.len() > 1)
    }

    pub fn is_in(&self, mode: Mode) -> bool {
        self.lane == self.lane_of(mode)
    }

    /// Forgets all audio that is under way, by moving the clock past it.
    pub fn reset(&mut self, mode: Mode) {
        self.clock += self.delayed.len() as u64;
        (self.start, self.lane, self.broken) = (self.clock, self.lane_of(mode), true);
    }

    /// Has the worker begin afresh with the next input. What is under way still plays.
    pub fn restart(&mut self) {
        self.broken = true;
    }

    /// The time of the next input.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// Whether `time` is after the last reset.
    pub fn has_begun(&self, time: u64) -> bool {
        time >= self.start
    }

    /// Takes a block. `position` is its place on the timeline, and `moved` says that this does not
    /// follow from the block before.
    pub fn send(
        &mut self,
        block: impl ExactSizeIterator<Item = Frame>,
        settings: Settings,
        position: Option<f64>,
        moved: bool,
    ) {
        let messages = &mut self.stream.messages;
        let fits = self.worker.is_some() && messages.slots() >= block.len() + PREAMBLE;
        let preamble = [
            (self.broken, Message::Restart { at: self.clock, lane: self.lane as u8 }),
            (self.broken || moved, Message::Position(position)),
            (self.broken || settings != self.settings, Message::Settings(settings)),
        ];
        for (_, message) in preamble.into_iter().filter(|(needed, _)| fits && *needed) {
            let _ = messages.push(message);
        }
        let wrap = self.delayed.len() - 1;
        for frame in block {
            self.delayed[self.clock as usize & wrap] = frame;
            self.clock += 1;
            if fits {
                let _ = messages.push(Message::Frame(frame));
            }
        }
        let signals = &self.stream.signals;
        let has_work = self.clock >= signals.wake_at.load(Acquire);
        if self.broken || (has_work && !signals.watching.load(Acquire)) {
            self.wake();
        }
        (self.settings, self.broken) = (settings, !fits);
    }

    fn wake(&self) {
        if let Some(worker) = &self.worker {
            worker.thread().unpark();
        }
    }

    /// Whether the vocals for the block that was last sent have still to come.
    pub fn is_behind(&self) -> bool {
        let due = self.clock - self.latency() as u64;
        due > self.start && self.stream.signals.delivered.load(Acquire) < due && !self.has_failed()
    }

    /// Waits for those vocals, but not past `deadline`.
    pub fn wait(&self, deadline: Instant) {
        while self.is_behind() && Instant::now() < deadline {
            self.wake();
            thread::sleep(Duration::from_micros(20));
        }
    }

    /// The input at `time`, and its vocals if they have come.
    pub fn take(&mut self, time: u64) -> (Frame, Option<Frame>) {
        if !self.has_begun(time) {
            return Default::default();
        }
        let input = self.delayed[time as usize & (self.delayed.len() - 1)];
        while let Ok(&(stamp, vocals)) = self.stream.vocals.peek()
            && stamp <= time
        {
            let _ = self.stream.vocals.pop();
            if stamp == time {
                return (input, Some(vocals));
            }
        }
        (input, None)
    }

    /// The next cue that is due before `end`, and its time.
    pub fn take_cue(&mut self, end: u64) -> Option<(u64, Cue)> {
        while self.stream.cues.peek().ok()?.0 < end {
            let (time, cue) = self.stream.cues.pop().ok()?;
            if self.has_begun(time) {
                return Some((time, cue));
            }
        }
        None
    }

    /// Tells the worker that vocals before `end` are of no more use, and drops those that came.
    pub fn finish_block(&mut self, end: u64) {
        self.stream.signals.heard.store(end, Release);
        while self.stream.vocals.peek().is_ok_and(|(stamp, _)| *stamp < end) {
            let _ = self.stream.vocals.pop();
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.stream.signals.stop.store(true, Release);
        self.wake();
        if let Some(worker) = self.worker.take() {
            let _ = worker.join();
        }
    }
}
