//! The rings between the callback and the worker.
//!
//! Both sides count samples on one clock, which never goes back. Every result carries its time on
//! that clock, so one that comes late, or belongs to the time before a reset, is simply dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use descant_engine::Settings;
use rtrb::{Consumer, Producer, RingBuffer};

/// Room for the messages that may come before a block's samples.
pub const PREAMBLE: usize = 3;
const CUES: usize = 8192;

/// One sample of each side. Mono has the same in both.
pub type Frame = [f32; 2];

/// A [`Frame`] of the vocals, and then one of the lead among them.
pub type Voices = [f32; 4];

/// From the callback to the worker.
#[derive(Clone, Copy)]
pub enum Message {
    /// The next input.
    Frame(Frame),
    /// Ends the stream, and begins another at the time `at` with the separator `lane`.
    Restart {
        at: u64,
        lane: u8,
    },
    /// The next input lies at this many seconds on the host's timeline.
    Playing(f64),
    Stopped,
    Settings(Settings),
}

/// From the worker to MIDI out. Pitches are fractional MIDI pitches.
#[derive(Clone, Copy, Debug)]
pub enum Cue {
    On { id: u64, pitch: f32, velocity: u8, lead: bool },
    Off { id: u64 },
    Pitch(f32),
}

/// Keeps what the callback writes in every block off the cache line that the worker writes.
#[derive(Default)]
#[repr(align(128))]
pub struct OwnLine<T>(pub T);

/// What the two sides tell each other outside the rings.
#[derive(Default)]
pub struct Signals {
    /// Vocals before this time have been played or missed.
    pub heard: OwnLine<AtomicU64>,
    /// Vocals before this time have been delivered.
    pub delivered: AtomicU64,
    /// The worker has nothing to do until the input reaches this time.
    pub wake_at: AtomicU64,
    /// The worker looks for input by itself, and playback need not wake it.
    pub watching: AtomicBool,
    /// No vocals will ever come.
    pub failed: AtomicBool,
    pub stop: AtomicBool,
}

pub struct CallbackEnd {
    pub messages: Producer<Message>,
    pub vocals: Consumer<(u64, Voices)>,
    pub cues: Consumer<(u64, Cue)>,
    pub signals: Arc<Signals>,
}

pub struct WorkerEnd {
    pub messages: Consumer<Message>,
    pub vocals: Producer<(u64, Voices)>,
    pub cues: Producer<(u64, Cue)>,
    pub signals: Arc<Signals>,
}

/// Rings for `input` frames on their way to the worker, and `output` frames on their way back.
pub fn open(input: usize, output: usize) -> (CallbackEnd, WorkerEnd) {
    let messages = touched_ring(input, Message::Stopped);
    let vocals = touched_ring(output, (0, Voices::default()));
    let cues = touched_ring(CUES, (0, Cue::Pitch(0.0)));
    let signals = Arc::new(Signals::default());
    let worker = WorkerEnd {
        messages: messages.1,
        vocals: vocals.0,
        cues: cues.0,
        signals: signals.clone(),
    };
    (CallbackEnd { messages: messages.0, vocals: vocals.1, cues: cues.1, signals }, worker)
}

/// Written once all round, so that the callback does not fault its pages in.
fn touched_ring<T: Copy>(capacity: usize, filler: T) -> (Producer<T>, Consumer<T>) {
    let (mut producer, mut consumer) = RingBuffer::new(capacity);
    while producer.push(filler).is_ok() {}
    while consumer.pop().is_ok() {}
    (producer, consumer)
}
