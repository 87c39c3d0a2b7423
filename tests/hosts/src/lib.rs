//! Hosts for the built plugins, and signals to play through them. Start at [`clap::Clap`].
//! Only the CLAP host is portable: the rest uses `/proc`, glibc or X11.
//!
//! Run `cargo xtask bundle` first. `DESCANT_BUNDLE` names another folder than `bundle/`, and
//! `DESCANT_PYTHON` an interpreter that has the packages of `requirements.txt`.

pub mod audio;
pub mod bundle;
pub mod clap;
mod handlers;
#[cfg(target_os = "linux")]
pub mod process;
#[cfg(target_os = "linux")]
pub mod screen;
pub mod signal;
#[cfg(target_os = "linux")]
pub mod vst3;
