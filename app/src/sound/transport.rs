//! What is to be played and what is being heard, shared by the window and the workers.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::callbacks::Controls;
use super::clock::{Clock, Mark};
use super::devices::Devices;
use crate::song::Song;

/// In seconds.
#[derive(Clone, Default)]
pub struct Cue {
    pub song: Option<Arc<Song>>,
    pub from: f64,
    pub looped: Option<Range<f64>>,
    pub seek: u64,
}

pub struct Transport {
    pub(super) controls: Arc<Controls>,
    /// Whether the playhead has caught up with the split.
    pub(super) is_waiting: AtomicBool,
    cue: Mutex<Cue>,
    clock: Mutex<Clock>,
    devices: Arc<dyn Devices>,
}

/// Nothing that these locks guard can be left half changed.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Transport {
    pub fn new(devices: Arc<dyn Devices>) -> Self {
        let (controls, is_waiting, cue) = Default::default();
        Self { controls, is_waiting, cue, clock: Mutex::new(Clock::new(1)), devices }
    }

    /// In seconds, on the devices' clock.
    pub(super) fn now(&self) -> f64 {
        self.devices.now()
    }

    pub(super) fn cue(&self) -> Cue {
        lock(&self.cue).clone()
    }

    pub(super) fn clock(&self) -> MutexGuard<'_, Clock> {
        lock(&self.clock)
    }

    fn recue(&self, change: impl FnOnce(&mut Cue)) {
        let mut cue = lock(&self.cue);
        change(&mut cue);
        cue.seek += 1;
        self.controls.seeks.store(cue.seek, Relaxed);
    }

    pub fn load(&self, song: Arc<Song>) {
        self.recue(|cue| cue.song = Some(song));
    }

    /// A seek out of the loop ends it.
    pub fn seek(&self, seconds: f64) {
        self.recue(|cue| {
            cue.from = seconds.max(0.0);
            cue.looped.take_if(|looped| !looped.contains(&seconds));
        });
    }

    pub fn start_loop(&self, looped: Range<f64>) {
        self.recue(|cue| (cue.from, cue.looped) = (looped.start, Some(looped)));
    }

    pub fn end_loop(&self) {
        lock(&self.cue).looped = None;
    }

    pub fn looped(&self) -> Option<Range<f64>> {
        self.cue().looped
    }

    pub fn set_playing(&self, is_playing: bool) {
        self.controls.is_playing.store(is_playing, Relaxed);
    }

    pub fn is_playing(&self) -> bool {
        self.controls.is_playing.load(Relaxed)
    }

    pub fn set_gains(&self, gains: [f32; 5]) {
        self.controls.set_gains(gains);
    }

    pub fn is_waiting(&self) -> bool {
        self.is_playing() && self.is_waiting.load(Relaxed) && !self.position().1
    }

    /// The place in the song that is being heard, and whether it moves.
    pub fn position(&self) -> (f64, bool) {
        let (cue, heard) = (self.cue(), self.clock().heard_at(self.now()));
        let heard = heard.filter(|mark| mark.seek == cue.seek);
        heard.map_or((cue.from, false), |Mark { position, is_moving, .. }| (position, is_moving))
    }

    /// Drops what is buffered, and goes on from what was last heard.
    pub(super) fn read_again(&self) {
        let (position, _) = self.position();
        self.recue(|cue| cue.from = position);
    }

    /// The same, on a stream with a new clock.
    pub(super) fn restart(&self, rate: u32) {
        self.read_again();
        *self.clock() = Clock::new(rate);
    }
}
