//! A mono WAV file that is whole after every write, so that a killed app leaves a take that plays.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::Path;

use descant_audio::Layout;
use descant_audio::wav::{FLOAT_BITS, WavWriter};

use crate::store::{Cache, Preferred};

const SAMPLE_BYTES: u64 = FLOAT_BITS as u64 / 8;
/// A power cut loses at most this many seconds.
const SYNCED_EVERY: u64 = 5;

pub struct TakeFile {
    writer: WavWriter<Preferred<File>>,
    /// A second handle, which writes the lengths into `header` at the file's start.
    start: Preferred<File>,
    header: Vec<u8>,
    pub rate: u32,
    samples: u64,
}

impl TakeFile {
    /// Fails if the file exists. If the disk fills up, the `cache` makes room.
    pub fn create(path: &Path, rate: u32, cache: &Cache) -> io::Result<Self> {
        let layout = Layout { rate, channels: 1, mask: 0 };
        let preferred = |file| Preferred { file, cache: cache.clone() };
        let writer = WavWriter::new(preferred(File::create_new(path)?), layout, FLOAT_BITS)
            .inspect_err(|_| drop(fs::remove_file(path)))?;
        let (header, file) = (fs::read(path)?, File::options().write(true).open(path)?);
        Ok(Self { writer, start: preferred(file), header, rate, samples: 0 })
    }

    pub fn seconds(&self) -> f64 {
        self.samples as f64 / f64::from(self.rate)
    }

    /// After a failure, the file still holds all that was written before.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        self.writer.write(&Vec::from_iter(samples.iter().map(|it| it.to_bits().cast_signed())))?;
        let (before, period) = (self.samples, SYNCED_EVERY * u64::from(self.rate));
        self.samples += samples.len() as u64;
        self.write_lengths()?;
        if before / period < self.samples / period {
            // Some network drives refuse this.
            let _ = self.start.file.sync_data();
        }
        Ok(())
    }

    /// Past 4 GB the lengths are at their maximum, which readers take to mean the whole file.
    fn write_lengths(&mut self) -> io::Result<()> {
        let bytes = self.samples * SAMPLE_BYTES;
        let riff_bytes = self.header.len() as u64 - 8 + bytes;
        for (chunk, offset, length) in
            [(b"RIFF", 4, riff_bytes), (b"fact", 8, self.samples), (b"data", 4, bytes)]
        {
            if let Some(start) = self.header.windows(4).position(|id| id == chunk) {
                let length = u32::try_from(length).unwrap_or(u32::MAX);
                self.header[start + offset..][..4].copy_from_slice(&length.to_le_bytes());
            }
        }
        self.start.rewind()?;
        self.start.write_all(&self.header)
    }

    pub fn finish(self) -> io::Result<()> {
        self.writer.finish().map(drop)
    }
}
