//! What the editor shares with the other threads, and how instances find each other.

use std::ops::Deref;
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, Weak};

use descant_editor::history::{History, Report, Update};
use descant_editor::roll::Source;
use parking_lot::{Mutex, MutexGuard};
use rtrb::Consumer;

use crate::health::Health;
use crate::saved::Saved;
use crate::types::Request;

/// Every instance in this process.
pub(super) static INSTANCES: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

/// It is all behind locks, so the audio thread never gets it.
pub struct Shared {
    pub number: usize,
    pub track_name: Mutex<String>,
    pub saved: Mutex<Saved>,
    pub health: Arc<Health>,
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

    fn history(&self) -> impl Deref<Target = History> {
        Self::history(self)
    }
}
