//! What the plugin shares with the entry points in `formats/`, past nice-plug's wrapper.

mod stem_outputs;

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use parking_lot::Mutex;

use crate::instance::{BackgroundThread, Loader};
use crate::params::Parameters;
use crate::types::Rendering;
pub use stem_outputs::{Starts, StemOutputs};

thread_local! {
    /// nice-plug makes a plugin with `Default::default`, which takes no argument.
    /// It is a raw pointer because a destructor here would keep hosts from unloading the library.
    static CREATED: Cell<*const Bridge> = const { Cell::new(std::ptr::null()) };
}

/// One for each instance. The plugin owns it.
pub struct Bridge {
    pub parameters: Arc<Parameters>,
    pub loader: Arc<Loader>,
    pub stem_outputs: StemOutputs,
    /// The present latency and tail, in samples.
    pub latency: AtomicU32,
    pub tail: AtomicU32,
    /// What the host has said it is doing: until further notice, and for the present block.
    pub is_export: AtomicBool,
    pub is_block_export: AtomicBool,
    pub is_block_prefetch: AtomicBool,
    /// No block has been processed since the last activation.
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
            stem_outputs: StemOutputs::default(),
            latency: AtomicU32::new(0),
            // For a host that asks before the first activation.
            tail: AtomicU32::new(96_000),
            is_export: AtomicBool::new(false),
            is_block_export: AtomicBool::new(false),
            is_block_prefetch: AtomicBool::new(false),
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
        let latency = self.loader.latency(self.parameters.route()) as u32;
        self.is_unplayed.load(Relaxed) && latency != self.latency.load(Relaxed)
    }

    pub fn rendering(&self) -> Rendering {
        if self.is_export.load(Relaxed) || self.is_block_export.load(Relaxed) {
            Rendering::Export
        } else if self.is_block_prefetch.load(Relaxed) {
            Rendering::Prefetch
        } else {
            Rendering::RealTime
        }
    }
}
