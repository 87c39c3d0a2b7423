//! The elements that Matroska and WebM files are made of.

use std::io::{Read, Seek};

use crate::read::bytes::{Window, big_endian};

pub const VOID: u64 = 0xEC;

#[derive(Clone, Copy)]
pub struct Element {
    pub id: u64,
    /// Where its ID, its size and its body start.
    pub offset: u64,
    size_offset: u64,
    pub start: u64,
    /// `u64::MAX` if its size is unknown, as in a live recording.
    pub end: u64,
}

/// The value of a variable-length integer with its length marker, and its length.
fn marked_integer(file: &mut Window<impl Read + Seek>, offset: u64) -> Option<(u64, u64)> {
    let bytes = file.at(offset, 8);
    let length = bytes.first()?.leading_zeros() as usize + 1;
    Some((big_endian(bytes.get(..length)?), length as u64))
}

/// The value of a variable-length integer, and its length.
pub fn integer(file: &mut Window<impl Read + Seek>, offset: u64) -> Option<(u64, u64)> {
    marked_integer(file, offset).map(|(value, length)| (value ^ 1 << (7 * length), length))
}

fn encoded(value: u64, length: u64) -> Vec<u8> {
    (value | 1 << (7 * length)).to_be_bytes()[8 - length as usize..].to_vec()
}

/// The patch that turns the bytes from `offset` to `end`, at least two, into an element to skip.
pub fn void(offset: u64, end: u64) -> (u64, Vec<u8>) {
    let length = (end - offset - 1).min(8);
    (offset, [vec![VOID as u8], encoded(end - offset - 1 - length, length)].concat())
}

impl Element {
    pub fn at(file: &mut Window<impl Read + Seek>, offset: u64) -> Option<Self> {
        let (id, id_bytes) = marked_integer(file, offset)?;
        let (size, size_bytes) = integer(file, offset + id_bytes)?;
        let start = offset + id_bytes + size_bytes;
        let end = if size == (1 << (7 * size_bytes)) - 1 { u64::MAX } else { start + size };
        Some(Self { id, offset, size_offset: offset + id_bytes, start, end })
    }

    /// Its children, up to the first that does not fit.
    pub fn children(&self, file: &mut Window<impl Read + Seek>) -> Vec<Self> {
        const MAX_CHILDREN: usize = 1 << 12;
        let (mut offset, end) = (self.start, self.end.min(file.end));
        let next = || {
            Self::at(file, offset)
                .filter(|child| child.end <= end)
                .inspect(|child| offset = child.end)
        };
        std::iter::from_fn(next).take(MAX_CHILDREN).collect()
    }

    pub fn number(&self, file: &mut Window<impl Read + Seek>) -> u64 {
        big_endian(file.at(self.start, (self.end - self.start).min(8) as usize))
    }

    /// The patch that ends it early, at `end`. One of unknown size needs none.
    pub fn ended_at(&self, end: u64) -> Option<(u64, Vec<u8>)> {
        let size = || encoded(end - self.start, self.start - self.size_offset);
        (end < self.end && self.end != u64::MAX).then(|| (self.size_offset, size()))
    }
}
