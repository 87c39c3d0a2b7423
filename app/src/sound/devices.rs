//! What the app needs of a sound system. The tests have one of their own.

use anyhow::Result;

use super::callbacks::{Callback, Format};
use crate::store::Device;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Output,
    Input,
}

pub trait Devices: Send + Sync {
    /// In seconds, on the clock that the callbacks' times come from.
    fn now(&self) -> f64;
    /// The system's default comes first.
    fn list(&self, direction: Direction) -> Vec<Device>;
    fn format(&self, device: &Device, direction: Direction) -> Result<Format>;
    fn start(&self, device: &Device, format: Format, callback: Callback)
    -> Result<Box<dyn Stream>>;
}

/// Dropping it stops the callback.
pub trait Stream {
    fn is_alive(&self) -> bool;
}

/// Serves the other end of a callback's rings, on a thread of its own.
pub trait Worker: Send {
    /// Says whether there was anything to do.
    fn work(&mut self) -> Result<bool>;
}
