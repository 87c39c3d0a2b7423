//! The headers of uncompressed AIFF and AIFF-C files.

use std::io::{Read, Seek};

use super::chunks::{self, MAX_CHUNKS};
use super::pcm::{Format, Kind, Stored};
use crate::read::bytes::{Window, big_endian};

/// `None` if it is compressed, or its format or its audio cannot be found.
pub fn read(file: &mut Window<impl Read + Seek>) -> Option<Stored> {
    let has_codec = &file.array::<4>(8)? == b"AIFC";
    let (mut common, mut sound, mut next) = (None, None, 12);
    for _ in 0..MAX_CHUNKS {
        let chunk: [u8; 8] = file.array(next)?;
        let (start, size) = (next + 8, big_endian(&chunk[4..]));
        match &chunk[..4] {
            b"COMM" => {
                common = Some(parse_common(file.at(start, size.min(22) as usize), has_codec)?)
            }
            b"SSND" => {
                sound = Some((start + 8 + big_endian(&file.array::<4>(start)?), start, size))
            }
            _ => {}
        }
        if let (Some((format, frames)), Some((first, start, size))) = (common, sound) {
            // A program that wrote to a pipe left both lengths at zero.
            let has_length = size > 8 || frames > 0;
            let end = match (has_length, size > 8) {
                (false, _) => u64::MAX,
                (true, true) => (start + size).max(first),
                (true, false) => first + frames * format.frame_bytes(),
            };
            return Some(Stored {
                format,
                extents: std::iter::once(first..end).collect(),
                has_length,
            });
        }
        next = chunks::next(file, start, size);
    }
    None
}

/// The format, and the length in samples.
fn parse_common(body: &[u8], has_codec: bool) -> Option<(Format, u64)> {
    let field = |start: usize, width: usize| body.get(start..start + width).map(big_endian);
    let width = field(6, 2)?.div_ceil(8) as usize;
    // The rate is a float of 80 bits.
    let rate = (field(10, 8)? as f64 * 2_f64.powi(field(8, 2)? as i32 - 16_383 - 63)) as u32;
    let codec = body.get(18..22).filter(|_| has_codec).unwrap_or(b"NONE");
    let (kind, width, is_big_endian) = match &codec.to_ascii_lowercase()[..] {
        b"none" | b"twos" => (Kind::Signed, width, true),
        b"sowt" => (Kind::Signed, width, false),
        b"raw " => (Kind::Unsigned, width, true),
        b"in24" => (Kind::Signed, 3, true),
        b"in32" => (Kind::Signed, 4, true),
        b"42ni" => (Kind::Signed, 3, false),
        b"23ni" => (Kind::Signed, 4, false),
        b"fl32" => (Kind::Float, 4, true),
        b"fl64" => (Kind::Float, 8, true),
        _ => return None,
    };
    let channels = field(0, 2)? as usize;
    Some((
        Format { rate, channels, mask: 0, kind, width, is_big_endian, headroom: 0 },
        field(2, 4)?,
    ))
}
