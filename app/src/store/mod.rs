//! What the app keeps on disk: settings, each song's edits, and a cache of split songs.

mod cache;
mod document;
mod edits;
mod settings;

use std::path::PathBuf;

pub use cache::{Cache, Entry};
pub use document::Document;
pub use edits::Edits;
pub use settings::{CACHE_GIGABYTES, Device, Format, Quality, Settings, TRIMS};

#[derive(Clone)]
pub struct Folders {
    pub data: PathBuf,
    pub cache: PathBuf,
    /// Where results go until the user chooses another folder.
    pub results: PathBuf,
}

impl Folders {
    pub fn of_user() -> Self {
        let or_temporary = |folder: Option<PathBuf>| folder.unwrap_or_else(std::env::temp_dir);
        Self {
            data: or_temporary(dirs::data_local_dir()).join("descant"),
            cache: or_temporary(dirs::cache_dir()).join("descant").join("songs"),
            results: or_temporary(dirs::audio_dir().or_else(dirs::home_dir)).join("Descant"),
        }
    }
}
