//! Starts a worker for the chosen models, and hands its link to the callback.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use descant_editor::archive::Archive;
use descant_editor::history::{Report, Update};
use descant_engine::Separator;
use parking_lot::Mutex;
use rtrb::{Consumer, Producer, RingBuffer};

use super::changes::Changes;
use super::models;
use super::project::Project;
use super::shared::{INSTANCES, Shared};
use crate::health::{Counters, INTERNAL_ERROR};
use crate::link::{self, Link, Slot};
use crate::saved::{Saved, VERSION};
use crate::types::{Choice, Request, Route, Setup};
use crate::worker::Worker;

/// The worker may stall for this long and still catch up with its state intact.
const BACKLOG_SECONDS: f64 = 2.0;
const DAMAGED: &str = "The saved settings were damaged: what could not be read is at its default.";
const NEWER: &str = "A newer Descant saved these settings: what this one does not know is not used, but stays in the project.";

/// All that the audio thread can reach of its instance. Every operation on it is wait-free.
pub struct AudioHandle {
    pub counters: Arc<Counters>,
    pub updates: Producer<Update>,
    /// A link with another model, for the callback to switch to.
    pub new_link: Arc<Slot<Link>>,
    /// Dropping a link frees memory and joins a thread, so the background thread does it.
    pub old_links: Producer<Box<Link>>,
}

/// For the main and the background thread: its methods may take as long as a model takes to load.
pub struct Loader {
    pub shared: Arc<Shared>,
    pub project: Project,
    changes: Mutex<Changes>,
    /// None until the first activation. It stays locked during a load, so that loads take turns.
    setup: Mutex<Option<Setup>>,
    reports: Sender<Report>,
    /// Those of the newest link's models.
    latencies: Mutex<Vec<usize>>,
    new_link: Arc<Slot<Link>>,
    old_links: Mutex<Option<Consumer<Box<Link>>>>,
}

impl Loader {
    /// Also returns the editor's requests, for the background thread.
    pub fn new(number: usize) -> (Arc<Self>, Receiver<Request>) {
        let (reports, requests) = (mpsc::channel(), mpsc::channel());
        let shared = Arc::new(Shared {
            number,
            track_name: Mutex::default(),
            saved: Mutex::default(),
            preferences: Mutex::default(),
            tonality: Arc::default(),
            health: Arc::default(),
            other_changes: Default::default(),
            requests: requests.0,
            history: Mutex::default(),
            reports: Mutex::new(reports.1),
            updates: Mutex::default(),
        });
        let (setup, latencies, old_links) = Default::default();
        let new_link = Arc::new(Slot::empty());
        let (changes, project) = (Changes::since(&shared).into(), Project::default());
        let reports = reports.0;
        let loader =
            Self { shared, project, changes, setup, reports, latencies, new_link, old_links };
        (Arc::new(loader), requests.1)
    }

    /// Like [`Self::new`], with the lowest free number, and visible to the other instances.
    pub fn register() -> (Arc<Self>, Receiver<Request>) {
        let mut instances = INSTANCES.lock();
        instances.retain(|instance| instance.strong_count() > 0);
        let taken: Vec<_> =
            instances.iter().filter_map(|one| Some(one.upgrade()?.number)).collect();
        let (loader, requests) = Self::new((1..).find(|n| !taken.contains(n)).unwrap_or(1));
        instances.push(Arc::downgrade(&loader.shared));
        (loader, requests)
    }

    /// A handle for a new callback. Any earlier handle is disconnected.
    pub fn audio_handle(&self) -> AudioHandle {
        let (updates, old_links) = (RingBuffer::new(512), RingBuffer::new(4));
        *self.shared.updates.lock() = Some(updates.1);
        *self.old_links.lock() = Some(old_links.1);
        let (counters, new_link) = (self.shared.health.counters.clone(), self.new_link.clone());
        AudioHandle { counters, updates: updates.0, new_link, old_links: old_links.0 }
    }

    /// The link to go on with after an activation: the newest, if it still fits the set-up.
    pub fn link_for(&self, setup: Setup, old: Option<Box<Link>>) -> Box<Link> {
        let mut current = self.setup.lock();
        *current = Some(setup);
        let newest = self.new_link.swap(None).or(old);
        newest.filter(|link| link.setup == setup && !link.has_failed()).unwrap_or_else(|| {
            let choice = self.shared.saved.lock().choice();
            self.start(setup, models::open_or_fall_back(setup, &choice, &self.shared.health))
        })
    }

