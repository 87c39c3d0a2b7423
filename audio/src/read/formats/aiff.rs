//! The headers of uncompressed AIFF and AIFF-C files.

use std::io::{Read, Seek};

use super::chunks;
use super::pcm::{Format, Kind, Stored};
use crate::read::bytes::{Window, big_endian};
use crate::read::speakers::Speakers;

/// `None` if it is compressed, or its format or its audio cannot be found.
pub fn read(file: &mut Window<impl Read + Seek>) -> Option<Stored> {
    let has_codec = &file.array::<4>(8)? == b"AIFC";
    let chunks = chunks::all(file);
    let find = |name: &[u8; 4]| Some(&chunks.iter().find(|chunk| &chunk.name == name)?.body);
    let (format, frames) = parse_common(file.at(find(b"COMM")?.start, 22), has_codec)?;
    let sound = find(b"SSND")?;
    let (first, size) =
        (sound.start + 8 + big_endian(&file.array::<4>(sound.start)?), sound.end - sound.start);
    // A program that wrote to a pipe left both lengths at zero.
    let has_length = size > 8 || frames > 0;
    let end = match (has_length, size > 8) {
        (false, _) => u64::MAX,
        (true, true) => sound.end.max(first),
        (true, false) => first + frames * format.frame_bytes(),
    };
    let layout = find(b"CHAN").map_or(&[][..], |layout| file.at(layout.start, 1024));
    let speakers = Speakers::of_core_audio(layout, format.channels);
    Some(Stored { format, speakers, extents: std::iter::once(first..end).collect(), has_length })
}

/// The patches that hide all but the format and the audio from Symphonia, which reads compressed
/// files, but refuses them for a damaged tag.
pub fn hide_tags(file: &mut Window<impl Read + Seek>) -> impl Iterator<Item = (u64, Vec<u8>)> {
    let chunks = chunks::all(file).into_iter();
    let others = chunks.filter(|chunk| !matches!(&chunk.name, b"COMM" | b"SSND"));
    others.map(|chunk| (chunk.body.start - 8, b"FLLR".into()))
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
