//! The thread that runs the engine.

mod priority;
mod publish;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::mpsc::Sender;
use std::thread;
use std::time::{Duration, Instant};

use descant_editor::history::Report;
use descant_engine::{Error, Output, Separator, stems};

use crate::health::{Health, guarded};
use crate::link::{Message, WorkerEnd};
use crate::types::Setup;
use publish::{REST_SECONDS, Reporter, note_messages};

/// Systems kill a process whose real-time thread runs for 200 ms without sleeping.
const LONGEST_RUN: Duration = Duration::from_millis(50);
const SHORT_BLOCK_SECONDS: f64 = 0.007;
/// The shortest time between two polls for input, and how long polling goes on without any.
const POLL_INTERVAL: Duration = Duration::from_millis(1);
const LONGEST_POLLING: Duration = Duration::from_millis(100);
/// Waking is costly, so the worker may oversleep by this share of its time for a frame.
const OVERSLEEP: f64 = 0.125;

pub struct Worker {
    rings: WorkerEnd,
    reporter: Reporter,
    rest_in: usize,
    health: Arc<Health>,
    setup: Setup,
    /// One for each mode.
    separators: Vec<Separator>,
    model: usize,
    /// How many frames have been taken from the ring.
    taken: u64,
    input: [Vec<f32>; 2],
    output: Output,
    /// The times of the separator's sample 0, of the next input, and of the next vocals.
    origin: u64,
    received: u64,
    delivered: u64,
    /// The time of the stream's first input. Before it, from the origin on, lies padding.
    start: u64,
    /// What `received` was when it was last seen to change, and when that was.
    last_input: (u64, Instant),
    /// The time spent, and the samples separated, since the load was last published.
    busy: (Duration, usize),
}

impl Worker {
    pub fn new(
        rings: WorkerEnd,
        separators: Vec<Separator>,
        setup: Setup,
        reports: Sender<Report>,
        health: Arc<Health>,
    ) -> Self {
        Self {
            rings,
            reporter: Reporter::new(reports),
            rest_in: 0,
            health,
            setup,
            separators,
            model: 0,
            taken: 0,
            input: Default::default(),
            output: Output::default(),
            origin: 0,
            received: 0,
            delivered: 0,
            start: 0,
            last_input: (0, Instant::now()),
            busy: Default::default(),
        }
    }

    /// Works until it is told to stop, or fails.
    pub fn run(mut self) {
        // A user's model may need more than a core, and must not starve the rest of the system.
        if self.separators.len() > 1 {
            priority::ask_for_real_time(self.separators[0].hop(), self.setup.rate);
        }
        if let Err(cause) = guarded(|| self.serve()) {
            self.health.fail(&cause);
            self.rings.signals.failed.store(true, Release);
        }
    }

    fn serve(&mut self) -> Result<(), Error> {
        let mut awake = Instant::now();
        while !self.rings.signals.stop.load(Acquire) {
            // Frames are counted first, as the messages that precede them were also sent first.
            let waiting = self.rings.input.slots() as u64;
            let before_message = self.rings.messages.peek().map(|(sent, _)| sent - self.taken);
            if before_message == Ok(0) {
                self.take_message()?;
            } else if waiting > 0 {
                self.take_frames(waiting.min(before_message.unwrap_or(waiting)));
                // Frame by frame even with a backlog, so that notes are timed alike in exports.
                if self.received >= self.wake_at() {
                    self.separate()?;
                    if awake.elapsed() > LONGEST_RUN {
                        thread::sleep(Duration::from_micros(50));
                        awake = Instant::now();
                    }
                }
            } else {
                let parked = Instant::now();
                self.sleep();
                // It returns at once, without having slept, if it was woken beforehand.
                if parked.elapsed() >= POLL_INTERVAL {
                    awake = Instant::now();
                }
            }
        }
        Ok(())
    }

    fn take_message(&mut self) -> Result<(), Error> {
        match self.rings.messages.pop().map(|(_, message)| message) {
            Ok(Message::Restart { at, model }) => self.restart(at, model.into())?,
            Ok(Message::Playing(seconds)) => self.locate(Some(seconds)),
            Ok(Message::Stopped) => self.locate(None),
            Ok(Message::Settings(settings)) => {
                self.separators.iter_mut().for_each(|separator| separator.set(settings));
            }
            Err(_) => {}
        }
        Ok(())
    }

    /// Takes up to `most` frames, and no more than the separator needs to deliver again.
    fn take_frames(&mut self, most: u64) {
        let count = self.wake_at().saturating_sub(self.received).clamp(1, most);
        for [left, right] in self.rings.input.read_chunk(count as usize).into_iter().flatten() {
            self.input[0].push(left);
            self.input[1].push(right);
        }
        self.taken += count;
        self.received += count;
    }

