//! Plays the song and listens to the microphone, on whichever devices are there.
//!
//! The two audio callbacks, in `callbacks.rs`, touch only atomics and ring buffers. Each has a
//! worker at the other end of its rings: `feeder.rs` and `listener.rs`.

// A module uses only those above it.
mod callbacks;
mod clock;

mod devices;
mod gaps;
mod source;
mod take_file;
mod transport;

mod take;

mod feeder;
mod listener;
mod supervisor;
mod system;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use crate::practice::Sung;
pub use devices::{Devices, Direction};
pub use listener::Listening;
pub use supervisor::Supervisor;
pub use system::System;
pub use take::{Take, TakeEvent};
pub use transport::Transport;
#[cfg(test)]
pub use {
    callbacks::{Callback, Capturer, Format, Renderer},
    devices::Stream,
};

pub struct Sound {
    pub transport: Arc<Transport>,
    pub listening: Arc<Listening>,
    pub heard: Receiver<Sung>,
    pub output: Supervisor,
    pub microphone: Supervisor,
}

impl Sound {
    pub fn new(devices: Arc<dyn Devices>) -> Self {
        let (transport, (sender, heard)) = (Arc::new(Transport::new(devices.clone())), channel());
        let listening = Arc::new(Listening::new(transport.clone(), sender));
        let (played, listened) = (transport.clone(), listening.clone());
        Self {
            output: Supervisor::start(devices.clone(), Direction::Output, move |format| {
                feeder::connect(format, played.clone())
            }),
            microphone: Supervisor::start(devices, Direction::Input, move |format| {
                listener::connect(format, listened.clone())
            }),
            transport,
            listening,
            heard,
        }
    }
}
