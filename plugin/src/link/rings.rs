//! The rings between the callback and the worker.
//!
//! Both sides count samples on one clock, which never goes back. Every result carries its time on
//! that clock, so one that comes late, or belongs to the time before a reset, is simply dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use descant_engine::Settings;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::types::{Frame, Stems};

/// The most messages that come before a block's samples.
pub const PREAMBLE: usize = 3;
const NOTE_CAPACITY: usize = 8192;

/// From the callback to the worker.
#[derive(Clone, Copy)]
pub enum Message {
    /// The next input.
    Frame(Frame),
    /// Ends the stream, and begins another at the time `at` with the model of that index.
    Restart {
        at: u64,
        model: u8,
    },
    /// The next input lies at this many seconds on the host's timeline.
    Playing(f64),
    Stopped,
    Settings(Settings),
}

/// From the worker to MIDI out. Pitches are fractional MIDI pitches.
#[derive(Clone, Copy, Debug)]
pub enum NoteMessage {
    On {
        id: u64,
        pitch: f32,
        velocity: u8,
        lead: bool,
    },
    Off {
        id: u64,
    },
    Pitch(f32),
    /// Nobody has sung for long enough that an instrument's last note has died away.
    Rest,
}

/// Keeps what the callback writes in every block off the cache line that the worker writes.
#[derive(Default)]
#[repr(align(128))]
pub struct CachePadded<T>(pub T);

/// What the two sides tell each other outside the rings.
#[derive(Default)]
pub struct Signals {
    /// Vocals before this time have been played or missed.
    pub heard: CachePadded<AtomicU64>,
    /// Vocals before this time have been delivered.
    pub delivered: AtomicU64,
    /// The worker has nothing to do until the input reaches this time.
    pub wake_at: AtomicU64,
    /// The worker polls for input, so the callback need not wake it.
    pub polling: AtomicBool,
    /// No vocals will ever come.
    pub failed: AtomicBool,
    pub stop: AtomicBool,
}

pub struct CallbackEnd {
    pub messages: Producer<Message>,
    pub vocals: Consumer<(u64, Stems)>,
    pub notes: Consumer<(u64, NoteMessage)>,
    pub signals: Arc<Signals>,
}

pub struct WorkerEnd {
    pub messages: Consumer<Message>,
    pub vocals: Producer<(u64, Stems)>,
    pub notes: Producer<(u64, NoteMessage)>,
    pub signals: Arc<Signals>,
}

/// Rings for `input` frames on their way to the worker, and `output` frames on their way back.
pub fn open(input: usize, output: usize) -> (CallbackEnd, WorkerEnd) {
    let messages = prefaulted_ring(input, Message::Stopped);
    let vocals = prefaulted_ring(output, (0, Stems::default()));
    let notes = prefaulted_ring(NOTE_CAPACITY, (0, NoteMessage::Pitch(0.0)));
    let signals = Arc::new(Signals::default());
    let worker = WorkerEnd {
        messages: messages.1,
        vocals: vocals.0,
        notes: notes.0,
        signals: signals.clone(),
    };
    (CallbackEnd { messages: messages.0, vocals: vocals.1, notes: notes.1, signals }, worker)
}

/// A ring whose every page has been written once, so that the callback meets no page fault.
fn prefaulted_ring<T: Copy>(capacity: usize, filler: T) -> (Producer<T>, Consumer<T>) {
    let (mut producer, mut consumer) = RingBuffer::new(capacity);
    while producer.push(filler).is_ok() {}
    while consumer.pop().is_ok() {}
    (producer, consumer)
}
