//! Descant as a CLAP and VST3 plugin. Start reading at [`plugin`], which wires the parts together.
//!
//! An instance runs on these threads, and each has a handle with only what it may do:
//!
//! - The host's audio thread runs the [`callback`], which copies in, copies out and mixes. Its
//!   [`instance::AudioHandle`] and [`link::Link`] hold only wait-free rings and atomics.
//! - The [`worker`] runs the engine, at the other end of the link's rings.
//! - The host's main thread and a background thread load models through [`instance::Loader`].
//! - The editor ([`gui`]) has [`instance::Shared`]: the history, the status and the saved settings.

// A module uses only those above it.
mod health;
mod host;
mod types;

mod link;
mod saved;

mod worker;

mod instance;

mod callback;
mod fields;

mod params;

mod bridge;
mod gui;
mod state;

mod plugin;

mod formats;

#[cfg(all(target_os = "macos", feature = "audio-unit"))]
clap_wrapper::export_auv2!();
