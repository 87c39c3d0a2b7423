//! Finds the tags that programs put before, between and after audio frames.

use std::io::{Read, Seek};

use crate::read::bytes::{Window, little_endian};

const ID3V1_BYTES: u64 = 128;
const MAX_TAGS: usize = 16;

/// The length of the ID3 or APE tag that starts at `offset`.
pub fn length_at(file: &mut Window<impl Read + Seek>, offset: u64) -> Option<u64> {
    match file.at(offset, 32) {
        [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] if size.len() >= 4 => {
            let size = size[..4].iter().fold(0, |size, &byte| size << 7 | u64::from(byte & 0x7F));
            Some(size + if flags & 0x10 == 0 { 10 } else { 20 })
        }
        [b'T', b'A', b'G', ..] => Some(ID3V1_BYTES),
        ape if ape.len() == 32 && ape.starts_with(b"APETAGEX") => {
            let is_header = ape[23] & 0x20 != 0;
            Some(32 + if is_header { little_endian(&ape[12..16]) } else { 0 })
        }
        _ => None,
    }
}

/// Where the tags at the start of the file end.
pub fn audio_start(file: &mut Window<impl Read + Seek>) -> u64 {
    // A tag that claims more than the file holds is damaged, and the audio is searched for inside it.
    let end = file.end;
    let after = |start, length| Some(start + length).filter(|&after| after <= end);
    (0..MAX_TAGS)
        .fold(0, |start, _| length_at(file, start).and_then(|it| after(start, it)).unwrap_or(start))
}

/// Where the tags at the end of the file begin.
pub fn audio_end(file: &mut Window<impl Read + Seek>) -> u64 {
    (0..MAX_TAGS).fold(file.end, |end, _| start_before(file, end).unwrap_or(end))
}

/// The tags at the start of the file, and then those at its end, each in the file's order.
pub fn around_audio(file: &mut Window<impl Read + Seek>) -> Vec<std::ops::Range<u64>> {
    use std::iter::successors;
    let starts =
        Vec::from_iter(successors(Some(0), |&at| Some(at + length_at(file, at)?)).take(MAX_TAGS));
    let ends =
        Vec::from_iter(successors(Some(file.end), |&at| start_before(file, at)).take(MAX_TAGS));
    let leading = starts.windows(2).map(|pair| pair[0]..pair[1]);
    leading.chain(ends.windows(2).rev().map(|pair| pair[1]..pair[0])).collect()
}

fn start_before(file: &mut Window<impl Read + Seek>, end: u64) -> Option<u64> {
    let footer: [u8; 32] = file.array(end.checked_sub(32)?)?;
    if footer.starts_with(b"APETAGEX") {
        let header = if footer[23] & 0x80 == 0 { 0 } else { 32 };
        return end.checked_sub(little_endian(&footer[12..16]) + header);
    }
    if &footer[22..25] == b"3DI" {
        let size = footer[28..].iter().fold(0, |size, &byte| size << 7 | u64::from(byte & 0x7F));
        return end.checked_sub(size + 20);
    }
    if footer.ends_with(b"LYRICS200") {
        return end.checked_sub(str::from_utf8(&footer[17..23]).ok()?.parse::<u64>().ok()? + 15);
    }
    end.checked_sub(ID3V1_BYTES).filter(|&start| file.at(start, 3) == b"TAG")
}