    /// Sleeps until there may be work. Waking a thread is a system call, which would be most of a
    /// short block's cost, so with short blocks the worker polls instead.
    fn sleep(&mut self) {
        let (Setup { rate, longest_block, .. }, signals) = (self.setup, &self.rings.signals);
        if self.last_input.0 != self.received {
            self.last_input = (self.received, Instant::now());
        }
        // Windows times a parked thread only to 16 ms.
        let polling = !cfg!(windows)
            && longest_block as f64 / rate < SHORT_BLOCK_SECONDS
            && self.last_input.1.elapsed() < LONGEST_POLLING;
        let was_polling = signals.polling.load(Relaxed);
        if polling != was_polling {
            signals.polling.store(polling, SeqCst);
        }
        if polling {
            let missing = self.wake_at().saturating_sub(self.received + longest_block as u64);
            let spare = OVERSLEEP * self.setup.allowance(&self.separators[self.model]) as f64;
            let latest = Duration::from_secs_f64((missing as f64 + spare) / rate);
            thread::park_timeout(latest.clamp(POLL_INTERVAL, LONGEST_POLLING));
        } else if was_polling {
            // The callback may have sent a block while it still saw `polling` set.
            thread::park_timeout(POLL_INTERVAL);
        } else {
            thread::park();
        }
    }

    /// The input time at which the separator can next deliver vocals.
    fn wake_at(&self) -> u64 {
        self.delivered + self.separators[self.model].latency() as u64 + 1
    }

    fn restart(&mut self, at: u64, model: usize) -> Result<(), Error> {
        if self.received > self.start {
            self.separate()?;
            self.separators[self.model].finish(&mut self.output)?;
            self.deliver();
        }
        self.input.iter_mut().for_each(Vec::clear);
        self.reporter.restart();
        self.model = model;
        if at > self.received {
            self.rings.signals.resumed.store(at, Release);
        }
        (self.origin, self.start, self.received, self.delivered) = (at, at, at, at);
        self.rings.signals.wake_at.store(self.wake_at(), Release);
        Ok(())
    }

    fn locate(&mut self, position: Option<f64>) {
        self.reporter.positions.push_back((self.received, position));
        // Frames lie on the timeline's grid, so a passage sounds the same wherever playback began.
        if let Some(seconds) = position.filter(|_| self.received == self.origin) {
            let hop = self.separators[self.model].hop() as i64;
            let padding = ((seconds * self.setup.rate).round() as i64).rem_euclid(hop);
            self.input.iter_mut().for_each(|side| side.resize(padding as usize, 0.0));
            self.origin -= padding as u64;
            self.delivered = self.origin;
            self.rings.signals.wake_at.store(self.wake_at(), Release);
        }
    }

    fn separate(&mut self) -> Result<(), Error> {
        let began = Instant::now();
        let sides = [&self.input[0][..], &self.input[1][..]];
        self.separators[self.model].process(&sides[..self.setup.channels], &mut self.output)?;
        self.deliver();
        self.busy = (self.busy.0 + began.elapsed(), self.busy.1 + self.input[0].len());
        self.input.iter_mut().for_each(Vec::clear);
        let seconds = self.busy.1 as f64 / self.setup.rate;
        if seconds >= 1.0 {
            self.health.load.store((self.busy.0.as_secs_f64() / seconds) as f32, Relaxed);
            self.busy = Default::default();
        }
        Ok(())
    }

    fn deliver(&mut self) {
        let hop = self.separators[self.model].hop();
        let rest = (REST_SECONDS * self.setup.rate / hop as f64).ceil() as usize;
        // Notes go first, so that a callback which has the vocals has their notes too.
        for (time, message) in note_messages(&self.output, rest, &mut self.rest_in) {
            // A note that was decided late is due with the first vocals that have yet to be sent.
            let _ = self.rings.notes.push(((self.origin + time).max(self.delivered), message));
        }
        let Output { vocals, more_stems, instruments, .. } = &self.output;
        // For a model without a lead stem, all vocals count as lead.
        let lead = self.separators[self.model].contract().find_stem(stems::LEAD);
        let lead = lead.and_then(|index| more_stems.get(index)).unwrap_or(vocals);
        let length = vocals.first().map_or(0, Vec::len);
        // The padding's times belong to the stream before, whose end may still be playing.
        let padding = self.start.saturating_sub(self.delivered) as usize;
        let stems = [Some(vocals), Some(lead), instruments.first(), instruments.get(1)];
        for (index, stem) in stems.map(|it| it.map_or(&[][..], Vec::as_slice)).iter().enumerate() {
            self.rings.stems.write(index, self.delivered, padding..length, stem);
        }
        self.delivered += length as u64;
        self.rings.signals.delivered.store(self.delivered.max(self.start), Release);
        self.rings.signals.wake_at.store(self.wake_at(), Release);
        self.reporter.report(&self.output, self.origin, hop, self.setup.rate);
        self.output.clear();
    }
}
