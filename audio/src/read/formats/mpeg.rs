//! Finds the frames of an MP3, MP2 or ADTS (AAC) stream, and the damage between them.

use std::io::{Read, Seek};
use std::ops::Range;

use super::tags;
use crate::read::bytes::{Window, big_endian};

/// In kbit/s, for layers 1 to 3 of MPEG-1, and for layer 1 and the other layers of MPEG-2.
const BIT_RATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

const ADTS_RATES: [u32; 12] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000];
/// The layer that stands for AAC.
pub const ADTS: u8 = 4;
/// Enough to parse a header of either kind.
const HEADER_BYTES: usize = 7;
/// The sizes of a frame at a free bit rate.
const FREE_BYTES: Range<u64> = 24..2304;
/// Every MP3 decoder delays the audio by this many samples.
const DECODER_DELAY: u64 = 529;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub layer: u8,
    pub rate: u32,
    pub channels: usize,
    pub samples: u64,
    /// 0 at a free bit rate, where only the next header tells.
    pub bytes: u64,
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[0xFF, second @ 0xE0..=0xFF, third, fourth, ..] = bytes else { return None };
        if second & 0xF6 == 0xF0 {
            return Self::parse_adts(bytes);
        }
        let divisor = [Some(4), None, Some(2), Some(1)][usize::from(second >> 3 & 3)]?;
        let rate = [44_100, 48_000, 32_000].get(usize::from(third >> 2 & 3))? / divisor;
        let layer = 4 - (second >> 1 & 3);
        let (table, samples) = match (layer, divisor) {
            (1, 1) => (0, 384),
            (2 | 3, 1) => (usize::from(layer) - 1, 1152),
            (1, _) => (3, 384),
            (2, _) => (4, 1152),
            (3, _) => (4, 576),
            _ => return None,
        };
        let slot = if layer == 1 { 4 } else { 1 };
        let bytes = match usize::from(third >> 4).checked_sub(1) {
            Some(index) => {
                let bit_rate = u64::from(*BIT_RATES[table].get(index)?);
                (samples * 125 * bit_rate / u64::from(rate) / slot + u64::from(third >> 1 & 1))
                    * slot
            }
            None => 0,
        };
        let channels = if fourth >> 6 == 3 { 1 } else { 2 };
        Some(Self { layer, rate, channels, samples, bytes })
    }

    /// Only mono and stereo AAC-LC with one block in a frame, as the decoder takes it.
    fn parse_adts(bytes: &[u8]) -> Option<Self> {
        let bits = big_endian(bytes.get(..HEADER_BYTES)?);
        let (profile, channels, length) =
            (bits >> 38 & 3, (bits >> 30 & 7) as usize, bits >> 13 & 0x1FFF);
        let rate = *ADTS_RATES.get((bits >> 34 & 15) as usize)?;
        let is_plain = profile == 1 && matches!(channels, 1 | 2) && bits & 3 == 0 && length > 9;
        is_plain.then_some(Self { layer: ADTS, rate, channels, samples: 1024, bytes: length })
    }

    /// Whether one decoder can take both frames.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.layer, self.rate, self.channels) == (other.layer, other.rate, other.channels)
    }
}

#[derive(Clone, Copy)]
pub struct Frame {
    pub header: Header,
    pub start: u64,
    /// Bytes before it that are neither audio nor a tag.
    pub junk: u64,
    /// An encoder's Xing or VBRI tag, which such a frame holds in place of audio.
    pub info: Option<Info>,
    is_free: bool,
}

#[derive(Clone, Copy)]
pub struct Info {
    /// The number of audio frames that follow.
    pub frames: Option<u64>,
    /// The samples to cut from the start and from the end of the decoded audio.
    pub gapless: Option<(u64, u64)>,
}

impl Info {
    fn parse(frame: &[u8], header: Header) -> Option<Self> {
        let number = |place: usize, width: usize| frame.get(place..place + width).map(big_endian);
        let start = match (header.layer, header.samples, header.channels) {
            (3, 1152, 2) => 36,
            (3, 576, 1) => 13,
            (3, ..) => 21,
            _ => return None,
        };
        if frame.get(36..40) == Some(b"VBRI") {
            return Some(Self { frames: number(50, 4), gapless: None });
        }
        let flags =
            number(start + 4, 4).filter(|_| matches!(&frame[start..][..4], b"Xing" | b"Info"))?;
        // The flags say which of four fields come before LAME's part of the tag.
        let fields =
            [4, 4, 100, 4].into_iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1);
        let lame = start + 8 + fields.map(|(_, bytes)| bytes).sum::<usize>();
        let is_lame = matches!(frame.get(lame..lame + 4), Some(b"LAME" | b"Lavf" | b"Lavc"));
        let gapless = number(lame + 21, 3).filter(|_| is_lame).map(|both| {
            ((both >> 12) + DECODER_DELAY, (both & 0xFFF).saturating_sub(DECODER_DELAY))
        });
        let frames = number(start + 8, 4).filter(|&frames| flags & 1 == 1 && frames > 0);
        Some(Self { frames, gapless })
    }
}

