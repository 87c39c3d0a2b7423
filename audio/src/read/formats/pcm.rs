//! How uncompressed samples are laid out, and where in a file they lie.

use std::ops::Range;

use crate::read::speakers::Speakers;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate: u32,
    pub channels: usize,
    /// The speakers that the file names, or 0.
    pub mask: u32,
    pub kind: Kind,
    /// Bytes in a sample.
    pub width: usize,
    pub is_big_endian: bool,
    /// Unused bits above an integer sample.
    pub headroom: u32,
}

impl Format {
    pub fn frame_bytes(&self) -> u64 {
        self.channels as u64 * self.width as u64
    }

    pub fn is_supported(&self) -> bool {
        matches!(
            (self.kind, self.width),
            (Kind::Float, 4 | 8) | (Kind::Signed | Kind::Unsigned, 1..=8)
        )
    }
}

/// Uncompressed audio in a file.
pub struct Stored {
    pub format: Format,
    /// The speakers, where the file names them in an order of its own and not by a mask.
    pub speakers: Speakers,
    /// The stretches of bytes that hold it, which may run past the end of a truncated file.
    pub extents: Vec<Range<u64>>,
    /// Whether the file says where it ends.
    pub has_length: bool,
}
