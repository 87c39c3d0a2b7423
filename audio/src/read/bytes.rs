//! Numbers and stretches of bytes from anywhere in a file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

const WINDOW_BYTES: usize = 1 << 13;

pub fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// A cache over a file, so that parsers can look ahead and back without a system call each time.
pub struct Window<F> {
    file: F,
    /// Nothing past this offset is shown.
    pub end: u64,
    start: u64,
    cached: Vec<u8>,
}

impl Window<File> {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self { end: file.metadata()?.len(), file, start: 0, cached: Vec::new() })
    }
}

#[cfg(feature = "write")]
impl Window<io::Cursor<Vec<u8>>> {
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self { end: bytes.len() as u64, file: io::Cursor::new(bytes), start: 0, cached: Vec::new() }
    }
}

impl<F: Read + Seek> Window<F> {
    /// Up to `count` bytes at `offset`: fewer where the file ends or cannot be read.
    pub fn at(&mut self, offset: u64, count: usize) -> &[u8] {
        let count = self.end.saturating_sub(offset).min(count as u64) as usize;
        if count == 0 {
            return &[];
        }
        if offset < self.start || offset + count as u64 > self.start + self.cached.len() as u64 {
            self.start = offset;
            self.cached.clear();
            if self.file.seek(SeekFrom::Start(offset)).is_ok() {
                // An error shows as an early end, which is reported as truncation.
                let mut stretch = self.file.by_ref().take(count.max(WINDOW_BYTES) as u64);
                let _ = stretch.read_to_end(&mut self.cached);
            }
        }
        let rest = &self.cached[(offset - self.start) as usize..];
        &rest[..count.min(rest.len())]
    }

    /// A tag, a chunk or a block, whose size may be wrong. At most 64 MB of it are given.
    pub fn range(&mut self, range: &Range<u64>) -> &[u8] {
        self.at(range.start, range.end.saturating_sub(range.start).min(1 << 26) as usize)
    }

    /// Like [`Self::at`], for a parser that looks far ahead but moves on by little.
    pub fn ahead(&mut self, offset: u64, count: usize) -> &[u8] {
        let end = self.end.min(offset + count as u64);
        if offset < self.start || end > self.start + self.cached.len() as u64 {
            self.at(offset, 2 * count);
        }
        self.at(offset, count)
    }

    pub fn array<const N: usize>(&mut self, offset: u64) -> Option<[u8; N]> {
        self.at(offset, N).try_into().ok()
    }
}
