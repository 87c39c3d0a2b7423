//! Keeps the output's ring filled with the song.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use rtrb::{Consumer, Producer, RingBuffer};

use super::callbacks::{Callback, Event, Format, Frame, Renderer};
use super::devices::Worker;
use super::source::Source;
use super::transport::Transport;

/// Long enough to ride out a slow disk, or a split that takes every core.
const BUFFERED_SECONDS: f64 = 0.5;
const EVENTS: usize = 1024;

struct Feeder {
    transport: Arc<Transport>,
    rate: u32,
    frames: Producer<Frame>,
    events: Consumer<Event>,
    source: Option<Source>,
    /// The seek that `source` follows, and those of its frames that the ring had no room for.
    seek: u64,
    pending: VecDeque<Frame>,
    /// How many frames it has given since the last that lacked the stems.
    with_stems: usize,
}

pub fn connect(format: Format, transport: Arc<Transport>) -> Result<(Callback, Box<dyn Worker>)> {
    transport.restart(format.rate);
    let (frames, buffered) = RingBuffer::new((BUFFERED_SECONDS * f64::from(format.rate)) as usize);
    let (reported, events) = RingBuffer::new(EVENTS);
    let renderer = Renderer::new(format, transport.controls.clone(), buffered, reported);
    let (rate, pending) = (format.rate, VecDeque::new());
    let feeder = Feeder {
        transport,
        rate,
        frames,
        events,
        source: None,
        seek: 0,
        pending,
        with_stems: usize::MAX,
    };
    Ok((Callback::Output(renderer), Box::new(feeder)))
}

impl Worker for Feeder {
    fn work(&mut self) -> Result<bool> {
        while let Ok(event) = self.events.pop() {
            match event {
                Event::Stamp(stamp) => self.transport.clock().stamp(stamp),
                Event::Mark(mark) => self.transport.clock().mark(mark),
            }
        }
        let cue = self.transport.cue();
        if cue.seek != self.seek {
            self.source =
                cue.song.map(|song| Source::new(song, cue.from, self.rate)).transpose()?;
            (self.seek, self.pending, self.with_stems) = (cue.seek, VecDeque::new(), usize::MAX);
        }
        let Some(source) = &mut self.source else { return Ok(false) };
        // With equal gains the stems add up to the mix, which is there long before they are.
        let gains = self.transport.controls.gains();
        let needs_stems = gains != [gains[0]; 5];
        let buffered = self.frames.buffer().capacity() - self.frames.slots() + self.pending.len();
        if needs_stems && self.with_stems < buffered {
            self.transport.read_again();
            return Ok(true);
        }
        if self.pending.is_empty() {
            let next = source.next(cue.looped.as_ref(), needs_stems)?;
            self.transport.is_waiting.store(next.is_none(), Relaxed);
            let Some(frames) = next else { return Ok(false) };
            self.with_stems =
                if source.lacks_stems { 0 } else { self.with_stems.saturating_add(frames.len()) };
            self.pending = frames.into();
        }
        let count = self.frames.slots().min(self.pending.len());
        let frames = self.pending.drain(..count).map(|frame| Frame { seek: cue.seek, ..frame });
        self.frames.write_chunk_uninit(count)?.fill_from_iter(frames);
        Ok(self.pending.is_empty())
    }
}
