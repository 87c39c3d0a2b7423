//! A song in the cache. One thread decodes it and another separates it, while it can be played.

// A module uses only those above it.
mod file;
mod samples;

mod audio;

mod split;

pub use audio::{Song, SongReader};
pub use split::{News, Split};
