//! Which host this is, for the few things that depend on it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static IS_ARDOUR: AtomicBool = AtomicBool::new(false);

pub fn set_name(name: &str) {
    IS_ARDOUR.store(["Ardour", "Mixbus"].iter().any(|family| name.starts_with(family)), Relaxed);
}

pub fn is_ardour() -> bool {
    IS_ARDOUR.load(Relaxed)
}
