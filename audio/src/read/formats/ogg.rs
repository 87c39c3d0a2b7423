//! Walks the pages of an Ogg file. Symphonia refuses a file for a damaged page near its start or
//! for a damaged tag. It passes over later damage, and dates the next page as if nothing were missing.

use std::collections::VecDeque;
use std::io::{Read, Seek};
use std::ops::Range;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::read::bytes::{Window, little_endian};
use crate::read::repair::Repair;

const HEADER_BYTES: usize = 27;
const CHECKSUM: Range<usize> = 22..26;
/// Limits the work on a file that is nearly all damage.
const MAX_BAD_PAGES: usize = 1024;
/// How the packets of comments start.
pub const COMMENT_SIGNATURES: [&[u8]; 2] = [b"OpusTags", b"\x03vorbis"];
const VORBIS_SETUP: &[u8] = b"\x05vorbis";

pub struct Page {
    offset: u64,
    pub body: Range<u64>,
    pub serial: u32,
    sequence: u64,
    /// The granule position, which counts samples. It is negative if no packet ends on the page.
    pub time: i64,
    is_last: bool,
    /// Whether its checksum is right.
    is_whole: bool,
}

/// Times are granule positions.
#[derive(Clone, Copy, Debug)]
pub struct Hole {
    pub start: i64,
    /// Where the first whole page after the hole ends.
    pub page_end: i64,
    /// That page is the stream's last.
    pub is_at_end: bool,
}

fn checksum(page: &[u8]) -> u32 {
    let mut crc = Crc32::new(0);
    for part in [&page[..CHECKSUM.start], &[0; 4], &page[CHECKSUM.end..]] {
        crc.process_buf_bytes(part);
    }
    crc.crc()
}

impl Page {
    /// The first page at or after `from`, whole or not.
    pub fn find(file: &mut Window<impl Read + Seek>, from: u64) -> Option<Self> {
        let offset = (from..file.end).find(|&offset| file.at(offset, 4) == b"OggS")?;
        let header = file.array::<HEADER_BYTES>(offset)?;
        let sizes = file.at(offset + HEADER_BYTES as u64, header[26].into());
        let start = offset + (HEADER_BYTES + sizes.len()) as u64;
        let body = start..start + sizes.iter().map(|&size| u64::from(size)).sum::<u64>();
        let bytes = file.range(&(offset..body.end));
        Some(Self {
            offset,
            body,
            serial: little_endian(&header[14..18]) as u32,
            sequence: little_endian(&header[18..22]),
            time: little_endian(&header[6..14]) as i64,
            is_last: header[5] & 4 != 0,
            is_whole: u64::from(checksum(bytes)) == little_endian(&header[CHECKSUM]),
        })
    }

    /// The size of a damaged page is not believed.
    pub fn next(&self, file: &mut Window<impl Read + Seek>) -> Option<Self> {
        Self::find(file, if self.is_whole { self.body.end } else { self.offset + 1 })
    }
}

/// Hides the comments, and the damaged pages before the first whole page of audio.
pub fn repair(file: &mut Window<impl Read + Seek>, start: u64) -> Repair {
    let (mut repair, mut next, mut is_in_comments) =
        (Repair::none(file.end), Page::find(file, start), false);
    while let Some(page) = next.filter(|page| !page.is_whole || page.time <= 0)
        && repair.patches.len() < MAX_BAD_PAGES
    {
        let mut bytes = file.range(&(page.offset..page.body.end)).to_vec();
        let body = &mut bytes[(page.body.start - page.offset) as usize..];
        let signature = COMMENT_SIGNATURES.iter().find(|signature| body.starts_with(signature));
        let has_setup = body.windows(VORBIS_SETUP.len()).any(|bytes| bytes == VORBIS_SETUP);
        is_in_comments = (is_in_comments || signature.is_some()) && !has_setup && page.time <= 0;
        // Damage to a page that holds only comments is harmless, once they are hidden.
        if page.is_whole || is_in_comments {
            // The name of the encoder, and the number of comments, become empty.
            let counts = signature.map_or(0..0, |signature| signature.len()..signature.len() + 8);
            if let Some(bytes) = body.get_mut(counts.clone()).filter(|bytes| !bytes.is_empty()) {
                bytes.fill(0);
                repair.patches.push((page.body.start + counts.start as u64, bytes.to_vec()));
            }
            if signature.is_some() || !page.is_whole {
                let sum = checksum(&bytes).to_le_bytes().into();
                repair.patches.push((page.offset + CHECKSUM.start as u64, sum));
            }
        } else {
            repair.patches.push((page.offset, vec![0]));
        }
        next = page.next(file);
    }
    repair
}

/// The holes of the logical stream `serial`, in order.
pub fn holes(file: &mut Window<impl Read + Seek>, serial: u32) -> VecDeque<Hole> {
    let (mut holes, mut next, mut bad_pages) = (VecDeque::new(), Page::find(file, 0), 0);
    let (mut expected, mut time, mut is_open, mut sound_end) = (None, 0, false, 0);
    while let Some(page) = next.filter(|_| bad_pages < MAX_BAD_PAGES) {
        next = page.next(file);
        if !page.is_whole {
            bad_pages += 1;
            continue;
        }
        let follows_junk = std::mem::replace(&mut sound_end, page.body.end) != page.offset;
        if page.serial != serial {
            continue;
        }
        let jumps = expected.replace(page.sequence + 1).is_some_and(|it| page.sequence > it);
        // A recording of a broadcast goes from the headers straight to where it was tuned in.
        is_open |= jumps && (time > 0 || follows_junk);
        if page.time >= 0 {
            if std::mem::take(&mut is_open) && page.time > 0 && holes.len() < MAX_BAD_PAGES {
                holes.push_back(Hole { start: time, page_end: page.time, is_at_end: page.is_last });
            }
            time = page.time;
        }
        if page.is_last {
            break;
        }
    }
    holes
}
