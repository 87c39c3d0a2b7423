//! The rings between the callback and the worker.
//!
//! Both sides count samples on one clock, which never goes back. Every result has its time on that
//! clock, so one that comes late, or belongs to the time before a reset, is simply not played.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use descant_engine::Settings;
use rtrb::{Consumer, Producer, RingBuffer};

use super::stems::StemRing;
use crate::types::Frame;

/// The most messages that come before a block's samples.
pub const PREAMBLE: usize = 3;
/// The capacity for messages to the worker, and for notes from it.
const MESSAGES: usize = 8192;

/// From the callback to the worker, with the number of frames that were sent before it.
#[derive(Clone, Copy)]
pub enum Message {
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

/// What the two sides tell each other outside the rings.
#[derive(Default)]
pub struct Signals {
    /// Vocals before this time have been delivered.
    pub delivered: AtomicU64,
    /// The end of the last gap in the input, which leaves the same gap in the vocals.
    pub resumed: AtomicU64,
    /// The worker has nothing to do until the input reaches this time.
    pub wake_at: AtomicU64,
    /// The worker polls for input, so the callback need not wake it.
    pub polling: AtomicBool,
    /// No vocals will ever come.
    pub failed: AtomicBool,
    pub stop: AtomicBool,
}

pub struct CallbackEnd {
    pub input: Producer<Frame>,
    pub messages: Producer<(u64, Message)>,
    pub stems: Arc<StemRing>,
    pub notes: Consumer<(u64, NoteMessage)>,
    pub signals: Arc<Signals>,
}

pub struct WorkerEnd {
    pub input: Consumer<Frame>,
    pub messages: Consumer<(u64, Message)>,
    pub stems: Arc<StemRing>,
    pub notes: Producer<(u64, NoteMessage)>,
    pub signals: Arc<Signals>,
}

/// Rings for `input` frames on their way to the worker, and `output` frames on their way back.
pub fn open(input: usize, output: usize) -> (CallbackEnd, WorkerEnd) {
    let input = prefaulted_ring(input, [0.0; 2]);
    let messages = prefaulted_ring(MESSAGES, (0, Message::Stopped));
    let notes = prefaulted_ring(MESSAGES, (0, NoteMessage::Pitch(0.0)));
    let (stems, signals) = (Arc::new(StemRing::new(output)), Arc::new(Signals::default()));
    let worker = WorkerEnd {
        input: input.1,
        messages: messages.1,
        stems: stems.clone(),
        notes: notes.0,
        signals: signals.clone(),
    };
    (CallbackEnd { input: input.0, messages: messages.0, stems, notes: notes.1, signals }, worker)
}

/// A ring whose every page has been written once, so that the callback meets no page fault.
fn prefaulted_ring<T: Copy>(capacity: usize, filler: T) -> (Producer<T>, Consumer<T>) {
    let (mut producer, mut consumer) = RingBuffer::new(capacity);
    while producer.push(filler).is_ok() {}
    while consumer.pop().is_ok() {}
    (producer, consumer)
}
