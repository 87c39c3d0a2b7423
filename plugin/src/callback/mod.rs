//! The audio thread's work: copy in, copy out, mix. Nothing here allocates, locks or logs.

mod block;
mod conceal;
mod midi;
mod mixer;
mod pace;
#[cfg(test)]
mod tests;
mod timeline;
mod transport;

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use descant_editor::history::Update;
use descant_engine::sanitize;

use crate::instance::AudioHandle;
use crate::link::Link;
use crate::types::{Frame, Rendering, Route, Stems};
pub use block::{Block, Controls, Gains};
use conceal::Concealer;
pub use midi::MidiControls;
use midi::MidiOut;
use mixer::{Mixer, Ramp};
use pace::Pacer;
pub use timeline::Timeline;
use transport::{Move, TransportTracker};

/// The longest waits for the worker in a host that says that it exports, or computes ahead.
const EXPORT_TIMEOUT: Duration = Duration::from_secs(30);
const PREFETCH_TIMEOUT: Duration = Duration::from_millis(100);
/// After the last sound, a note takes up to this long to end and the pitch bend to be centred.
const TAIL_SECONDS: f64 = 0.6;
/// After this much silence, resetting the engine is inaudible.
const PAUSE_SECONDS: f64 = 0.02;
/// How often the editor is told the position and the levels.
const UPDATE_SECONDS: f64 = 0.01;

pub struct Callback {
    instance: AudioHandle,
    link: Box<Link>,
    no_latency: bool,
    /// Scratch buffers for a block's input or vocals, and for all its stems.
    frames: Vec<Frame>,
    stems: Vec<Stems>,
    pacer: Pacer,
    transport: TransportTracker,
    concealer: Concealer,
    mixer: Mixer,
    midi: MidiOut,
    /// Fades the output out and in again around a change of mode or model.
    fade: Ramp,
    /// No block has come since the last reset.
    fresh: bool,
    /// For how many samples the input has been silent.
    quiet: usize,
    was_late: bool,
    /// The last wait timed out, so there is no other until the worker has caught up.
    gave_up: bool,
    /// When the transport's last jump will be heard.
    jump: Option<u64>,
    samples_since_update: usize,
}

impl Callback {
    pub fn new(instance: AudioHandle, link: Box<Link>, route: Route) -> Self {
        let rate = link.setup.rate as f32;
        let mut callback = Self {
            frames: vec![[0.0; 2]; link.setup.longest_block],
            stems: vec![Stems::default(); link.setup.longest_block],
            instance,
            link,
            no_latency: route.no_latency,
            pacer: Pacer::default(),
            transport: TransportTracker::default(),
            concealer: Concealer::new(rate),
            mixer: Mixer::new(rate),
            midi: MidiOut::default(),
            fade: Ramp::new(1.0, rate),
            fresh: true,
            quiet: usize::MAX,
            was_late: false,
            gave_up: false,
            jump: None,
            samples_since_update: 0,
        };
        callback.reset(route);
        callback
    }

    /// Carries on after another activation, which may come with notes still down or in mid-fade.
    /// `relink` may keep the old link or make another.
    pub fn renew(self, route: Route, relink: impl FnOnce(Box<Link>) -> Box<Link>) -> Self {
        let mut renewed = Self::new(self.instance, relink(self.link), route);
        renewed.fade = Ramp::new(self.fade.value(), renewed.link.setup.rate as f32);
        renewed.midi = self.midi;
        renewed.midi.silence();
        renewed
    }

    /// The delay of the output, which the host is to make up for.
    pub fn latency(&self) -> usize {
        if self.no_latency { 0 } else { self.link.latency() }
    }

    /// For how long after its last input the plugin may still send sound or MIDI, in any mode.
    pub fn tail(&self) -> usize {
        self.link.latencies.iter().max().unwrap_or(&0)
            + (TAIL_SECONDS * self.link.setup.rate) as usize
    }

    pub fn report_panic(&self) {
        self.instance.counters.callback_panicked.store(true, Relaxed);
    }

