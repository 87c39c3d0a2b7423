//! The built plugins in real hosts: the CLAP in clack-host, and the VST3 in pedalboard and a bare host.
#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used, reason = "the helpers are test code too")]

mod allocation;
mod controls;
mod instruments;
mod lifecycle;
mod midi;
mod real_time;
mod runtimes;
mod sound;
mod state;
mod vst3;
mod vst3_buses;
mod window;

const RATE: f64 = 48_000.0;
const MODES: [&str; 2] = ["Live", "Studio"];
