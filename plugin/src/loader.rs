//! Loads models, and starts a worker for them. Never on the audio thread.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread;

use descant_engine::{Error, Mode, Model, Network, Separator, runtime};

use crate::callback::Link;
use crate::choice::{Choice, RunOn};
use crate::health::{Health, Loaded, guarded};
use crate::history::Report;
use crate::stream;
use crate::worker::Worker;

/// The least time that the worker gets for a frame.
const ALLOWANCE_SECONDS: f64 = 0.0095;
/// The worker may stall for this long and still catch up with its state intact.
const BACKLOG_SECONDS: f64 = 2.0;

/// What the host has activated the plugin for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    pub rate: f64,
    pub channels: usize,
    pub longest_block: usize,
}

impl Setup {
    /// The worker's samples of time for a frame, which are more for models that are slow by design.
    pub fn allowance(&self, separator: &Separator) -> usize {
        let call = separator.contract().frames_per_call * separator.hop();
        let least = (ALLOWANCE_SECONDS * self.rate) as usize;
        least.max(separator.latency() / 10).max(call)
    }

    /// The latency to report: the engine's own; a block, as a frame may be completed by any of its
    /// samples; and the worker's time.
    fn latency(&self, separator: &Separator) -> usize {
        separator.latency() + self.longest_block + self.allowance(separator)
    }

    fn separator(&self, model: &Model, run_on: RunOn) -> Result<Separator, Error> {
        if let Some(binary) = process_path::get_dylib_path() {
            // The binary may be a link into the bundle.
            let paths = [std::path::absolute(&binary), binary.canonicalize()];
            paths.iter().flatten().filter_map(|path| path.parent()).for_each(runtime::add_folder);
        }
        Separator::from_network(Network::open(model, run_on.options())?, self.rate, self.channels)
    }

    /// The user's one model, or else Live and Studio, so that a change of mode needs no loading.
    fn separators(&self, Choice { model, run_on }: &Choice) -> Result<Vec<Separator>, String> {
        guarded(|| match model {
            Some(path) => Ok(vec![self.separator(&Model::from_file(Path::new(path))?, *run_on)?]),
            None => [Mode::Live, Mode::Studio]
                .into_iter()
                .map(|mode| self.separator(&Model::built_in(mode), *run_on))
                .collect(),
        })
    }
}

pub struct Loader {
    /// None until the plugin is first activated.
    pub setup: Option<Setup>,
    pub reports: Sender<Report>,
    pub health: Arc<Health>,
}

impl Loader {
    /// A link with exactly this choice, or why there is none.
    pub fn with_choice(&self, setup: Setup, choice: &Choice) -> Result<Box<Link>, String> {
        Ok(self.start(setup, Ok(setup.separators(choice)?)))
    }

    /// A link with the choice. Failing that, with its model on whatever runs it; then with the
    /// built-in models; then with none.
    pub fn with_fallback(&self, setup: Setup, choice: &Choice) -> Box<Link> {
        let mut separators = setup.separators(choice);
        let automatic = |model| setup.separators(&Choice { model, run_on: RunOn::Automatic });
        if let Some(cause) = separators.as_ref().err().filter(|_| choice.run_on != RunOn::Automatic)
        {
            self.health.notify(format!("Not running on {}: {cause}.", choice.run_on.name()));
            separators = automatic(choice.model.clone());
        }
        if let Some(cause) = separators.as_ref().err().filter(|_| choice.model.is_some()) {
            self.health.notify(format!("Using the built-in models: {cause}."));
            separators = automatic(None);
        }
        self.start(setup, separators)
    }

    fn start(&self, setup: Setup, separators: Result<Vec<Separator>, String>) -> Box<Link> {
        let loaded = separators.as_deref().unwrap_or_default();
        let mut status = self.health.status.lock();
        (status.models, status.failure) = (loaded.iter().map(describe).collect(), None);
        drop(status);

        let latencies: Vec<_> = loaded.iter().map(|separator| setup.latency(separator)).collect();
        let in_flight = latencies.iter().max().unwrap_or(&0) + setup.longest_block;
        let backlog = if loaded.is_empty() { 0 } else { (BACKLOG_SECONDS * setup.rate) as usize };
        let (ours, theirs) = stream::open(in_flight + backlog, 2 * in_flight);
        let thread = separators.and_then(|separators| {
            let (reports, health) = (self.reports.clone(), self.health.clone());
            let worker = Worker::new(theirs, separators, setup, reports, health);
            let thread = thread::Builder::new().name("descant-worker".into());
            thread.spawn(|| worker.run()).map_err(|cause| format!("no thread starts ({cause})"))
        });
        let thread = thread.inspect_err(|cause| self.health.fail(cause)).ok();
        Box::new(Link::new(setup, latencies, ours, thread))
    }
}

fn describe(separator: &Separator) -> Loaded {
    let network = separator.network();
    let reasons =
        [("Not compiled", network.why_not_compiled()), ("Not on CUDA", network.fallback_reason())];
    let runtime = if network.is_compiled() { "Compiled" } else { "ONNX Runtime" };
    Loaded {
        name: network.contract().name.clone(),
        runs_on: format!("{runtime}, {}", network.provider()),
        reasons: reasons
            .iter()
            .filter_map(|(what, why)| Some(format!(" {what}: {}.", (*why)?)))
            .collect(),
    }
}
