//! Finds the pages that an Ogg file has lost. Symphonia passes over them, and dates the next page
//! as if nothing were missing.

use std::collections::VecDeque;
use std::io::{Read, Seek};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::read::bytes::{Window, little_endian};

const HEADER_BYTES: usize = 27;
/// Limits the work on a file that is nearly all damage.
const MAX_BAD_PAGES: usize = 1024;

/// Times are granule positions, which count samples.
#[derive(Clone, Copy, Debug)]
pub struct Hole {
    pub start: i64,
    /// Where the first whole page after the hole ends.
    pub page_end: i64,
    /// That page is the stream's last.
    pub is_at_end: bool,
}

/// The holes of the logical stream `serial`, in order.
pub fn holes(file: &mut Window<impl Read + Seek>, serial: u32) -> VecDeque<Hole> {
    let (mut holes, mut offset, mut bad_pages) = (VecDeque::new(), 0, 0);
    let (mut expected, mut time, mut is_open) = (None, 0, false);
    while let Some(header) = file.array::<HEADER_BYTES>(offset) {
        if !header.starts_with(b"OggS") {
            offset += 1;
            continue;
        }
        let Some(length) = checked_length(file, offset, header) else {
            (offset, bad_pages) = (offset + 1, bad_pages + 1);
            if bad_pages == MAX_BAD_PAGES {
                break;
            }
            continue;
        };
        offset += length;
        if little_endian(&header[14..18]) != u64::from(serial) {
            continue;
        }
        let (sequence, is_at_end) = (little_endian(&header[18..22]), header[5] & 4 != 0);
        is_open |= expected.replace(sequence + 1).is_some_and(|expected| sequence > expected);
        // A page on which no packet ends has no time.
        if let page_end @ 0.. = little_endian(&header[6..14]) as i64 {
            if std::mem::take(&mut is_open) && holes.len() < MAX_BAD_PAGES {
                holes.push_back(Hole { start: time, page_end, is_at_end });
            }
            time = page_end;
        }
        if is_at_end {
            break;
        }
    }
    holes
}

/// The length of the page at `offset`, if its checksum is right.
fn checked_length(
    file: &mut Window<impl Read + Seek>,
    offset: u64,
    header: [u8; HEADER_BYTES],
) -> Option<u64> {
    let segments = file.at(offset + HEADER_BYTES as u64, header[26].into());
    let length = HEADER_BYTES + segments.iter().map(|&size| 1 + usize::from(size)).sum::<usize>();
    let (page, mut crc) = (file.at(offset, length), Crc32::new(0));
    for part in [&header[..22], &[0; 4], page.get(26..length)?] {
        crc.process_buf_bytes(part);
    }
    (u64::from(crc.crc()) == little_endian(&header[22..26])).then_some(length as u64)
}
