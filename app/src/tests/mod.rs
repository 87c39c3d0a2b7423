//! The whole app in egui_kittest, on sound devices that the tests drive.

mod allocations;
mod fake;
mod fixture;

mod editing;
mod opening;
mod playing;
mod recording;
mod returning;
mod saving;
mod singing;
