//! What the app keeps on disk: settings, each song's edits, and a cache of split songs.

// A module uses only those above it.
mod merge;
mod versioned;

mod cache;
mod document;

mod edits;
mod settings;

mod song_edits;

use std::path::PathBuf;

use descant_split::Memory;

pub use cache::{Cache, Entry, Preferred, is_disk_full};
pub use document::Document;
pub use edits::Edits;
pub use settings::{CACHE_GIGABYTES, Device, Format, Quality, Settings, TRIMS};
pub use song_edits::SongEdits;
pub use versioned::Versioned;

#[derive(Clone)]
pub struct Folders {
    pub data: PathBuf,
    pub cache: PathBuf,
    /// Which song each file holds. The command shares it.
    pub memory: Memory,
    /// Where results go until the user chooses another folder.
    pub results: PathBuf,
}

impl Folders {
    pub fn of_user() -> Self {
        let or_temporary = |folder: Option<PathBuf>| folder.unwrap_or_else(std::env::temp_dir);
        Self {
            data: or_temporary(dirs::data_local_dir()).join("descant"),
            cache: or_temporary(dirs::cache_dir()).join("descant").join("songs"),
            memory: Memory::of_user(),
            results: or_temporary(dirs::audio_dir().or_else(dirs::home_dir)).join("Descant"),
        }
    }
}
