//! Says which input a stem was made from, so that no result is taken for another song's.
//!
//! Each stem carries its origin in the tag that names the program which wrote it, as
//! `Descant origin 1 CONTENT PLACE`. The 1 is this format's version.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use descant_audio::Tags;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

const PREFIX: &str = "Descant origin 1 ";
/// Only this many pieces of a file are hashed, so that a finished library is checked in moments.
const PIECES: u64 = 16;
const PIECE_BYTES: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Origin {
    /// A hash of the input's length and of pieces from all over it. It survives a move.
    pub content: u64,
    /// A hash of the input's path. It survives an edit.
    pub place: u64,
}

impl Origin {
    pub fn of_input(path: &Path) -> io::Result<Self> {
        let (mut file, mut hash, mut piece) = (File::open(path)?, Xxh3::new(), Vec::new());
        let length = file.metadata()?.len();
        hash.update(&length.to_le_bytes());
        for index in 0..PIECES {
            file.seek(SeekFrom::Start(length.saturating_sub(PIECE_BYTES) / (PIECES - 1) * index))?;
            piece.clear();
            (&file).take(PIECE_BYTES + PIECES).read_to_end(&mut piece)?;
            hash.update(&piece);
        }
        let place = xxh3_64(path.canonicalize()?.as_os_str().as_encoded_bytes());
        Ok(Self { content: hash.digest(), place })
    }

    /// `None` for a file that is missing, or that this version of Descant did not write.
    pub fn of_stem(path: &Path) -> Option<Self> {
        let software = path.is_file().then(|| Tags::software_of(path, PREFIX))??;
        let (content, place) = software.strip_prefix(PREFIX)?.split_once(' ')?;
        let [content, place] = [content, place].map(|hash| u64::from_str_radix(hash, 16).ok());
        Some(Self { content: content?, place: place? })
    }

    pub fn tag(&self) -> String {
        format!("{PREFIX}{:016x} {:016x}", self.content, self.place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_of_version_1_never_changes() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, Vec::from_iter((0..300_000_u32).map(|it| (it * 7 / 5) as u8)))
            .unwrap();
        assert_eq!(Origin::of_input(file.path()).unwrap().content, 6_176_708_981_716_929_805);
    }
}
