//! What the plugin shares with the entry points in `formats/`, past nice-plug's wrapper.

mod second_output;

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use crate::instance::{BackgroundThread, Loader};
use crate::params::Parameters;
use crate::types::Mode;
pub use second_output::SecondOutput;

thread_local! {
    /// nice-plug makes a plugin with `Default::default`, which takes no argument.
    /// It is a raw pointer because a destructor here would keep hosts from unloading the library.
    static CREATED: Cell<*const Bridge> = const { Cell::new(std::ptr::null()) };
}

/// One for each instance. The plugin owns it.
pub struct Bridge {
    pub parameters: Arc<Parameters>,
    pub loader: Arc<Loader>,
    pub second_output: SecondOutput,
    /// The mode at the last activation, and whether no block has been processed since.
    pub activated_in: Mutex<Mode>,
    pub is_unplayed: AtomicBool,
    /// Set while an active plugin is activated again, only so that it reports its latency.
    pub is_reporting_latency: AtomicBool,
    /// The patched function tables, which must live as long as the instance.
    pub tables: Mutex<Vec<Box<dyn Any + Send>>>,
    _background: BackgroundThread,
}

impl Bridge {
    /// For a new plugin. [`Self::capture`] gives it to the entry point that asked for one.
    pub fn create() -> Arc<Self> {
        let (loader, requests) = Loader::register();
        let bridge = Arc::new(Self {
            parameters: Arc::new(Parameters::new(loader.clone())),
            second_output: SecondOutput::default(),
            activated_in: Mutex::new(Mode::Live),
            is_unplayed: AtomicBool::new(false),
            is_reporting_latency: AtomicBool::new(false),
            tables: Mutex::default(),
            _background: BackgroundThread::start(loader.clone(), requests),
            loader,
        });
        CREATED.set(Arc::as_ptr(&bridge));
        bridge
    }

    /// Runs `create`, which makes a wrapper with one plugin, and also returns that plugin's bridge.
    pub fn capture<T>(create: impl FnOnce() -> T) -> (T, *const Self) {
        (create(), CREATED.get())
    }

    /// Whether a restored state has changed the latency before the first block. The callback
    /// reports such a change too, but an export would by then have begun with the wrong latency.
    pub fn is_activation_stale(&self) -> bool {
        let has_other_mode = *self.activated_in.lock() != self.parameters.mode.value();
        self.is_unplayed.load(Relaxed) && (has_other_mode || self.loader.has_new_link())
    }
}
