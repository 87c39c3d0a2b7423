//! Loads and drops models and updates the history, off the audio thread, also while the editor is closed.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::choice::RunOn;
use crate::shared::Shared;

const ROUND: Duration = Duration::from_millis(100);

pub enum Request {
    /// Load this model file, or the built-in models.
    Model(Option<String>),
    RunOn(RunOn),
    Stop,
}

/// The thread ends when this is dropped.
pub struct BackgroundThread {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl BackgroundThread {
    pub fn start(shared: Arc<Shared>, requests: Receiver<Request>) -> Self {
        let served = shared.clone();
        let thread = thread::Builder::new().name("descant-background".into()).spawn(move || {
            loop {
                match requests.recv_timeout(ROUND) {
                    Ok(Request::Model(path)) => served.choose(|choice| choice.model = path),
                    Ok(Request::RunOn(run_on)) => served.choose(|choice| choice.run_on = run_on),
                    Err(RecvTimeoutError::Timeout) => served.tidy(),
                    Ok(Request::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        let refused = |cause: &_| shared.health.notify(format!("No thread starts: {cause}."));
        Self { thread: thread.inspect_err(refused).ok(), shared }
    }
}

impl Drop for BackgroundThread {
    fn drop(&mut self) {
        let _ = self.shared.requests.send(Request::Stop);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
