//! Descant as a CLAP and VST3 plugin.
//!
//! An instance runs on four threads:
//!
//! - The host's **callback** ([`callback`]) copies in, copies out and mixes. It never allocates or
//!   locks, and waits only for a host that runs ahead of the clock.
//! - The **worker** ([`worker`]) runs the engine. The rings between the two are in [`stream`].
//! - The **background thread** ([`background`]) does what may take long: it loads models, disposes of old
//!   ones, and files the worker's pitch and notes in the [`history`].
//! - The **editor** ([`editor`]), while it is open, draws that history.

mod background;
mod callback;
mod choice;
mod editor;
mod formats;
mod health;
mod history;
mod host;
mod loader;
mod params;
mod plugin;
mod shared;
mod state;

mod stream;
mod timeline;
mod worker;