impl Frame {
    pub fn end(&self) -> u64 {
        self.start + self.header.bytes
    }

    /// The frame at `start`. `previous` is the frame that ends there.
    pub fn at(
        file: &mut Window<impl Read + Seek>,
        start: u64,
        previous: Option<&Self>,
    ) -> Option<Self> {
        let mut header = Header::parse(file.at(start, HEADER_BYTES))?;
        let is_free = header.bytes == 0;
        let previous = previous.filter(|it| it.header.is_like(&header) && it.is_free == is_free);
        if is_free {
            header.bytes = free_bytes(file, start, header, previous)?;
        }
        let info = Info::parse(file.at(start, header.bytes.min(192) as usize), header);
        let is_believed = previous.is_some() || is_free || info.is_some();
        (start + header.bytes <= file.end && (is_believed || is_confirmed(file, start, header)))
            .then_some(Self { header, start, junk: 0, info, is_free })
    }

    /// The first frame at or after `from`. `previous` is the frame that ends there.
    pub fn find(
        file: &mut Window<impl Read + Seek>,
        from: u64,
        previous: Option<&Self>,
    ) -> Option<Self> {
        let (mut start, mut junk) = (from, 0);
        loop {
            // Quiet uncompressed audio is full of what looks like frames of a free bit rate.
            let may_be_free = junk == 0 || previous.is_some_and(|previous| previous.is_free);
            let bytes: [u8; HEADER_BYTES] = file.array(start)?;
            if Header::parse(&bytes).is_some_and(|header| header.bytes > 0 || may_be_free)
                && let Some(frame) = Self::at(file, start, previous.filter(|_| start == from))
            {
                // What lies before a new file's first frame is the last file's tags, of whatever kind.
                return Some(Self { junk: if frame.info.is_some() { 0 } else { junk }, ..frame });
            }
            // Three letters turn up by chance in damaged audio, where they are no tag.
            let tag = matches!(&bytes[..3], b"ID3" | b"APE") || junk == 0;
            match tag.then(|| tags::length_at(file, start)).flatten() {
                Some(length) if start + length <= file.end => (start, junk) = (start + length, 0),
                _ => (start, junk) = (start + 1, junk + 1),
            }
        }
    }

    pub fn next(&self, file: &mut Window<impl Read + Seek>) -> Option<Self> {
        Self::find(file, self.end(), Some(self))
    }

    /// Whether another frame begins after this one, although none is found whole.
    pub fn is_followed(&self, file: &mut Window<impl Read + Seek>) -> bool {
        Header::parse(file.at(self.end(), HEADER_BYTES)).is_some_and(|it| it.is_like(&self.header))
    }
}

/// The size of a frame at a free bit rate. All such frames are equally long but for their padding,
/// so the first is measured up to the header that starts two more.
fn free_bytes(
    file: &mut Window<impl Read + Seek>,
    start: u64,
    header: Header,
    previous: Option<&Frame>,
) -> Option<u64> {
    let slot = if header.layer == 1 { 4 } else { 1 };
    let mut padding_at = |offset: u64| {
        let bytes = file.at(offset, HEADER_BYTES);
        let is_same = Header::parse(bytes).is_some_and(|other| other == header);
        is_same.then(|| slot * u64::from(bytes[2] >> 1 & 1))
    };
    let padding = padding_at(start)?;
    if let Some(previous) = previous {
        return Some(previous.header.bytes - padding_at(previous.start)? + padding);
    }
    FREE_BYTES.map(|bare| (bare, start + bare + padding)).find_map(|(bare, second)| {
        let third = second + bare + padding_at(second)?;
        padding_at(third).map(|_| bare + padding)
    })
}

/// Bytes look like a header by chance, but not three times in a row.
fn is_confirmed(file: &mut Window<impl Read + Seek>, start: u64, header: Header) -> bool {
    let mut next = start + header.bytes;
    for confirmed in 0..2 {
        match Header::parse(file.at(next, HEADER_BYTES)).filter(|other| other.bytes > 0) {
            Some(other) if (other.layer, other.rate) == (header.layer, header.rate) => {
                next += other.bytes
            }
            _ => return next == file.end || confirmed > 0 && next + HEADER_BYTES as u64 > file.end,
        }
    }
    true
}
