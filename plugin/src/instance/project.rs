//! Marks the host's project as changed. Both formats allow that only on the main thread.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::health::guarded;

pub type Call = Arc<dyn Fn() + Send + Sync>;

#[derive(Default)]
pub struct Project {
    /// Has the main thread call [`Self::mark_dirty`].
    pub schedule: OnceLock<Call>,
    /// The host's own function. It is taken away before the instance is destroyed.
    host: Mutex<Option<Call>>,
}

impl Project {
    pub fn connect(&self, mark_dirty: Option<Call>) {
        *self.host.lock() = mark_dirty;
    }

    /// For the background thread. It holds the lock, so the instance is not destroyed meanwhile.
    pub fn announce_change(&self) {
        if let (Some(schedule), Some(_)) = (self.schedule.get(), &*self.host.lock()) {
            // nice-plug panics if the editor closes at this very moment.
            let _ = guarded(|| {
                schedule();
                Ok::<_, String>(())
            });
        }
    }

    /// For the main thread.
    pub fn mark_dirty(&self) {
        // The host may call back into the plugin, so the lock is released first.
        let host = self.host.lock().clone();
        host.into_iter().for_each(|mark_dirty| mark_dirty());
    }
}
