//! Numbers and stretches of bytes from anywhere in a file.

use std::io::{Read, Seek, SeekFrom};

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

impl<F: Read + Seek> Window<F> {
    pub fn new(file: F, end: u64) -> Self {
        Self { file, end, start: 0, cached: Vec::new() }
    }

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

    pub fn array<const N: usize>(&mut self, offset: u64) -> Option<[u8; N]> {
        self.at(offset, N).try_into().ok()
    }
}
