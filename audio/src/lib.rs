//! Reads and writes audio files, for the command and the corpus. Start at [`Reader`] or [`Writer`].

mod layout;
#[cfg(feature = "codecs")]
mod read;
pub mod wav;
#[cfg(feature = "codecs")]
mod write;

pub use layout::Layout;
#[cfg(feature = "codecs")]
pub use {
    read::{Reader, may_be_audio},
    write::{Encoding, Writer},
};
