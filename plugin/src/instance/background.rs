//! Loads and drops models off the audio thread, keeps the history while the editor is closed, and
//! tells the host when there is something to save.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::loader::Loader;
use crate::types::Request;

const INTERVAL: Duration = Duration::from_millis(100);

/// The thread ends when this is dropped.
pub struct BackgroundThread {
    loader: Arc<Loader>,
    thread: Option<JoinHandle<()>>,
}

impl BackgroundThread {
    pub fn start(loader: Arc<Loader>, requests: Receiver<Request>) -> Self {
        let served = loader.clone();
        let thread = thread::Builder::new().name("descant-background".into()).spawn(move || {
            loop {
                match requests.recv_timeout(INTERVAL) {
                    Ok(Request::Model(path)) => served.choose(|choice| choice.model = path),
                    Ok(Request::RunOn(run_on)) => served.choose(|choice| choice.run_on = run_on),
                    Err(RecvTimeoutError::Timeout) => {
                        served.clean_up();
                        if served.poll_changes() {
                            served.project.announce_change();
                        }
                    }
                    Ok(Request::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        let refused =
            |cause: &_| loader.shared.health.notify(format!("No thread starts: {cause}."));
        Self { thread: thread.inspect_err(refused).ok(), loader }
    }
}

impl Drop for BackgroundThread {
    fn drop(&mut self) {
        self.loader.shared.request(Request::Stop);
        // If the host lets go of the plugin in mid-announcement, the thread drops this itself.
        let is_another = |thread: &JoinHandle<()>| thread.thread().id() != thread::current().id();
        if let Some(thread) = self.thread.take().filter(is_another) {
            let _ = thread.join();
        }
    }
}
