//! The editor in a host's window, with the parameters' controls. `panel.rs` lays it out.

mod comparing;
mod controls;
mod drag;
mod files;
mod keyboard;
#[cfg(target_os = "linux")]
mod keymap;
mod panel;
#[cfg(target_os = "linux")]
mod poller;
mod scroll;
mod status;
#[cfg(test)]
mod tests;
mod toolbar;
mod widgets;
mod window;
#[cfg(target_os = "linux")]
mod x11;

pub use window::Window;
