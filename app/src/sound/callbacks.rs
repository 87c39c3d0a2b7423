//! The audio callbacks. They never allocate, lock or wait.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use descant_split::Levels;
use rtrb::{Consumer, Producer};

use super::clock::{Mark, Stamp};

/// Every start, stop and seek is faded over this many seconds, and so is a dropout.
const FADE: f32 = 0.005;
/// A gain moves by 1 in this many seconds.
const RAMP: f32 = 0.02;
/// The sound starts once this many seconds are buffered, so that it does not stutter.
const PREFILL: f32 = 0.1;
/// A step in the song's position of more seconds than this is a jump.
const JUMP: f64 = 0.002;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate: u32,
    pub channels: usize,
}

pub enum Callback {
    Output(Renderer),
    Input(Capturer),
}

/// What the window tells the output's callback.
#[derive(Default)]
pub struct Controls {
    pub is_playing: AtomicBool,
    /// Counts the seeks. Frames from before the last are stale.
    pub seeks: AtomicU64,
    gains: [AtomicU32; 5],
}

impl Controls {
    pub fn gains(&self) -> [f32; 5] {
        self.gains.each_ref().map(|gain| f32::from_bits(gain.load(Relaxed)))
    }

    pub fn set_gains(&self, gains: [f32; 5]) {
        self.gains.iter().zip(gains).for_each(|(kept, gain)| kept.store(gain.to_bits(), Relaxed));
    }
}

/// One frame of the song. It is mixed in the callback, so that the faders act at once.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// The mix, the vocals, the lead, the drums and the bass, each left and right.
    pub stems: [[f32; 2]; 5],
    /// In seconds.
    pub position: f64,
    pub seek: u64,
}

pub enum Event {
    Stamp(Stamp),
    Mark(Mark),
}

pub struct Renderer {
    pub frames: Consumer<Frame>,
    events: Producer<Event>,
    controls: Arc<Controls>,
    format: Format,
    /// The frame that is rendered next, and where the song is.
    now: Mark,
    fade: f32,
    gains: [f32; 5],
}

impl Renderer {
    pub fn new(
        format: Format,
        controls: Arc<Controls>,
        frames: Consumer<Frame>,
        events: Producer<Event>,
    ) -> Self {
        let now = Mark { frame: 0, position: 0.0, is_moving: false, seek: 0 };
        Self { frames, events, controls, format, now, fade: 0.0, gains: [0.0; 5] }
    }

    /// Fills interleaved `output`, whose first frame will be heard at `time`.
    pub fn render<T: Copy>(&mut self, output: &mut [T], time: f64, convert: impl Fn(f32) -> T) {
        // If the ring is full, the next callback's events say as much.
        let _ = self.events.push(Event::Stamp(Stamp { frame: self.now.frame, time }));
        let (seek, gains) = (self.controls.seeks.load(Relaxed), self.controls.gains());
        let is_playing = self.controls.is_playing.load(Relaxed);
        // Full scale itself overflows some integer formats.
        let convert = |sample: f32| convert(sample.clamp(-1.0, 1.0 - f32::EPSILON));
        for channels in output.chunks_mut(self.format.channels) {
            let [left, right] = self.next(is_playing, seek, gains);
            match channels {
                [first, second, rest @ ..] => {
                    (*first, *second) = (convert(left), convert(right));
                    rest.fill(convert(0.0));
                }
                _ => channels.fill(convert(left.midpoint(right))),
            }
            self.now.frame += 1;
        }
        let _ = self.events.push(Event::Mark(self.now));
    }

    fn next(&mut self, is_playing: bool, seek: u64, gains: [f32; 5]) -> [f32; 2] {
        let rate = self.format.rate as f32;
        let is_stale = |frames: &Consumer<Frame>| frames.peek().is_ok_and(|it| it.seek < seek);
        if self.fade == 0.0 {
            self.gains = gains;
            while is_stale(&self.frames) {
                let _ = self.frames.pop();
            }
        }
        let needed = rate * if self.now.is_moving { FADE } else { PREFILL };
        let is_wanted =
            is_playing && !is_stale(&self.frames) && self.frames.slots() as f32 > needed;
        self.fade =
            (self.fade + if is_wanted { 1.0 } else { -1.0 } / (FADE * rate)).clamp(0.0, 1.0);
        let frame = if self.fade > 0.0 { self.frames.pop().ok() } else { None };
        self.follow(frame);

        let step = 1.0 / (RAMP * rate);
        for (gain, target) in self.gains.iter_mut().zip(gains) {
            *gain = target.clamp(*gain - step, *gain + step);
        }
        let (levels, [mix, heard @ ..]) = (Levels(self.gains), frame.unwrap_or_default().stems);
        [0, 1].map(|side| self.fade * levels.mix(mix[side], heard.map(|stem| stem[side])))
    }

    /// Marks each start, stop and jump.
    fn follow(&mut self, frame: Option<Frame>) {
        let before = self.now;
        self.now.is_moving = frame.is_some();
        if let Some(Frame { position, seek, .. }) = frame {
            (self.now.position, self.now.seek) = (position, seek);
        }
        if self.now.is_moving != before.is_moving
            || (self.now.position - before.position).abs() > JUMP
        {
            let _ = self.events.push(Event::Mark(self.now));
        }
    }
}

pub struct Capturer {
    pub samples: Producer<f32>,
    stamps: Producer<Stamp>,
    channels: usize,
    captured: u64,
}

impl Capturer {
    pub fn new(format: Format, samples: Producer<f32>, stamps: Producer<Stamp>) -> Self {
        Self { samples, stamps, channels: format.channels, captured: 0 }
    }

    /// Takes interleaved `input`, whose first frame was captured at `time`.
    pub fn capture<T: Copy>(&mut self, input: &[T], time: f64, convert: impl Fn(T) -> f32) {
        let frames = input.chunks_exact(self.channels);
        let count = frames.len();
        // The stamps bring the clock back in step after a dropped buffer.
        let Ok(room) = self.samples.write_chunk_uninit(count) else { return };
        let _ = self.stamps.push(Stamp { frame: self.captured, time });
        // The microphone may be on any of an interface's inputs, so all are summed.
        let gain = 1.0 / self.channels.min(2) as f32;
        room.fill_from_iter(
            frames.map(|frame| gain * frame.iter().map(|&it| convert(it)).sum::<f32>()),
        );
        self.captured += count as u64;
    }
}