    /// Whether the editor will be told the position after a block of this length.
    pub fn is_update_due_after(&self, length: usize) -> bool {
        (self.samples_since_update + length) as f64 >= UPDATE_SECONDS * self.link.setup.rate
    }

    pub fn reset(&mut self, route: Route) {
        (self.pacer, self.transport) = Default::default();
        self.begin(route);
    }

    fn begin(&mut self, route: Route) {
        self.link.reset(route);
        self.no_latency = route.no_latency;
        self.concealer.reset();
        self.midi.silence();
        (self.fresh, self.quiet, self.jump) = (true, usize::MAX, None);
        (self.was_late, self.gave_up) = (false, false);
        let latency = self.latency() as f64 / self.link.setup.rate;
        self.instance.counters.latency_seconds.store(latency as f32, Relaxed);
    }

    pub fn process(&mut self, block: &mut Block, controls: &Controls) {
        let length = block.main.first().map_or(0, |channel| channel.len());
        let longest = self.link.setup.longest_block;
        // One piece, unless the host exceeds its own limit.
        for start in (0..length).step_by(longest) {
            let span = start..length.min(start + longest);
            let changing = self.change_engine(controls.route);
            let heard = self.link.clock() - self.link.latency() as u64;
            let timeout = self.send(block, span.clone(), controls);
            self.wait(match block.rendering {
                Rendering::RealTime => timeout,
                Rendering::Prefetch => timeout.max(PREFETCH_TIMEOUT),
                Rendering::Export => EXPORT_TIMEOUT,
            });
            self.play_midi(block, span.clone(), heard, controls.midi);
            self.mixer.set_target(controls.gains.filter(|_| !self.link.has_failed()));
            if std::mem::take(&mut self.fresh) {
                self.mixer.jump_to_target();
            }
            if self.quiet == usize::MAX && !changing {
                // Nothing has sounded since the change, so nothing has to be faded in.
                self.fade.set_target(1.0);
                self.fade.jump_to_target();
            }
            self.mix(block, span, heard, changing);
        }
        self.update_editor(block, length);
    }

    /// Switches to another mode or model once nothing is heard, and says whether one is waiting.
    fn change_engine(&mut self, route: Route) -> bool {
        let AudioHandle { new_link, old_links, .. } = &mut self.instance;
        let offered = new_link.is_full() && !old_links.is_full();
        let wanted = offered || !self.link.plays(route) || route.no_latency != self.no_latency;
        let is_heard = self.quiet < 2 * self.link.latency().max(1) && self.fade.value() > 0.0;
        // While the input passes untouched, a change of model makes no sound.
        if !wanted || (is_heard && !(self.no_latency && route.no_latency)) {
            return wanted;
        }
        if offered && let Some(link) = new_link.swap(None) {
            // Only this thread fills the ring, so there is still room.
            let _ = old_links.push(std::mem::replace(&mut self.link, link));
        }
        self.begin(route);
        false
    }

    /// Returns how long the host's pace allows a wait for the worker to be.
    fn send(&mut self, block: &Block, span: Range<usize>, controls: &Controls) -> Duration {
        let rate = self.link.setup.rate;
        let seconds = |samples: usize| samples as f64 / rate;
        let position = block
            .timeline
            .position
            .filter(|_| block.timeline.playing)
            .map(|at| at + seconds(span.start));
        let moved = self.transport.follow(position, seconds(span.len()));
        match moved {
            Some(Move::Jumped) => {
                self.pacer.start();
                self.jump = self.jump.or(Some(self.link.clock()));
                if seconds(self.quiet) >= PAUSE_SECONDS {
                    self.link.restart();
                }
            }
            Some(Move::Stopped) => self.midi.silence(),
            Some(Move::Drifted) | None => {}
        }
        let longest = seconds(self.link.setup.longest_block);
        let timeout = self.pacer.block(Instant::now(), seconds(span.len()), longest);

        let (left, right) = (&block.main[0], &block.main[block.main.len() - 1]);
        let frames = &mut self.frames[..span.len()];
        for (frame, (&left, &right)) in
            frames.iter_mut().zip(left[span.clone()].iter().zip(&right[span]))
        {
            *frame = [sanitize(left), sanitize(right)];
        }
        let last_sound = frames.iter().rev().position(|frame| *frame != [0.0; 2]);
        self.quiet = last_sound.unwrap_or(self.quiet.saturating_add(frames.len()));
        let is_heard =
            |gains: &Gains| gains[2..] != [gains[4]; 3] || block.has_instrument_outputs();
        let mut settings = controls.settings;
        settings.instruments = !self.no_latency && controls.gains.as_ref().is_some_and(is_heard);
        self.link.send(frames, settings, position, moved.is_some());
        timeout
    }

