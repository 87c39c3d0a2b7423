//! Keeps a stream open on the wanted device, as devices come and go. It has a thread of its own,
//! because a sound system may take seconds to answer.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::callbacks::{Callback, Format};
use super::devices::{Devices, Direction, Stream, Worker};
use super::transport::lock;
use crate::store::Device;

const POLL: Duration = Duration::from_millis(if cfg!(test) { 10 } else { 1000 });
const CLOSING: Duration = Duration::from_secs(if cfg!(test) { 120 } else { 3 });
const IDLE: Duration = Duration::from_millis(if cfg!(test) { 1 } else { 5 });

#[derive(Clone, Default)]
pub struct Status {
    pub devices: Vec<Device>,
    /// The device in use.
    pub open: Option<Device>,
    /// Why there is none, if one is wanted.
    pub trouble: Option<String>,
}

#[derive(Clone, Default, PartialEq)]
struct Wish {
    is_on: bool,
    /// `None` is the system's default.
    device: Option<Device>,
}

#[derive(Default)]
struct Shared {
    wish: Mutex<Wish>,
    status: Mutex<Status>,
    is_closed: AtomicBool,
}

pub struct Supervisor {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

type Connection = Result<(Callback, Box<dyn Worker>)>;

impl Supervisor {
    /// `connect` makes a callback and its worker for each new stream.
    pub fn start(
        devices: Arc<dyn Devices>,
        direction: Direction,
        connect: impl Fn(Format) -> Connection + Send + 'static,
    ) -> Self {
        let shared = Arc::<Shared>::default();
        let theirs = shared.clone();
        let thread = thread::spawn(move || supervise(&theirs, &*devices, direction, &connect));
        Self { shared, thread: Some(thread) }
    }

    pub fn want(&self, is_on: bool, device: Option<Device>) {
        let wish = Wish { is_on, device };
        if std::mem::replace(&mut *lock(&self.shared.wish), wish.clone()) != wish {
            self.thread.iter().for_each(|it| it.thread().unpark());
        }
    }

    pub fn status(&self) -> Status {
        lock(&self.shared.status).clone()
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.shared.is_closed.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A sound server that does not answer must not keep the window from closing.
            let deadline = Instant::now() + CLOSING;
            while !thread.is_finished() && Instant::now() < deadline {
                thread::sleep(IDLE);
            }
        }
    }
}

fn supervise(
    shared: &Shared,
    system: &dyn Devices,
    direction: Direction,
    connect: &dyn Fn(Format) -> Connection,
) {
    let mut running = None::<Running>;
    while !shared.is_closed.load(Relaxed) {
        let (wish, devices) = (lock(&shared.wish).clone(), system.list(direction));
        let chosen =
            devices.iter().find(|it| wish.device.as_ref().is_none_or(|wanted| it.id == wanted.id));
        // Any loudspeaker is better than none, but no microphone is opened that was not asked for.
        let fallback = devices.first().filter(|_| direction == Direction::Output);
        let device = chosen.or(fallback).filter(|_| wish.is_on);
        let ended = running.take_if(|it| Some(&it.device) != device || !it.is_alive());
        let mut trouble =
            ended.and_then(|mut it| it.stop().err()).map(|error| format!("{error:#}"));
        if let Some(device) = device.filter(|_| running.is_none() && trouble.is_none()) {
            match Running::start(system, device, direction, connect) {
                Ok(started) => running = Some(started),
                Err(error) => trouble = Some(format!("{}: {error:#}", device.name)),
            }
        }
        if wish.is_on && device.is_none() {
            let named = wish.device.filter(|_| direction == Direction::Input);
            trouble =
                Some(named.map_or("none is connected".into(), |it| {
                    format!("{} is not connected", it.name)
                }));
        }
        let open = running.as_ref().map(|it| it.device.clone());
        *lock(&shared.status) = Status { devices, open, trouble };
        thread::park_timeout(POLL);
    }
}

/// A stream, and the thread of its worker.
struct Running {
    device: Device,
    stream: Box<dyn Stream>,
    worker: Option<JoinHandle<Result<()>>>,
    is_stopped: Arc<AtomicBool>,
}

impl Running {
    fn start(
        system: &dyn Devices,
        device: &Device,
        direction: Direction,
        connect: &dyn Fn(Format) -> Connection,
    ) -> Result<Self> {
        let format = system.format(device, direction)?;
        let (callback, mut worker) = connect(format)?;
        let (stream, is_stopped) =
            (system.start(device, format, callback)?, Arc::<AtomicBool>::default());
        let stop = is_stopped.clone();
        let worker = thread::spawn(move || {
            while !stop.load(Relaxed) {
                if !worker.work()? {
                    thread::sleep(IDLE);
                }
            }
            Ok(())
        });
        Ok(Self { device: device.clone(), stream, worker: Some(worker), is_stopped })
    }

    fn is_alive(&self) -> bool {
        self.stream.is_alive() && self.worker.as_ref().is_some_and(|it| !it.is_finished())
    }

    /// Returns the error that ended the worker, if one did.
    fn stop(&mut self) -> Result<()> {
        self.is_stopped.store(true, Relaxed);
        let ended = self.worker.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|_| Err(anyhow!("Descant met an internal error")))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
