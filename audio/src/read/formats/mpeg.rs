//! Finds the frames of an MP3, MP2 or ADTS (AAC) stream, and the damage between them.

use std::io::{Read, Seek};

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub layer: u8,
    pub rate: u32,
    pub channels: usize,
    pub samples: u64,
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
        let bit_rate = *BIT_RATES[table].get(usize::from(third >> 4).checked_sub(1)?)?;
        let slot = if layer == 1 { 4 } else { 1 };
        let slots = samples * 125 * u64::from(bit_rate) / u64::from(rate) / slot;
        let (bytes, channels) =
            ((slots + u64::from(third >> 1 & 1)) * slot, if fourth >> 6 == 3 { 1 } else { 2 });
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
    /// It holds an encoder's Xing or VBRI tag, and no audio.
    pub is_info: bool,
    /// The number of audio frames that this tag announces.
    pub stated_frames: Option<u64>,
}

impl Frame {
    pub fn end(&self) -> u64 {
        self.start + self.header.bytes
    }

    /// The first frame at or after `from`. `previous` is the frame that ends there.
    pub fn find(
        file: &mut Window<impl Read + Seek>,
        from: u64,
        previous: Option<Header>,
    ) -> Option<Self> {
        let (mut start, mut junk) = (from, 0);
        loop {
            let bytes: [u8; HEADER_BYTES] = file.array(start)?;
            if let Some(header) = Header::parse(&bytes) {
                let follows = start == from && previous.is_some_and(|it| it.is_like(&header));
                if start + header.bytes <= file.end
                    && (follows || is_confirmed(file, start, header))
                {
                    return Some(Self::at(file, start, header, junk));
                }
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
        Self::find(file, self.end(), Some(self.header))
    }

    fn at(file: &mut Window<impl Read + Seek>, start: u64, header: Header, junk: u64) -> Self {
        let side_info = match (header.samples, header.channels) {
            (1152, 2) => 32,
            (576, 1) => 9,
            _ => 17,
        };
        let bytes = file.at(start, header.bytes.min(64) as usize);
        let number = |place: usize| bytes.get(place..place + 4).map(big_endian);
        let is_xing = matches!(bytes.get(4 + side_info..8 + side_info), Some(b"Xing" | b"Info"));
        let is_vbri = bytes.get(36..40) == Some(b"VBRI");
        let stated_frames = match (is_xing, is_vbri) {
            (true, _) => {
                number(8 + side_info).filter(|flags| flags & 1 == 1).and(number(12 + side_info))
            }
            (_, true) => number(50),
            _ => None,
        };
        // What lies before a new file's first frame is the last file's tags, of whatever kind.
        let is_info = header.layer == 3 && (is_xing || is_vbri);
        Self { header, start, junk: if is_info { 0 } else { junk }, is_info, stated_frames }
    }
}

/// Bytes look like a header by chance, but not three times in a row.
fn is_confirmed(file: &mut Window<impl Read + Seek>, start: u64, header: Header) -> bool {
    let mut next = start + header.bytes;
    for confirmed in 0..2 {
        match Header::parse(file.at(next, HEADER_BYTES)) {
            Some(other) if (other.layer, other.rate) == (header.layer, header.rate) => {
                next += other.bytes
            }
            _ => return next == file.end || confirmed > 0 && next + HEADER_BYTES as u64 > file.end,
        }
    }
    true
}
