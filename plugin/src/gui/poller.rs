//! A thread that polls the X server until its handle is dropped.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const INTERVAL: Duration = Duration::from_millis(10);

pub struct Poller(Option<(Sender<()>, JoinHandle<()>)>);

impl Poller {
    /// `work` is given a function that sleeps until the next poll, and says whether to go on.
    pub fn start(
        name: &str,
        work: impl FnOnce(&dyn Fn() -> bool) + Send + 'static,
    ) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let run =
            move || work(&|| stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout));
        Ok(Self(Some((stop, thread::Builder::new().name(name.into()).spawn(run)?))))
    }
}

impl Drop for Poller {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
