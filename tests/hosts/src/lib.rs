//! Hosts for the built plugins, and signals to play through them. It watches processes through
//! `/proc` and glibc, so it is for Linux only.
//!
//! Run `cargo xtask bundle` first. `DESCANT_BUNDLE` names another folder than `bundle/`, and
//! `DESCANT_PYTHON` an interpreter that has the packages of `requirements.txt`.
#![cfg(target_os = "linux")]

pub mod audio;
pub mod bundle;
pub mod clap;
mod handlers;
pub mod process;
pub mod screen;
pub mod signal;
pub mod vst3;
