//! Uncompressed tracks of MOV and MP4 files. Symphonia takes most of them for little-endian, and
//! gives each sample a packet of its own.

use super::boxes::{big_endian, find};
use super::pcm::{Format, Kind, Stored};
use crate::read::speakers::Speakers;

/// The format and the speakers of the `trak` box `track`, if it is uncompressed.
pub fn format(track: &[u8]) -> Option<(Format, Speakers)> {
    let entry = find(track, "mdia/minf/stbl/stsd")?.get(8..)?;
    let (codec, entry) = (entry.get(4..8)?, entry.get(8..)?);
    let field = |start, width| big_endian(entry, start, width);
    let (channels, bits, rate, extensions) = match field(8, 2)? {
        2 => (field(40, 4)?, field(48, 4)?, f64::from_bits(field(32, 8)?) as u64, 64),
        version => (field(16, 2)?, field(18, 2)?, field(24, 2)?, 28 + 16 * version as usize),
    };
    // The field is too short for rates above 65535 Hz, which the track's clock then gives.
    let clock = find(track, "mdia/mdhd").and_then(super::boxes::after_dates)?.0;
    let rate = if rate == 0 || rate == clock & 0xFFFF { clock } else { rate };
    let extensions = entry.get(extensions..).unwrap_or_default();
    let order = find(extensions, "wave/enda").or_else(|| find(extensions, "enda"));
    let is_big =
        order.and_then(|order| big_endian(order, 0, 2)).is_none_or(|flag| flag & 0xFF == 0);
    let (kind, bits, is_big_endian) = match codec {
        b"raw " | b"NONE" if bits == 8 => (Kind::Unsigned, 8, true),
        b"twos" | b"NONE" | b"raw " => (Kind::Signed, bits, true),
        b"sowt" => (Kind::Signed, bits, false),
        b"in24" => (Kind::Signed, 24, is_big),
        b"in32" => (Kind::Signed, 32, is_big),
        b"fl32" => (Kind::Float, 32, is_big),
        b"fl64" => (Kind::Float, 64, is_big),
        b"lpcm" => {
            let flags = field(52, 4)?;
            let integer = if flags & 4 == 0 { Kind::Unsigned } else { Kind::Signed };
            (if flags & 1 == 0 { integer } else { Kind::Float }, bits, flags & 2 != 0)
        }
        b"ipcm" | b"fpcm" => {
            let &[.., flags, bits] = find(extensions, "pcmC")? else { return None };
            (if codec == b"ipcm" { Kind::Signed } else { Kind::Float }, bits.into(), flags & 1 == 0)
        }
        _ => return None,
    };
    let (rate, channels, width) = (rate as u32, channels as usize, bits.div_ceil(8) as usize);
    let layout = find(extensions, "chan").and_then(|layout| layout.get(4..)).unwrap_or_default();
    let format = Format { rate, channels, mask: 0, kind, width, is_big_endian, headroom: 0 };
    Some((format, Speakers::of_core_audio(layout, channels)))
}

/// Where the samples of `track` lie. `None` if the index does not say, as in a fragmented file.
pub fn stored(track: &[u8], (format, speakers): (Format, Speakers)) -> Option<Stored> {
    let table = find(track, "mdia/minf/stbl")?;
    let short = find(table, "stco").map(|offsets| (offsets, 4));
    let (offsets, width) = short.or_else(|| Some((find(table, "co64")?, 8)))?;
    let mut runs = find(table, "stsc")?.get(8..)?.chunks_exact(12).peekable();
    // Old files give 1 as the size of a sample. Others may group frames, or pad them.
    let size = big_endian(find(table, "stsz")?, 4, 4)?;
    let size = if size == 1 { format.frame_bytes() } else { size };
    if size == 0 || size.checked_rem(format.frame_bytes())? != 0 {
        return None;
    }
    let (mut extents, mut samples) = (Vec::new(), 0);
    for (chunk, offset) in (1..).zip(offsets.get(8..)?.chunks_exact(width)) {
        while let Some(run) = runs.next_if(|run| big_endian(run, 0, 4) <= Some(chunk)) {
            samples = big_endian(run, 4, 4)?;
        }
        let start = big_endian(offset, 0, width)?;
        extents.push(start..start.checked_add(samples.checked_mul(size)?)?);
    }
    (!extents.is_empty()).then_some(Stored { format, speakers, extents, has_length: true })
}
