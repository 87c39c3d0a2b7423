//! A file of interleaved, little-endian 32-bit floats. Songs are kept in such files, so that memory
//! does not grow with their length, and any part can be read at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use xxhash_rust::xxh3::Xxh3;

pub const SAMPLE_BYTES: usize = size_of::<f32>();
const BLOCK_BYTES: usize = 1 << 18;

pub struct SampleFile {
    path: PathBuf,
    file: File,
    channels: usize,
    /// The length and the hash of what this handle has appended.
    appended: u64,
    hash: Xxh3,
}

impl SampleFile {
    /// Creates it if it is missing.
    pub fn open(path: PathBuf, channels: usize) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let file = file.with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self { path, file, channels, appended: 0, hash: Xxh3::new() })
    }

    /// Only one handle may append. After a failure, it can be given the same block again.
    pub fn append(&mut self, block: &[Vec<f32>]) -> Result<()> {
        let mut bytes = Vec::with_capacity(block[0].len() * self.channels * SAMPLE_BYTES);
        for frame in 0..block[0].len() {
            block.iter().for_each(|channel| bytes.extend(channel[frame].to_le_bytes()));
        }
        let written = self.file.seek(SeekFrom::Start(self.appended));
        let written = written.and_then(|_| self.file.write_all(&bytes));
        written.with_context(|| format!("cannot write {}", self.path.display()))?;
        self.appended += bytes.len() as u64;
        self.hash.update(&bytes);
        Ok(())
    }

    /// The checksum of all that was appended.
    pub fn checksum(&self) -> u64 {
        self.hash.digest()
    }

    /// The checksum of what the file holds now. Fails as soon as `keep_going` does.
    pub fn read_checksum(&mut self, keep_going: &dyn Fn() -> Result<()>) -> Result<u64> {
        let (mut hash, mut block) = (Xxh3::new(), vec![0; BLOCK_BYTES]);
        self.file.rewind()?;
        // A file that cannot be read to its end gets a wrong checksum, as it should.
        while let Ok(length @ 1..) = self.file.read(&mut block) {
            keep_going()?;
            hash.update(&block[..length]);
        }
        Ok(hash.digest())
    }

    /// One vector for each channel.
    pub fn read(&mut self, frames: Range<u64>) -> Result<Vec<Vec<f32>>> {
        let width = (self.channels * SAMPLE_BYTES) as u64;
        let mut bytes = vec![0; (frames.end.saturating_sub(frames.start) * width) as usize];
        let mut fill = || -> io::Result<()> {
            self.file.seek(SeekFrom::Start(frames.start * width))?;
            self.file.read_exact(&mut bytes)
        };
        fill().with_context(|| format!("cannot read {}", self.path.display()))?;
        let channel = |channel| {
            let samples = bytes.as_chunks().0.iter().skip(channel).step_by(self.channels);
            samples.map(|&sample| f32::from_le_bytes(sample)).collect()
        };
        Ok((0..self.channels).map(channel).collect())
    }
}