    fn wait(&mut self, timeout: Duration) {
        self.gave_up &= self.link.is_behind();
        if timeout.is_zero() || self.gave_up || !self.link.is_behind() {
            return;
        }
        self.link.wait(timeout);
        self.pacer.waited_until(Instant::now());
        self.gave_up = self.link.is_behind();
    }

    fn play_midi(&mut self, block: &mut Block, span: Range<usize>, heard: u64, midi: MidiControls) {
        let end = heard + span.len() as u64;
        if self.jump.take_if(|jump| *jump < end).is_some() {
            self.midi.retrigger();
        }
        if self.link.has_failed() || (self.was_late && self.link.is_behind()) {
            self.midi.silence();
        }
        // Messages of one time are sent together, so of overdue ones only the net change is sent.
        let mut timing = span.start as u32;
        while let Some((time, note)) = self.link.take_note(end) {
            let due = span.start as u32 + time.saturating_sub(heard) as u32;
            if due > timing {
                self.midi.send_changes(timing, midi, block.midi);
                timing = due;
            }
            self.midi.follow(note, midi);
        }
        self.midi.send_changes(timing, midi, block.midi);
    }

    fn mix(&mut self, block: &mut Block, span: Range<usize>, heard: u64, changing: bool) {
        let end = heard + span.len() as u64;
        let first = self.link.start().clamp(heard, end);
        if first < end || changing || self.no_latency {
            self.fade.set_target(if changing { 0.0 } else { 1.0 });
        }
        let index = span.start + (first - heard) as usize;
        if self.no_latency {
            Mixer::pass_through(block, span.clone(), &mut self.fade);
        } else {
            // Until the first input comes through there is silence, and nothing to fade out.
            block.main.iter_mut().for_each(|channel| channel[span.start..index].fill(0.0));
            block.silence_stems(span.start..index);
            if first == end && changing {
                self.fade.jump_to_target();
            }
        }
        let (mut time, mut late) = (first, false);
        while time < end {
            let (input, in_time) = self.link.delayed(time..end);
            let at = index + (time - first) as usize;
            let is_plain = self.concealer.is_idle() && self.mixer.needs_only_vocals(block);
            let output = (!self.no_latency).then_some((&mut *block, at));
            if in_time && is_plain {
                let vocals = &mut self.frames[..input.len()];
                self.link.stems().read(time, vocals);
                self.concealer.skip(input.len());
                self.mixer.mix((input, vocals), output, &mut self.fade);
            } else {
                let stems = &mut self.stems[..input.len()];
                self.concealer.play(
                    |time, stems| self.link.read(time, stems),
                    time,
                    in_time,
                    stems,
                );
                self.mixer.mix((input, stems), output, &mut self.fade);
            }
            late |= !in_time;
            time += input.len() as u64;
        }
        self.was_late = late && !self.link.has_failed();
        if self.was_late {
            self.instance.counters.late_blocks.fetch_add(1, Relaxed);
        }
    }

    fn update_editor(&mut self, block: &Block, length: usize) {
        let rate = self.link.setup.rate;
        let is_due = self.is_update_due_after(length);
        self.samples_since_update += length;
        if is_due {
            self.samples_since_update = 0;
            let delay = if block.timeline.playing { self.latency() as f64 / rate } else { 0.0 };
            // The ring is full only if the background thread has stalled.
            let _ = self.instance.updates.push(Update {
                playing: block.timeline.playing && block.timeline.position.is_some(),
                heard: block.timeline.position.map(|position| position - delay),
                meter: block.timeline.meter,
                peaks: self.mixer.take_peaks(),
            });
        }
    }
}
