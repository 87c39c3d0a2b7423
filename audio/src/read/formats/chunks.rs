//! Walks the chunks of WAV and AIFF files.

use std::io::{Read, Seek};

use crate::read::bytes::Window;

pub const MAX_CHUNKS: usize = 1024;

/// Where the chunk after a body of `size` bytes at `start` begins. An odd size should be followed
/// by a byte of padding, which some programs leave out.
pub fn next(file: &mut Window<impl Read + Seek>, start: u64, size: u64) -> u64 {
    let end = start.saturating_add(size);
    let is_name = |name: &[u8]| name.iter().all(|byte| (b' '..=b'~').contains(byte));
    let is_known =
        |name: &[u8]| [b"fmt ", b"data", b"COMM", b"SSND"].iter().any(|known| name == *known);
    let is_padded = size % 2 == 1
        && file.array::<5>(end).is_none_or(|bytes| {
            is_known(&bytes[1..]) || !(is_name(&bytes[..4]) && bytes[0] != b' ')
        });
    end.saturating_add(is_padded.into())
}
