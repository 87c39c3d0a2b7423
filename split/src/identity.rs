//! Which song a file holds.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Result, ensure};
use descant_audio::{Layout, Reader};
use xxhash_rust::xxh3::Xxh3;

use crate::memory::{Memory, stamp};

const TOPIC: &str = "identity";
const BLOCK_BYTES: usize = 1 << 18;

/// A song is its whole decoded audio, whatever its file's name and tags are.
#[derive(Clone, Copy, Debug)]
pub struct Identity {
    /// A hash of the rate, the channels and every sample.
    pub audio: u64,
    /// A hash of every byte. It finds a song again when another decoder rounds otherwise.
    pub file: u64,
}

impl Identity {
    /// Decodes the whole file, unless `memory` knows it. Fails as soon as `keep_going` does.
    pub fn of(path: &Path, memory: &Memory, keep_going: &dyn Fn() -> Result<()>) -> Result<Self> {
        let find = || Ok([hash_audio(path, keep_going)?, hash_bytes(path, keep_going)?, 0, 0]);
        let [audio, file, ..] = memory.recall(TOPIC, &[path], find)?;
        Ok(Self { audio, file })
    }

    pub fn is_same_song(&self, other: &Self) -> bool {
        self.audio == other.audio || self.file == other.file
    }

    /// The hash under which origin 1 and the app's edits 1 know a song: of its file's length and of
    /// 16 pieces of it. Two songs can share it.
    pub fn of_version_1(path: &Path) -> io::Result<u64> {
        const PIECES: u64 = 16;
        const PIECE_BYTES: u64 = 4096;
        let (mut file, mut hash, mut piece) = (File::open(path)?, Xxh3::new(), Vec::new());
        let length = file.metadata()?.len();
        hash.update(&length.to_le_bytes());
        for index in 0..PIECES {
            file.seek(SeekFrom::Start(length.saturating_sub(PIECE_BYTES) / (PIECES - 1) * index))?;
            piece.clear();
            (&file).take(PIECE_BYTES + PIECES).read_to_end(&mut piece)?;
            hash.update(&piece);
        }
        Ok(hash.digest())
    }
}

/// Finds the identity of a file that is being decoded anyway.
pub struct Identifier<'a> {
    path: &'a Path,
    stamp: String,
    rate: u32,
    /// Each channel is hashed apart, so that the result does not depend on the lengths of the blocks.
    channels: Vec<Xxh3>,
}

impl<'a> Identifier<'a> {
    pub fn new(path: &'a Path, Layout { rate, channels, .. }: Layout) -> io::Result<Self> {
        Ok(Self {
            path,
            stamp: stamp(&path.metadata()?)?,
            rate,
            channels: vec![Xxh3::new(); channels],
        })
    }

    pub fn push(&mut self, block: &[Vec<f32>]) {
        for (hash, samples) in self.channels.iter_mut().zip(block) {
            hash.update(bytemuck::cast_slice(samples));
        }
    }

    fn audio(&self) -> u64 {
        let mut hash = Xxh3::new();
        hash.update(&self.rate.to_le_bytes());
        self.channels.iter().for_each(|channel| hash.update(&channel.digest().to_le_bytes()));
        hash.digest()
    }

    /// The identity of what was pushed, which `memory` then knows.
    pub fn finish(self, memory: &Memory, keep_going: &dyn Fn() -> Result<()>) -> Result<Identity> {
        let audio = self.audio();
        if self.path.metadata().and_then(|it| stamp(&it)).ok().as_ref() != Some(&self.stamp) {
            // The file has changed meanwhile, so its bytes no longer stand for this audio.
            return Ok(Identity { audio, file: audio });
        }
        let find = || Ok([audio, hash_bytes(self.path, keep_going)?, 0, 0]);
        Ok(Identity { audio, file: memory.recall(TOPIC, &[self.path], find)?[1] })
    }
}

fn hash_audio(path: &Path, keep_going: &dyn Fn() -> Result<()>) -> Result<u64> {
    let mut reader = Reader::open(path)?;
    let mut identifier = Identifier::new(path, reader.layout())?;
    let (mut block, mut more) = (vec![Vec::new(); reader.layout().channels], true);
    while more {
        keep_going()?;
        more = reader.read(&mut block)?;
        identifier.push(&block);
    }
    ensure!(reader.samples() > 0, "it holds no audio");
    Ok(identifier.audio())
}

fn hash_bytes(path: &Path, keep_going: &dyn Fn() -> Result<()>) -> Result<u64> {
    let (mut file, mut hash, mut block) = (File::open(path)?, Xxh3::new(), vec![0; BLOCK_BYTES]);
    while let length @ 1.. = file.read(&mut block)? {
        keep_going()?;
        hash.update(&block[..length]);
    }
    Ok(hash.digest())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_changes_while_it_is_split_is_not_taken_for_what_was_read() {
        let folder = tempfile::tempdir().unwrap();
        let (memory, path) = (Memory::in_folder(folder.path()), folder.path().join("song"));
        let block = [vec![0.5; 100]];
        descant_audio::wav::write(&path, 8000, &block).unwrap();
        let identify = || Identity::of(&path, &memory, &|| Ok(())).unwrap();
        let (before, layout) = (identify(), Reader::open(&path).unwrap().layout());
        let mut identifier = Identifier::new(&path, layout).unwrap();
        identifier.push(&block);
        descant_audio::wav::write(&path, 8000, &[vec![0.5; 200]]).unwrap();
        let read = identifier.finish(&memory, &|| Ok(())).unwrap();
        assert!(read.is_same_song(&before) && !read.is_same_song(&identify()));
    }

    #[test]
    fn the_stored_hashes_never_change() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("song");
        std::fs::write(&path, Vec::from_iter((0..300_000_u32).map(|it| (it * 7 / 5) as u8)))
            .unwrap();
        assert_eq!(Identity::of_version_1(&path).unwrap(), 6_176_708_981_716_929_805);
        assert_eq!(hash_bytes(&path, &|| Ok(())).unwrap(), 13_074_496_831_104_538_070);
        let ramp = |step| Vec::from_iter((0..30_000).map(|it| (it * step % 256) as f32 / 256.0));
        descant_audio::wav::write(&path, 8000, &[ramp(1), ramp(3)]).unwrap();
        assert_eq!(hash_audio(&path, &|| Ok(())).unwrap(), 9_459_972_288_597_272_249);
    }
}
