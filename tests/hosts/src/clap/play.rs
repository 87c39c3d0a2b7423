//! Audio through the CLAP, on a thread of its own.

use std::time::Instant;

use clack_host::events::EventFlags;
use clack_host::events::event_types::{TransportEvent, TransportFlags};
use clack_host::events::io::{OutputEventBuffer, TryPushError};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};

use super::{Clap, Layout, Midi};
use crate::audio::Audio;

/// Calls the plugin with the next block, of this length or of what is left.
pub type Call<'a> = &'a mut dyn FnMut(usize);

/// Collects events without allocating.
struct Inbox<'a> {
    events: &'a mut Vec<(usize, Midi)>,
    start: usize,
}

impl OutputEventBuffer for Inbox<'_> {
    fn try_push(&mut self, event: &UnknownEvent) -> Result<(), TryPushError> {
        let midi = match event.as_core_event() {
            Some(CoreEventSpace::NoteOn(on)) => on.key().into_specific().map(Midi::On),
            Some(CoreEventSpace::NoteOff(off)) => off.key().into_specific().map(Midi::Off),
            Some(CoreEventSpace::Midi(midi)) => match midi.data() {
                [0xe0, low, high] => {
                    Some(Midi::Bend((f32::from(high) * 128.0 + f32::from(low)) / 8192.0 - 1.0))
                }
                [0xb0, number, value] => Some(Midi::Control(number, value)),
                _ => None,
            },
            _ => None,
        };
        self.events.extend(midi.map(|midi| (self.start + event.header().time() as usize, midi)));
        Ok(())
    }
}

/// In 4/4 at 120 beats a minute.
fn transport(position: Option<f64>) -> TransportEvent {
    let mut flags = TransportFlags::HAS_TEMPO
        | TransportFlags::HAS_BEATS_TIMELINE
        | TransportFlags::HAS_SECONDS_TIMELINE
        | TransportFlags::HAS_TIME_SIGNATURE;
    flags.set(TransportFlags::IS_PLAYING, position.is_some());
    let seconds = position.unwrap_or(0.0);
    let bar = (seconds / 2.0).floor();
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_beats: BeatTime::from_float(2.0 * seconds),
        song_pos_seconds: SecondsTime::from_float(seconds),
        tempo: 120.0,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::from_int(0),
        loop_end_beats: BeatTime::from_int(0),
        loop_start_seconds: SecondsTime::from_int(0),
        loop_end_seconds: SecondsTime::from_int(0),
        bar_start: BeatTime::from_float(4.0 * bar),
        bar_number: bar as i32,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

impl Clap {
    /// Plays `input` and returns the channels of all outputs. `drive` is called on the audio thread,
    /// with the number of samples done so far, until all are done.
    pub fn drive(&mut self, input: &Audio, mut drive: impl FnMut(usize, Call) + Send) -> Audio {
        let (width, total) = (input.channels.len(), input.length());
        let ports = match self.setup.2 {
            Layout::Stereo | Layout::Mono => 1,
            Layout::TwoOutputs => 2,
            Layout::AllOutputs => 6,
        };
        let rate = input.rate;
        // Like a DAW, it hands over the same small buffers every time.
        let [mut given, mut taken] =
            [width, width * ports].map(|count| vec![vec![0.0; self.setup.1]; count]);
        let mut output = vec![vec![0.0; total]; width * ports];
        let mut buffers =
            [(width, 1), (width * ports, ports)].map(|(a, b)| AudioPorts::with_capacity(a, b));
        self.midi.reserve(1000 + total / 100);
        let processor = self.processor.as_mut().expect("an active plugin");
        let audio_thread = || {
            let processor = processor.ensure_processing_started().expect("it starts");
            let mut done = 0;
            while done < total {
                drive(done, &mut |length| {
                    let span = done..total.min(done + length);
                    for (buffer, side) in given.iter_mut().zip(&input.channels) {
                        buffer[..span.len()].copy_from_slice(&side[span.clone()]);
                    }
                    taken.iter_mut().for_each(|buffer| buffer[..span.len()].fill(f32::NAN));
                    let [from, to] = &mut buffers;
                    let sides = given
                        .iter_mut()
                        .map(|side| InputChannel::variable(&mut side[..span.len()]));
                    let channels = AudioPortBufferType::f32_input_only(sides);
                    let from = from.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
                    let mut to = to.with_output_buffers(taken.chunks_mut(width).map(|port| {
                        let sides = port.iter_mut().map(|side| &mut side[..span.len()]);
                        AudioPortBuffer {
                            latency: 0,
                            channels: AudioPortBufferType::f32_output_only(sides),
                        }
                    }));
                    let mut inbox = Inbox { events: &mut self.midi, start: self.played + done };
                    let (changes, mut sent) =
                        (self.changes.as_input(), OutputEvents::from_buffer(&mut inbox));
                    let transport =
                        transport(self.position.map(|start| start + done as f64 / rate));
                    let start = Instant::now();
                    let status = processor.process(
                        &from,
                        &mut to,
                        &changes,
                        &mut sent,
                        None,
                        Some(&transport),
                    );
                    self.times.iter_mut().for_each(|times| times.push(start.elapsed()));
                    status.expect("the plugin takes the block");
                    for (side, buffer) in output.iter_mut().zip(&taken) {
                        side[span.clone()].copy_from_slice(&buffer[..span.len()]);
                    }
                    self.changes.clear();
                    done = span.end;
                });
            }
        };
        std::thread::scope(|scope| scope.spawn(audio_thread).join()).expect("no panic");
        self.played += total;
        self.position = self.position.map(|start| start + total as f64 / rate);
        Audio { rate, channels: output }
    }

    /// Plays `input` as fast as it goes, in the longest blocks.
    pub fn play(&mut self, input: &Audio) -> Audio {
        let block = self.setup.1;
        self.drive(input, |_, call| call(block))
    }

    /// Like [`Self::drive`], making up for the latency as a DAW does.
    pub fn render_with(&mut self, input: &Audio, drive: impl FnMut(usize, Call) + Send) -> Audio {
        let output = self.drive(&input.padded(self.latency), drive);
        output.cut(self.latency..output.length())
    }

    /// Like [`Self::play`], making up for the latency.
    pub fn render(&mut self, input: &Audio) -> Audio {
        let block = self.setup.1;
        self.render_with(input, |_, call| call(block))
    }

    /// Has the plugin forget what it has heard.
    pub fn reset(&mut self) {
        self.processor.as_mut().expect("an active plugin").reset();
    }
}
