//! The editor in a host's window, with the parameters' controls. `panel.rs` lays it out.

mod comparing;
mod controls;
mod drag;
mod files;
#[cfg(target_os = "linux")]
mod keymap;
mod panel;
mod scroll;
mod status;
#[cfg(test)]
mod tests;
mod toolbar;
mod widgets;
mod window;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;

pub use window::Window;