    /// The latency that the callback will have once it has switched to `route` and the newest link.
    pub fn latency(&self, route: Route) -> usize {
        route.latency(&self.latencies.lock())
    }

    /// Whether the host is now to be told that its project has changed.
    pub fn poll_changes(&self) -> bool {
        self.changes.lock().poll(&self.shared)
    }

    /// Takes a project's settings and then each of `rolls`, none of which counts as a change. It
    /// returns with the model loaded, as an export may follow.
    pub fn restore(&self, saved: Saved, rolls: impl IntoIterator<Item = Archive>) {
        let mut changes = self.changes.lock();
        self.restore_settings(saved);
        rolls.into_iter().for_each(|roll| self.shared.restore_archive(&roll));
        *changes = Changes::since(&self.shared);
    }

    fn restore_settings(&self, saved: Saved) {
        let (setup, health, choice) = (self.setup.lock(), &self.shared.health, saved.choice());
        health.status.lock().notice = None;
        if saved.version > VERSION || saved.repaired {
            health.notify(if saved.version > VERSION { NEWER } else { DAMAGED }.into());
        }
        let saved = Saved { version: VERSION, repaired: false, ..saved };
        self.shared.tonality.store(saved.tonality);
        let before = std::mem::replace(&mut *self.shared.saved.lock(), saved);
        // The same path is tried again if it failed before.
        let changed =
            before.choice() != choice || (choice.model.is_some() && !health.has_own_model());
        if let Some(setup) = setup.filter(|_| changed) {
            let separators = models::open_or_fall_back(setup, &choice, health);
            self.new_link.swap(Some(self.start(setup, separators)));
        }
    }

    /// Changes the model or what runs it. A choice that fails changes nothing.
    pub fn choose(&self, change: impl FnOnce(&mut Choice)) {
        let (setup, Shared { saved, health, .. }) = (self.setup.lock(), &*self.shared);
        let mut choice = saved.lock().choice();
        change(&mut choice);
        if let Some(setup) = *setup {
            match models::open(setup, &choice) {
                Ok(separators) => self.new_link.swap(Some(self.start(setup, Ok(separators)))),
                Err(cause) => return health.notify(format!("The model stays as it was: {cause}.")),
            };
        }
        health.status.lock().notice = None;
        let mut saved = saved.lock();
        (saved.model, saved.run_on) = (choice.model, choice.run_on);
    }

    /// Does what the callback may not: drops old links, records updates, and reports a panic.
    pub fn clean_up(&self) {
        while self.old_links.lock().as_mut().is_some_and(|links| links.pop().is_ok()) {}
        drop(self.shared.history());
        if self.shared.health.counters.callback_panicked.swap(false, Relaxed) {
            self.shared.health.fail(INTERNAL_ERROR);
        }
    }

    /// Without separators the link has no worker, and the audio passes through.
    fn start(&self, setup: Setup, separators: Result<Vec<Separator>, String>) -> Box<Link> {
        let (loaded, health) = (separators.as_deref().unwrap_or_default(), &self.shared.health);
        let mut status = health.status.lock();
        (status.models, status.failure) = (loaded.iter().map(models::describe).collect(), None);
        drop(status);

        let latencies: Vec<_> = loaded.iter().map(|separator| setup.latency(separator)).collect();
        self.latencies.lock().clone_from(&latencies);
        let in_flight = latencies.iter().max().unwrap_or(&0) + setup.longest_block;
        let backlog = if loaded.is_empty() { 0 } else { (BACKLOG_SECONDS * setup.rate) as usize };
        let (ours, theirs) = link::open(in_flight + backlog, 2 * in_flight);
        let thread = separators.and_then(|separators| {
            let worker =
                Worker::new(theirs, separators, setup, self.reports.clone(), health.clone());
            let thread = thread::Builder::new().name("descant-worker".into());
            thread.spawn(|| worker.run()).map_err(|cause| format!("no thread starts ({cause})"))
        });
        let thread = thread.inspect_err(|cause| health.fail(cause)).ok();
        Box::new(Link::new(setup, latencies, ours, thread))
    }
}
