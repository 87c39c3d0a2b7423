//! The headers of WAV and RF64 files, as programs really write them.

use std::io::{Read, Seek};

use anyhow::{Result, bail};

use super::chunks;
use super::pcm::{Format, Kind};
use crate::read::bytes::{Window, little_endian};
use crate::read::repair::Repair;

const UNSTATED: [u8; 4] = [0xFF; 4];
const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;
/// How DTS in 14 and in 16 bits begins, and an S/PDIF burst.
const BITSTREAM_SYNCS: [&[u8]; 3] = [b"\xFF\x1F\x00\xE8", b"\xFE\x7F\x01\x80", b"\x72\xF8\x1F\x4E"];
const BITSTREAM_SEARCH_BYTES: usize = 1 << 15;
/// This many samples that are not zero show which end of their containers they fill.
const ENOUGH_SAMPLES: usize = 1 << 14;

/// What the `fmt` chunk says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Description {
    tag: u16,
    pub rate: u32,
    pub channels: usize,
    mask: u32,
    frame_bytes: usize,
    bits: usize,
}

impl Description {
    pub fn parse(body: &[u8]) -> Option<Self> {
        let field = |start: usize, width: usize| body.get(start..start + width).map(little_endian);
        let (tag, mask) = match field(0, 2)? as u16 {
            EXTENSIBLE => (field(24, 2)? as u16, field(20, 4)? as u32),
            tag => (tag, 0),
        };
        let (channels, rate) = (field(2, 2)? as usize, field(4, 4)? as u32);
        let (frame_bytes, bits) = (field(12, 2)? as usize, field(14, 2).unwrap_or(8) as usize);
        Some(Self { tag, rate, channels, mask, frame_bytes, bits })
    }

    pub fn is_mpeg(&self) -> bool {
        matches!(self.tag, 0x50 | 0x55)
    }

    /// `None` if the audio is compressed.
    pub fn pcm(&self) -> Option<Format> {
        let Self { rate, channels, mask, .. } = *self;
        // A frame size that cannot be right is a slip of the writer. The depth then decides.
        let (needed, stated) = (self.bits.div_ceil(8), self.frame_bytes / channels.max(1));
        let fits = stated * channels == self.frame_bytes && (needed..=4).contains(&stated);
        let width = if fits { stated } else { needed };
        let kind = match self.tag {
            INTEGER if width == 1 => Kind::Unsigned,
            INTEGER => Kind::Signed,
            FLOAT => Kind::Float,
            _ => return None,
        };
        Some(Format { rate, channels, mask, kind, width, is_big_endian: false, headroom: 0 })
    }
}

#[derive(Debug, PartialEq)]
pub struct Header {
    pub description: Description,
    pub data_start: u64,
    pub data_bytes: Option<u64>,
    /// Where the lists of tags before the audio start.
    lists: Vec<u64>,
}

impl Header {
    /// `None` if its format or its audio cannot be found.
    pub fn read(file: &mut Window<impl Read + Seek>) -> Option<Self> {
        let riff: [u8; 12] = file.array(0)?;
        let chunks = chunks::all(file);
        let find = |name: &[u8; 4]| chunks.iter().find(|chunk| &chunk.name == name);
        let (format, data) = (&find(b"fmt ")?.body, &find(b"data")?.body);
        let description =
            Description::parse(file.range(&(format.start..format.end.min(format.start + 40))))?;
        let size = data.end - data.start;
        let is_unfinished = size == 0 && little_endian(&riff[4..8]) + 8 <= data.start;
        let data_bytes = (size != u32::MAX.into() && !is_unfinished).then_some(size);
        let lists = chunks.iter().filter(|it| &it.name == b"LIST" && it.body.start < data.start);
        let lists = lists.map(|list| list.body.start - 8).collect();
        Some(Self { description, data_start: data.start, data_bytes, lists })
    }

    /// Where it claims that its audio ends.
    pub fn data_end(&self) -> u64 {
        self.data_start.saturating_add(self.data_bytes.unwrap_or(u64::MAX))
    }

    /// Whether its samples are really DTS or AC-3, as on some discs. Played as they are, they are noise.
    pub fn hides_bitstream(&self, file: &mut Window<impl Read + Seek>) -> bool {
        let head = file.at(self.data_start, BITSTREAM_SEARCH_BYTES);
        let first = &head[head.chunks_exact(2).take_while(|word| *word == [0, 0]).count() * 2..];
        self.description.bits == 16 && BITSTREAM_SYNCS.iter().any(|sync| first.starts_with(sync))
    }

    /// The unused bits above samples that are whole bytes narrower than their containers. The
    /// standard puts the unused bits below, but ALSA's programs put them above, under the same
    /// header. Only the samples can tell.
    pub fn headroom(&self, format: Format, file: &mut Window<impl Read + Seek>) -> Result<u32> {
        let (used, width) = (self.description.bits.div_ceil(8), format.width);
        if format.kind != Kind::Signed || used >= width || used == 0 {
            return Ok(0);
        }
        let (mut fills_top, mut fills_bottom, mut seen) = (true, true, 0);
        for offset in (self.data_start..self.data_end().min(file.end)).step_by(width) {
            let sample = file.at(offset, width);
            if sample.len() < width || seen >= ENOUGH_SAMPLES && !(fills_top && fills_bottom) {
                break;
            }
            let sign = if sample[used - 1] < 0x80 { 0 } else { 0xFF };
            fills_top &= sample[..width - used].iter().all(|&byte| byte == 0);
            fills_bottom &= sample[used..].iter().all(|&byte| byte == 0 || byte == sign);
            seen += usize::from(sample.iter().any(|&byte| byte != 0));
        }
        match (fills_top, fills_bottom) {
            // Both fit a song of fewer bits at the bottom, or one that stays below -48 dB.
            (_, true) => Ok(8 * (width - used) as u32),
            (true, _) => Ok(0),
            _ => bail!(
                "its header gives {}-bit samples in {width} bytes each, and it is unclear which \
                 of those bytes hold them",
                self.description.bits
            ),
        }
    }

    /// Shows a file of `length` bytes to Symphonia, which refuses RF64 and sizes that were never
    /// filled in, as a plain WAV file of unstated length that ends where its audio does. Its tags
    /// are hidden.
    pub fn repair(&self, length: u64) -> Repair {
        let patches = [(0, *b"RIFF"), (4, UNSTATED), (self.data_start - 4, UNSTATED)];
        let patches = patches.into_iter().chain(self.lists.iter().map(|&list| (list, *b"JUNK")));
        let patches = patches.map(|(place, bytes)| (place, bytes.into())).collect();
        let truncated = self.data_bytes.is_some() && self.data_end() > length;
        Repair { patches, end: self.data_end().min(length), truncated }
    }
}
