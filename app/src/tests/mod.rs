//! The whole app in egui_kittest, on sound devices that the tests drive.

mod allocations;
mod fake;
mod fixture;

mod opening;
mod playing;
mod returning;
mod saving;
mod singing;
