//! Reads and writes audio files, for the command, the app and the corpus. Start at [`Reader`] or `Writer`.

mod layout;
#[cfg(feature = "codecs")]
mod read;
#[cfg(feature = "write")]
mod tags;
pub mod wav;
#[cfg(feature = "write")]
mod write;

pub use layout::Layout;
#[cfg(feature = "codecs")]
pub use read::{Reader, may_be_audio};
#[cfg(feature = "write")]
pub use {
    tags::Tags,
    write::{Encoding, MP3_BITRATES, Writer},
};
