//! A song in the cache. One thread decodes it and another separates it, while it can be played.

mod audio;
mod samples;
mod split;

pub use audio::{Song, SongReader};
pub use split::{News, Split};
