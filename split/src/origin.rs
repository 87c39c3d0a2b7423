//! Says which input a result was made from, so that none is taken for another song's.
//!
//! A stem carries its origin in the tag that names the program which wrote it, as
//! `Descant origin 2 AUDIO FILE PLACE`. The 2 is this format's version, and the rest are
//! hashes. Version 1 was `Descant origin 1 PIECES PLACE`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use descant_audio::Tags;
use xxhash_rust::xxh3::xxh3_64;

use crate::identity::Identity;

const PREFIX: &str = "Descant origin ";
const BLOCK_BYTES: usize = 1 << 18;

/// What a tag knows of its song.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Song(Identity),
    /// [`Identity::of_version_1`], which is too weak to be trusted alone.
    Pieces(u64),
    /// The tag is of a newer version.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub source: Source,
    /// A hash of the input's path. It survives an edit.
    pub place: u64,
}

impl Origin {
    pub fn place_of(input: &Path) -> io::Result<u64> {
        Ok(xxh3_64(input.canonicalize()?.as_os_str().as_encoded_bytes()))
    }

    /// The tag for the results of `song`, whose file lies at `place`.
    pub fn tag(song: Identity, place: u64) -> String {
        format!("{PREFIX}2 {:016x} {:016x} {place:016x}", song.audio, song.file)
    }

    /// The tag that a stem starts out with, as its song is known only once all of it has been read.
    pub fn blank_tag() -> String {
        Self::tag(Identity { audio: 0, file: 0 }, 0)
    }

    /// Writes `tag` over each [`Self::blank_tag`] in a finished stem.
    pub fn fill_in(stem: &Path, tag: &str) -> io::Result<()> {
        let (mut file, blank) =
            (File::options().read(true).write(true).open(stem)?, Self::blank_tag());
        let mut block = Vec::with_capacity(BLOCK_BYTES + blank.len());
        for start in (0..file.metadata()?.len()).step_by(BLOCK_BYTES) {
            block.clear();
            file.seek(SeekFrom::Start(start))?;
            // The blocks overlap, so that a tag on their border is found.
            (&file).take((BLOCK_BYTES + blank.len()) as u64).read_to_end(&mut block)?;
            for offset in memchr::memmem::find_iter(&block, &blank) {
                file.seek(SeekFrom::Start(start + offset as u64))?;
                file.write_all(tag.as_bytes())?;
            }
        }
        Ok(())
    }

    /// `None` for a file that is missing, or that carries no origin.
    pub fn of_stem(path: &Path) -> Option<Self> {
        Self::parse(&path.is_file().then(|| Tags::software_of(path, PREFIX))??)
    }

    pub fn parse(tag: &str) -> Option<Self> {
        let numbers = tag.strip_prefix(PREFIX)?.split(' ');
        let numbers = Vec::from_iter(numbers.map_while(|it| u64::from_str_radix(it, 16).ok()));
        let (source, place) = match numbers[..] {
            [1, pieces, place] => (Source::Pieces(pieces), place),
            [2, audio, file, place] => (Source::Song(Identity { audio, file }), place),
            [version, ..] if version > 2 => (Source::Unknown, 0),
            _ => return None,
        };
        Some(Self { source, place })
    }
}
