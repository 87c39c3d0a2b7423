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
}

pub fn connect(format: Format, transport: Arc<Transport>) -> Result<(Callback, Box<dyn Worker>)> {
    transport.restart(format.rate);
    let (frames, buffered) = RingBuffer::new((BUFFERED_SECONDS * f64::from(format.rate)) as usize);
    let (reported, events) = RingBuffer::new(EVENTS);
    let renderer = Renderer::new(format, transport.controls.clone(), buffered, reported);
    let (rate, pending) = (format.rate, VecDeque::new());
    let feeder = Feeder { transport, rate, frames, events, source: None, seek: 0, pending };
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
            (self.seek, self.pending) = (cue.seek, VecDeque::new());
        }
        let Some(source) = &mut self.source else { return Ok(false) };
        if self.pending.is_empty() {
            // With equal gains the stems add up to the mix, which is there long before they are.
            let [lead, backing, accompaniment] = self.transport.controls.gains();
            let next =
                source.next(cue.looped.as_ref(), lead != backing || lead != accompaniment)?;
            self.transport.is_waiting.store(next.is_none(), Relaxed);
            let Some(frames) = next else { return Ok(false) };
            self.pending = frames.into();
        }
        let count = self.frames.slots().min(self.pending.len());
        let frames = self.pending.drain(..count).map(|frame| Frame { seek: cue.seek, ..frame });
        self.frames.write_chunk_uninit(count)?.fill_from_iter(frames);
        Ok(self.pending.is_empty())
    }
}
