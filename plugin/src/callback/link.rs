//! The callback's hold on one worker: its rings, and the input delayed to match.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use descant_engine::Settings;

use crate::loader::Setup;
use crate::params::Mode;
use crate::stream::{CallbackEnd, Cue, Frame, Message, PREAMBLE, Voices};

/// So that subtracting a latency from the clock is always safe.
const FIRST_TIME: u64 = 1 << 40;

/// Has the cache fetch what the next block will read. Misses are most of a short block's time.
#[inline]
fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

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
        let messages = &mut self.stream.messages;
        let fits = self.worker.is_some() && messages.slots() >= block.len() + PREAMBLE;
        let preamble = [
            (self.broken, Message::Restart { at: self.clock, lane: self.lane as u8 }),
            (self.broken || moved, position.map_or(Message::Stopped, Message::Playing)),
            (self.broken || settings != self.settings, Message::Settings(settings)),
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

    /// Hands `play` the input at `times`, from the start on, in runs whose vocals have all come or
    /// are all missing. Earlier vocals are dropped, and the worker is told to send no more of them.
    pub fn receive(&mut self, times: Range<u64>, mut play: impl FnMut(&[Frame], &[(u64, Voices)])) {
        let Ok(chunk) = self.stream.vocals.read_chunk(self.stream.vocals.slots()) else { return };
        let (first, second) = chunk.as_slices();
        let stamped = |index: usize| first.get(index).or_else(|| second.get(index - first.len()));
        // Searching means a cache miss at every step, and hardly ever finds anything.
        let is_stale = |(stamp, _): &(u64, Voices)| *stamp < times.start;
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
            let come = due.take_while(|((stamp, _), time)| stamp == time).count();
            let gap =
                waiting.first().map_or(longest, |(stamp, _)| stamp.saturating_sub(time) as usize);
            let length = if come > 0 { come } else { gap.clamp(1, longest) };
            play(&input[..length], &waiting[..come]);
            (used, time) = (used + come, time + length as u64);
        }
        let next = times.end as usize..2 * times.end as usize - times.start as usize;
        (used..used + next.len()).step_by(2).filter_map(stamped).for_each(prefetch);
        next.step_by(8).for_each(|time| prefetch(&self.delayed[time & wrap]));
        chunk.commit(used);
        self.stream.signals.heard.0.store(times.end, Release);
    }

    /// The next cue that is due before `end`, and its time.
    pub fn take_cue(&mut self, end: u64) -> Option<(u64, Cue)> {
        while self.stream.cues.peek().ok()?.0 < end {
            let (time, cue) = self.stream.cues.pop().ok()?;
            if time >= self.start {
                return Some((time, cue));
            }
        }
        None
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
