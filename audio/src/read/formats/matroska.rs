//! Finds where a Matroska or WebM track starts and ends, which Symphonia does not pass on.

use std::io::{Read, Seek};

use crate::read::bytes::{Window, big_endian};
use crate::read::repair::Repair;

const SEGMENT: u64 = 0x1853_8067;
const SEEK_HEAD: u64 = 0x114D_9B74;
const VOID: u8 = 0xEC;
const INFO: u64 = 0x1549_A966;
const TIMESTAMP_SCALE: u64 = 0x2A_D7B1;
const TRACKS: u64 = 0x1654_AE6B;
const TRACK_ENTRY: u64 = 0xAE;
const TRACK_NUMBER: u64 = 0xD7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const CODEC_DELAY: u64 = 0x56AA;
const CLUSTER: u64 = 0x1F43_B675;
const TIMESTAMP: u64 = 0xE7;
const BLOCK_GROUP: u64 = 0xA0;
const BLOCK: u64 = 0xA1;
const SIMPLE_BLOCK: u64 = 0xA3;
const DISCARD_PADDING: u64 = 0x75A2;
const VIDEO: u64 = 1;
const AUDIO: u64 = 2;
const MAX_TRACKS: usize = 256;

#[derive(Default)]
struct Track {
    number: u64,
    kind: u64,
    is_default: bool,
    delay: u64,
    first: Option<i128>,
    padding: u64,
}

/// The default audio track. Times are in nanoseconds.
pub struct Timing {
    pub track: u64,
    /// The encoder's delay.
    pub delay: u64,
    /// How long after the first picture the first packet comes, if there is a picture.
    pub offset: Option<i128>,
    /// What to cut from the last packet.
    pub padding: u64,
    pub truncated: bool,
}

/// The value of a variable-length integer with its length marker, and its length.
fn integer(file: &mut Window<impl Read + Seek>, offset: u64) -> Option<(u64, u64)> {
    let bytes = file.at(offset, 8);
    let length = bytes.first()?.leading_zeros() as usize + 1;
    Some((big_endian(bytes.get(..length)?), length as u64))
}

fn unmarked(file: &mut Window<impl Read + Seek>, offset: u64) -> Option<(u64, u64)> {
    integer(file, offset).map(|(value, length)| (value ^ 1 << (7 * length), length))
}

/// Symphonia refuses a truncated file. This ends its segment and its last cluster where the file
/// ends, and hides its table of contents, which points past there.
pub fn repair(file: &mut Window<impl Read + Seek>) -> Repair {
    let (mut repair, mut offset) = (Repair::none(file.end), 0);
    while let Some((id, id_bytes)) = integer(file, offset)
        && let Some((size, size_bytes)) = unmarked(file, offset + id_bytes)
    {
        let marked = |size: u64, bytes: u64| {
            (size | 1 << (7 * bytes)).to_be_bytes()[8 - bytes as usize..].to_vec()
        };
        let start = offset + id_bytes + size_bytes;
        let (is_unknown, present) = (size == (1 << (7 * size_bytes)) - 1, file.end - start);
        if is_unknown || id == SEGMENT && size <= present {
            break;
        } else if size > present {
            repair.patches.push((offset + id_bytes, marked(present, size_bytes)));
            // An index or tags may be all that is missing.
            repair.truncated |= id == CLUSTER;
        } else if id == SEEK_HEAD && size >= 4 && repair.patches.len() == 1 {
            repair
                .patches
                .push((offset, [vec![VOID], marked(start + size - offset - 9, 8)].concat()));
        }
        offset = if id == SEGMENT && repair.patches.len() == 1 { start } else { start + size };
    }
    repair
}

/// The segment's title, where most programs put a song's. Symphonia does not pass it on.
#[cfg(feature = "write")]
pub fn title(path: &std::path::Path) -> Option<String> {
    const TITLE: u64 = 0x7BA9;
    // It lies near the start, before the first cluster.
    let (file, mut offset) = (&mut Window::new(std::fs::File::open(path).ok()?, 1 << 20), 0);
    (file.array(0)? == *b"\x1A\x45\xDF\xA3").then_some(())?;
    loop {
        let (id, id_bytes) = integer(file, offset).filter(|(id, _)| *id != CLUSTER)?;
        let (size, size_bytes) = unmarked(file, offset + id_bytes)?;
        let start = offset + id_bytes + size_bytes;
        if id == TITLE {
            let text = String::from_utf8_lossy(file.at(start, size.min(4096) as usize));
            return Some(text.trim_end_matches('\0').into());
        }
        offset = if matches!(id, SEGMENT | INFO) { start } else { start + size };
    }
}

/// Walks the elements in the order of the file, so that those of unknown size need no care.
pub fn timing(file: &mut Window<impl Read + Seek>) -> Option<Timing> {
    let (mut tracks, mut offset, mut truncated) = (Vec::<Track>::new(), 0, false);
    let (mut scale, mut cluster_time, mut current) = (1_000_000, 0, None);
    while let Some((id, id_bytes)) = integer(file, offset)
        && let Some((size, size_bytes)) = unmarked(file, offset + id_bytes)
    {
        let start = offset + id_bytes + size_bytes;
        let is_cut = size != (1 << (7 * size_bytes)) - 1 && start + size > file.end;
        truncated |= is_cut && matches!(id, CLUSTER | BLOCK_GROUP | BLOCK | SIMPLE_BLOCK);
        let value = big_endian(file.at(start, size.min(8) as usize));
        offset = start + size;
        match (id, tracks.last_mut()) {
            (SEGMENT | INFO | TRACKS | CLUSTER | BLOCK_GROUP, _) => offset = start,
            (TRACK_ENTRY, _) => {
                offset = start;
                tracks.truncate(MAX_TRACKS);
                tracks.push(Track { is_default: true, ..Track::default() });
            }
            (TRACK_NUMBER, Some(track)) => track.number = value,
            (TRACK_TYPE, Some(track)) => track.kind = value,
            (FLAG_DEFAULT, Some(track)) => track.is_default = value != 0,
            (CODEC_DELAY, Some(track)) => track.delay = value,
            (TIMESTAMP_SCALE, _) => scale = i128::from(value as u32),
            (TIMESTAMP, _) => cluster_time = i128::from(value),
            (BLOCK | SIMPLE_BLOCK, _) => {
                let Some((number, length)) = unmarked(file, start) else { break };
                let Some(time) = file.array(start + length).map(i16::from_be_bytes) else { break };
                current = tracks.iter().position(|track| track.number == number);
                if let Some(track) = current.and_then(|index| tracks.get_mut(index)) {
                    track.first.get_or_insert((cluster_time + i128::from(time)) * scale);
                    track.padding = 0;
                }
            }
            (DISCARD_PADDING, _) => {
                let is_positive = file.at(start, 1) < [0x80].as_slice();
                if let Some(track) = current.and_then(|index| tracks.get_mut(index)) {
                    track.padding = if is_positive { value } else { 0 };
                }
            }
            _ => {}
        }
    }
    let default = |kind| tracks.iter().filter(|it| it.kind == kind).min_by_key(|it| !it.is_default);
    let (audio, picture) = (default(AUDIO)?, default(VIDEO).and_then(|video| video.first));
    let offset = audio.first.zip(picture).map(|(sound, picture)| sound - picture);
    Some(Timing {
        track: audio.number,
        delay: audio.delay,
        offset,
        padding: audio.padding,
        truncated,
    })
}
