//! What the editor shares with the other threads, and how instances find each other.

use std::ops::DerefMut;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, Weak};

use descant_editor::archive::{Archive, Contents, Unreadable};
use descant_editor::history::{History, Report, Update};
use descant_editor::preferences::Preferences;
use descant_editor::workspace::Source;
use descant_notes::Tonality;
use parking_lot::{Mutex, MutexGuard};
use rtrb::Consumer;

use super::scale::AtomicTonality;
use crate::health::Health;
use crate::saved::Saved;
use crate::types::Request;

const DAMAGED: &str = "The saved curve and notes are damaged, and cannot be shown.";
const NEWER: &str = "The saved curve and notes are from a newer Descant. They cannot be shown, but stay in the project.";

/// Every instance in this process.
pub(super) static INSTANCES: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

/// It is all behind locks, so the audio thread never gets it.
pub struct Shared {
    pub number: usize,
    pub track_name: Mutex<String>,
    pub saved: Mutex<Saved>,
    pub preferences: Mutex<Preferences>,
    /// A copy of the saved key and scale, for MIDI out.
    pub tonality: Arc<AtomicTonality>,
    pub health: Arc<Health>,
    /// Counts the calls of [`Self::note_change`].
    pub(super) other_changes: AtomicU64,
    pub(super) requests: Sender<Request>,
    pub(super) history: Mutex<History>,
    /// What the worker and the callback have sent, and the history has yet to record.
    pub(super) reports: Mutex<Receiver<Report>>,
    pub(super) updates: Mutex<Option<Consumer<Update>>>,
}

impl Shared {
    pub fn all() -> Vec<Arc<Self>> {
        INSTANCES.lock().iter().filter_map(Weak::upgrade).collect()
    }

    /// The history, brought up to date.
    pub fn history(&self) -> MutexGuard<'_, History> {
        let mut history = self.history.lock();
        self.reports.lock().try_iter().for_each(|report| history.record(report));
        while let Some(update) = self.updates.lock().as_mut().and_then(|ring| ring.pop().ok()) {
            history.observe(update);
        }
        history
    }

    pub fn set_tonality(&self, tonality: Tonality) {
        self.saved.lock().tonality = tonality;
        self.tonality.store(tonality);
    }

    /// For a change that the host should hear of, and that may also happen without the user. The
    /// background thread finds all others by itself.
    pub fn note_change(&self) {
        self.other_changes.fetch_add(1, Relaxed);
    }

    /// The roll, as it is saved with a project.
    pub fn archive(&self) -> Archive {
        let preferences = self.preferences.lock().clone();
        let contents = Contents::of(&self.history(), preferences);
        contents.pack()
    }

    pub fn restore_archive(&self, archive: &Archive) {
        let contents = archive.unpack().unwrap_or_else(|cause| {
            self.health.notify(match cause {
                Unreadable::Damaged => DAMAGED.into(),
                Unreadable::Newer => NEWER.into(),
            });
            Contents::default()
        });
        let preferences = contents.restore(&mut self.history());
        *self.preferences.lock() = preferences;
    }

    pub fn request(&self, request: Request) {
        let _ = self.requests.send(request);
    }
}

impl Source for Shared {
    /// The track's name, if the host gives it.
    fn name(&self) -> String {
        let track = self.track_name.lock();
        if track.is_empty() { format!("Descant {}", self.number) } else { track.clone() }
    }

    fn number(&self) -> usize {
        self.number
    }

    fn history(&self) -> impl DerefMut<Target = History> {
        Self::history(self)
    }
}
