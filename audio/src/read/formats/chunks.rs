//! Walks the chunks of WAV, AIFF and CAF files.

use std::io::{Read, Seek};
use std::ops::Range;

use crate::read::bytes::{Window, big_endian, little_endian};

const MAX_CHUNKS: usize = 1024;

pub struct Chunk {
    pub name: [u8; 4],
    /// As the file gives it, so it may run past the end.
    pub body: Range<u64>,
}

impl Chunk {
    /// Whether it is a chunk at all, and not an ID3v1 tag or junk after the last one. A list
    /// that is cut short still has its first items.
    pub fn is_real(&self, file_end: u64) -> bool {
        is_name(&self.name) && (self.body.end <= file_end || &self.name == b"LIST")
    }
}

fn is_name(name: &[u8]) -> bool {
    name.iter().all(|byte| (b' '..=b'~').contains(byte))
}

pub fn of_caf(file: &mut Window<impl Read + Seek>) -> Vec<Chunk> {
    let mut at = |offset: u64| {
        let [a, b, c, d, size @ ..] = file.array::<12>(offset)?;
        Some(Chunk {
            name: [a, b, c, d],
            body: offset + 12..(offset + 12).saturating_add(big_endian(&size)),
        })
    };
    let first = at(8);
    std::iter::successors(first, |chunk| at(chunk.body.end)).take(MAX_CHUNKS).collect()
}

/// The chunks of a WAV or AIFF file.
pub fn all(file: &mut Window<impl Read + Seek>) -> Vec<Chunk> {
    let number = if file.at(0, 4) == b"FORM" { big_endian } else { little_endian };
    let (mut chunks, mut offset, mut large_size) = (Vec::new(), 12, None);
    while let Some([a, b, c, d, size @ ..]) = file.array::<8>(offset)
        && chunks.len() < MAX_CHUNKS
    {
        let (name, start, mut size) = ([a, b, c, d], offset + 8, number(&size));
        match &name {
            // RF64 gives the size of its audio here.
            b"ds64" => large_size = Some(little_endian(file.at(start + 8, 8))).filter(|&it| it > 0),
            b"data" if size == 0 || size == u32::MAX.into() => size = large_size.unwrap_or(size),
            _ => {}
        }
        chunks.push(Chunk { name, body: start..start.saturating_add(size) });
        offset = next(file, start, size);
    }
    chunks
}

/// Where the chunk after a body of `size` bytes at `start` begins. An odd size should be followed
/// by a byte of padding, which some programs leave out.
fn next(file: &mut Window<impl Read + Seek>, start: u64, size: u64) -> u64 {
    let end = start.saturating_add(size);
    let is_known =
        |name: &[u8]| [b"fmt ", b"data", b"COMM", b"SSND"].iter().any(|known| name == *known);
    let is_padded = size % 2 == 1
        && file.array::<5>(end).is_none_or(|bytes| {
            is_known(&bytes[1..]) || !(is_name(&bytes[..4]) && bytes[0] != b' ')
        });
    end.saturating_add(is_padded.into())
}
