//! A file of interleaved, little-endian 32-bit floats. Songs are kept in such files, so that memory
//! does not grow with their length, and any part can be read at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};

pub const SAMPLE_BYTES: usize = size_of::<f32>();

pub struct SampleFile {
    path: PathBuf,
    file: File,
    channels: usize,
}

impl SampleFile {
    /// Creates it if it is missing.
    pub fn open(path: PathBuf, channels: usize) -> Result<Self> {
        let file = File::options().read(true).append(true).create(true).open(&path);
        Ok(Self {
            file: file.with_context(|| format!("cannot open {}", path.display()))?,
            path,
            channels,
        })
    }

    pub fn frames(&self) -> u64 {
        self.file.metadata().map_or(0, |it| it.len() / (self.channels * SAMPLE_BYTES) as u64)
    }

    pub fn append(&mut self, block: &[Vec<f32>]) -> Result<()> {
        let mut bytes = Vec::with_capacity(block[0].len() * self.channels * SAMPLE_BYTES);
        for frame in 0..block[0].len() {
            block.iter().for_each(|channel| bytes.extend(channel[frame].to_le_bytes()));
        }
        self.file.write_all(&bytes).with_context(|| format!("cannot write {}", self.path.display()))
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
