//! Shares the keyboard with the host. Each system has its own way.
//!
//! baseview takes either all keys or none. So while the roll has the keyboard, a filter of our own
//! sees each key first: it puts the roll's shortcuts in the [`Inbox`], and the rest go to the host.

mod inbox;
#[cfg(target_os = "macos")]
mod macos;
mod owner;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;

pub use inbox::Inbox;
#[cfg(target_os = "macos")]
pub use macos::Keyboard;
pub use owner::Owner;
#[cfg(windows)]
pub use windows::Keyboard;
#[cfg(target_os = "linux")]
pub use x11::Keyboard;
