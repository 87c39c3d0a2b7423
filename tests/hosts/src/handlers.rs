//! What a CLAP plugin may ask of our host.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::thread_check::{HostThreadCheck, HostThreadCheckImpl};
use clack_host::prelude::*;

/// Tells threads apart without allocating, as `thread::current` may.
fn thread_id() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>().register::<HostThreadCheck>().register::<HostGui>();
        builder.register::<HostState>();
    }
}

pub struct Requests {
    pub restart: AtomicBool,
    main_thread: usize,
}

impl Requests {
    pub fn on_this_thread() -> Self {
        Self { restart: AtomicBool::new(false), main_thread: thread_id() }
    }
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, SeqCst);
    }

    fn request_process(&self) {}

    // The plugin is called back after every run anyway.
    fn request_callback(&self) {}
}

impl HostThreadCheckImpl for Requests {
    fn is_main_thread(&self) -> bool {
        thread_id() == self.main_thread
    }

    fn is_audio_thread(&self) -> bool {
        !self.is_main_thread()
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}

pub struct MainThread {
    pub latency_changed: AtomicBool,
    /// How often the plugin has said, on this thread, that its state has changed.
    pub changes: AtomicUsize,
    thread: usize,
}

impl Default for MainThread {
    fn default() -> Self {
        Self { latency_changed: false.into(), changes: 0.into(), thread: thread_id() }
    }
}

impl HostStateImpl for MainThread {
    fn mark_dirty(&self) {
        self.changes.fetch_add(usize::from(thread_id() == self.thread), SeqCst);
    }
}

impl MainThreadHandler<'_> for MainThread {}

impl HostLatencyImpl for MainThread {
    fn changed(&self) {
        self.latency_changed.store(true, SeqCst);
    }
}
