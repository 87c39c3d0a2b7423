//! The messages and counters that the status line shows.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use nice_plug::prelude::{AtomicF32, nice_warn};
use parking_lot::Mutex;

/// What users are told when our own code has panicked.
pub const INTERNAL_ERROR: &str = "Descant met an internal error";

/// A model that is loaded.
#[derive(Clone)]
pub struct Loaded {
    pub name: String,
    /// The runtime and the provider that are really in use.
    pub runs_on: String,
    /// Why it is not compiled, not on CUDA or without drums and bass: sentences, each after a space.
    pub reasons: String,
}

/// A message that stays until the user dismisses it.
#[derive(Clone)]
pub struct Notice {
    pub text: String,
    pub is_warning: bool,
}

#[derive(Clone, Default)]
pub struct Status {
    /// Live and Studio, or the user's one file, or none.
    pub models: Vec<Loaded>,
    /// Why the audio passes through untouched.
    pub failure: Option<String>,
    pub notice: Option<Notice>,
}

/// The part of [`Health`] that the audio thread may write.
#[derive(Default)]
pub struct Counters {
    pub latency_seconds: AtomicF32,
    pub late_blocks: AtomicU64,
    pub callback_panicked: AtomicBool,
}

#[derive(Default)]
pub struct Health {
    pub status: Mutex<Status>,
    pub counters: Arc<Counters>,
    /// The worker's share of a core.
    pub load: AtomicF32,
}

impl Health {
    /// Whether the user's model file has taken the place of Live and Studio.
    pub fn has_own_model(&self) -> bool {
        self.status.lock().models.len() == 1
    }

    /// Says why the audio passes through, in the status line and in the log.
    pub fn fail(&self, cause: &str) {
        let text = format!("The audio passes through untouched: {cause}.");
        nice_warn!("Descant: {text}");
        self.status.lock().failure = Some(text);
    }

    /// Shows a warning in the status line, and logs it.
    pub fn notify(&self, text: String) {
        nice_warn!("Descant: {text}");
        self.status.lock().notice = Some(Notice { text, is_warning: true });
    }
}

/// Runs `work`, and turns its error or its panic into a message.
pub fn guarded<T, E: ToString>(work: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(_) => Err(INTERNAL_ERROR.into()),
    }
}
