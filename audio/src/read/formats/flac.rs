//! The metadata blocks of FLAC, and the Vorbis comments that FLAC and Ogg files hold.

use std::io::{Read, Seek};
use std::ops::Range;

use crate::read::bytes::{Window, big_endian, little_endian};

pub const MARKER: &[u8] = b"fLaC";
pub const STREAMINFO: u8 = 0;
pub const APPLICATION: u8 = 2;
pub const COMMENTS: u8 = 4;
pub const CUESHEET: u8 = 5;
pub const PICTURE: u8 = 6;
/// The comment that names a surround file's speakers.
pub const MASK_COMMENT: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";
/// Eight uncompressed channels of 65535 samples of 32 bits take two thirds of this.
pub const MAX_FRAME_BYTES: usize = 3 << 20;
pub const MAX_FRAME_HEADER_BYTES: usize = 16;
const LAST: u8 = 0x80;
const MAX_BLOCKS: usize = 1024;

/// The kind and the body of each block, from the one at `offset` on.
pub fn blocks(file: &mut Window<impl Read + Seek>, mut offset: u64) -> Vec<(u8, Range<u64>)> {
    let mut blocks = Vec::new();
    // A header that is not marked as the last may still be followed by a frame, which starts 0xFF.
    while let Some([kind @ ..=0xFE, size @ ..]) = file.array::<4>(offset) {
        let body = offset + 4..offset + 4 + big_endian(&size);
        offset = body.end;
        blocks.push((kind & !LAST, body));
        if kind & LAST != 0 || blocks.len() == MAX_BLOCKS {
            break;
        }
    }
    blocks
}

/// `body` behind its header. It must be shorter than 2^24 bytes.
pub fn block(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[kind], &(body.len() as u32).to_be_bytes()[1..], body].concat()
}

/// The start of a file that has only the stream information `info`.
pub fn header_with(info: &[u8]) -> Vec<u8> {
    [MARKER, &block(STREAMINFO | LAST, info)].concat()
}

/// The `NAME=value` comments that can be read, and whether those are all that `bytes` announce.
pub fn comments(mut bytes: &[u8]) -> (Vec<&[u8]>, bool) {
    fn sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
        let size = little_endian(bytes.split_off(..4)?);
        bytes.split_off(..size as usize)
    }
    let _vendor = sized(&mut bytes);
    let count = bytes.split_off(..4).map_or(u64::MAX, little_endian);
    let comments = Vec::from_iter((0..count).map_while(|_| sized(&mut bytes)));
    let is_whole = comments.len() as u64 == count;
    (comments, is_whole)
}

/// The speakers that a block of comments names.
pub fn mask(block: &[u8]) -> Option<u32> {
    comments(block).0.into_iter().find_map(|comment| {
        let (name, value) = str::from_utf8(comment).ok()?.split_once('=')?;
        let digits = value.get(2..).filter(|_| name.eq_ignore_ascii_case(MASK_COMMENT))?;
        u32::from_str_radix(digits, 16).ok()
    })
}
