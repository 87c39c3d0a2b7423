//! What the threads of one instance share, and how instances find each other.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};

use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use parking_lot::{Mutex, MutexGuard};

use crate::background::Request;
use crate::callback::Link;
use crate::choice::Choice;
use crate::health::{Health, INTERNAL_ERROR};
use crate::history::{History, Now, Report};
use crate::loader::{Loader, Setup};
use crate::params::Mode;
use crate::state::Saved;

/// Every instance in this process.
static INSTANCES: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

// Otherwise it would fall back on a lock, in the callback.
const _: () =
    assert!(AtomicCell::<Mode>::is_lock_free() && AtomicCell::<Option<Mode>>::is_lock_free());

/// The callback touches only the queues and the atomics.
pub struct Shared {
    /// The lowest from 1 that no other instance had.
    pub number: usize,
    pub track_name: Mutex<String>,
    pub saved: Mutex<Saved>,
    pub health: Arc<Health>,
    /// The parameter's value.
    pub mode: AtomicCell<Mode>,
    /// The mode that the host activated the plugin in, until the first block.
    pub unplayed_in: AtomicCell<Option<Mode>>,
    /// From the callback.
    pub updates: ArrayQueue<Now>,
    /// A link with another model, for the callback to take.
    pub fresh_link: ArrayQueue<Box<Link>>,
    /// Links that the callback is done with, and may not drop.
    pub spent_links: ArrayQueue<Box<Link>>,
    pub requests: Sender<Request>,
    loader: Mutex<Loader>,
    history: Mutex<History>,
    reports: Mutex<Receiver<Report>>,
}

impl Shared {
    /// Also returns the requests that are meant for the background thread.
    pub fn new(number: usize) -> (Arc<Self>, Receiver<Request>) {
        let (health, reports, requests) =
            (Arc::<Health>::default(), mpsc::channel(), mpsc::channel());
        let shared = Self {
            number,
            track_name: Mutex::default(),
            saved: Mutex::default(),
            mode: AtomicCell::new(Mode::Live),
            unplayed_in: AtomicCell::new(None),
            updates: ArrayQueue::new(512),
            fresh_link: ArrayQueue::new(1),
            spent_links: ArrayQueue::new(4),
            requests: requests.0,
            loader: Mutex::new(Loader { setup: None, reports: reports.0, health: health.clone() }),
            history: Mutex::default(),
            reports: Mutex::new(reports.1),
            health,
        };
        (Arc::new(shared), requests.1)
    }

    /// Like [`Self::new`], and known to the other instances.
    pub fn register() -> (Arc<Self>, Receiver<Request>) {
        let mut instances = INSTANCES.lock();
        instances.retain(|instance| instance.strong_count() > 0);
        let taken: Vec<_> =
            instances.iter().filter_map(|one| Some(one.upgrade()?.number)).collect();
        let (shared, requests) = Self::new((1..).find(|n| !taken.contains(n)).unwrap_or(1));
        instances.push(Arc::downgrade(&shared));
        (shared, requests)
    }

    /// All registered instances.
    pub fn all() -> Vec<Arc<Self>> {
        INSTANCES.lock().iter().filter_map(Weak::upgrade).collect()
    }

    /// The track's name, where the host tells it.
    pub fn name(&self) -> String {
        let track = self.track_name.lock();
        if track.is_empty() { format!("Descant {}", self.number) } else { track.clone() }
    }

    /// The history, brought up to date.
    pub fn history(&self) -> MutexGuard<'_, History> {
        let mut history = self.history.lock();
        self.reports.lock().try_iter().for_each(|report| history.record(report));
        std::iter::from_fn(|| self.updates.pop()).for_each(|now| history.observe(now));
        history
    }

    /// The link to go on with after an activation: the newest, if it still fits.
    pub fn link_for(&self, setup: Setup, old: Option<Box<Link>>) -> Box<Link> {
        let mut loader = self.loader.lock();
        loader.setup = Some(setup);
        let newest = self.fresh_link.pop().or(old);
        newest.filter(|link| link.setup == setup && !link.has_failed()).unwrap_or_else(|| {
            let choice = self.saved.lock().choice();
            loader.with_fallback(setup, &choice)
        })
    }

    /// Takes the state of a project. It returns with the model loaded, as an export may follow.
    pub fn restore(&self, saved: Saved) {
        let loader = self.loader.lock();
        let choice = saved.choice();
        let before = std::mem::replace(&mut *self.saved.lock(), saved);
        // The same path is tried again if it failed before.
        let changed =
            before.choice() != choice || (choice.model.is_some() && !self.health.has_own_model());
        if let Some(setup) = loader.setup.filter(|_| changed) {
            self.fresh_link.force_push(loader.with_fallback(setup, &choice));
        }
    }

    /// Whether the mode or the model has changed between the activation and the first block.
    pub fn is_activation_stale(&self) -> bool {
        let is_stale = |mode| mode != self.mode.load() || !self.fresh_link.is_empty();
        self.unplayed_in.load().is_some_and(is_stale)
    }

    /// Changes the model or what runs it. A choice that fails changes nothing.
    pub fn choose(&self, change: impl FnOnce(&mut Choice)) {
        let loader = self.loader.lock();
        let mut choice = self.saved.lock().choice();
        change(&mut choice);
        let link = loader.setup.map(|setup| loader.with_choice(setup, &choice));
        match link.transpose() {
            Ok(link) => {
                link.map(|link| self.fresh_link.force_push(link));
                let mut saved = self.saved.lock();
                (saved.model, saved.run_on) = (choice.model, choice.run_on);
                drop(saved);
                self.health.status.lock().notice = None;
            }
            Err(cause) => self.health.notify(format!("The model stays as it was: {cause}.")),
        }
    }

    /// What the callback cannot do for itself.
    pub fn tidy(&self) {
        while self.spent_links.pop().is_some() {}
        drop(self.history());
        if self.health.callback_panicked.swap(false, Relaxed) {
            self.health.fail(INTERNAL_ERROR);
        }
    }
}
