//! Drags a file out of the editor, onto a host's track. Each system has its own way.

#[cfg(target_os = "macos")]
mod macos;
#[cfg(not(target_os = "linux"))]
mod native;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;

#[cfg(target_os = "macos")]
pub use macos::Drag;
#[cfg(windows)]
pub use windows::Drag;
#[cfg(target_os = "linux")]
pub use x11::Drag;
