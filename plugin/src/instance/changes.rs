//! Decides when to tell the host that what is saved besides the parameters has changed.
//!
//! Some hosts take the whole state for an undo step each time that they are told. So a drag counts
//! once it rests, and a recording when it begins and when it ends.

use std::sync::atomic::Ordering::Relaxed;

use descant_editor::edits::Layer;
use descant_editor::preferences::Preferences;
use descant_notes::Tonality;

use super::shared::Shared;
use crate::types::Choice;

/// A recording has ended after this many polls without singing or playback.
const QUIET_POLLS: u32 = 5;

#[derive(Clone, PartialEq)]
struct Settings {
    choice: Choice,
    tonality: Tonality,
    preferences: Preferences,
    edits: [Layer; 2],
    other_changes: u64,
}

#[derive(Clone)]
struct Snapshot {
    settings: Settings,
    curve_revision: u64,
    /// The count of the callback's updates, while the host plays.
    playback: Option<u64>,
}

impl Snapshot {
    fn of(shared: &Shared) -> Self {
        let (saved, preferences) = (shared.saved.lock().clone(), shared.preferences.lock().clone());
        let history = shared.history();
        let settings = Settings {
            choice: saved.choice(),
            tonality: saved.tonality,
            preferences,
            edits: history.edits(),
            other_changes: shared.other_changes.load(Relaxed),
        };
        let playback = history.now.playing.then_some(history.updates);
        Self { settings, curve_revision: history.revision, playback }
    }
}

pub struct Changes {
    /// The instance when the host was last told, and at the last poll.
    told: Snapshot,
    previous: Snapshot,
    quiet_polls: u32,
    /// The host knows of the recording that is under way.
    is_recording_told: bool,
}

impl Changes {
    /// Takes the instance as it is now for what the host has stored.
    pub fn since(shared: &Shared) -> Self {
        let now = Snapshot::of(shared);
        Self { told: now.clone(), previous: now, quiet_polls: 0, is_recording_told: false }
    }

    /// Whether the host is to be told now.
    pub fn poll(&mut self, shared: &Shared) -> bool {
        let (now, Self { told, previous, .. }) = (Snapshot::of(shared), &*self);
        let is_recording =
            now.curve_revision != previous.curve_revision || now.playback != previous.playback;
        let quiet_polls = if is_recording { 0 } else { self.quiet_polls.saturating_add(1) };
        let has_ended = quiet_polls >= QUIET_POLLS;
        let is_curve_due =
            now.curve_revision != told.curve_revision && (has_ended || !self.is_recording_told);
        let is_due =
            is_curve_due || (now.settings != told.settings && now.settings == previous.settings);
        self.is_recording_told = !has_ended && (self.is_recording_told || is_curve_due);
        if is_due {
            self.told = now.clone();
        }
        (self.previous, self.quiet_polls) = (now, quiet_polls);
        is_due
    }
}

#[cfg(test)]
mod tests {
    use descant_editor::history::{Report, Update};

    use crate::instance::Loader;

    #[test]
    fn a_song_with_long_rests_is_told_when_its_singing_begins_and_when_it_has_stopped() {
        let loader = Loader::new(1).0;
        let is_told = |poll: &i32| {
            let (mut history, playing) = (loader.shared.history(), *poll < 100);
            let position = playing.then_some(f64::from(*poll) / 10.0);
            let pitch = (playing && poll % 20 >= 10).then_some(60.0);
            history.record(Report::Point { position, step: 0.1, pitch, confidence: 1.0 });
            history.observe(Update { playing, ..Update::default() });
            drop(history);
            loader.poll_changes()
        };
        assert_eq!(Vec::from_iter((0..200).filter(is_told)), [10, 105]);
    }
}
