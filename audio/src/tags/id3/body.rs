//! Reads and builds the bodies of ID3v2 frames: texts in the frame's encoding, and bytes between.

use super::frames::Frame;
use crate::tags::text::lenient_text;

pub const LATIN_1: u8 = 0;
pub const UTF_16: u8 = 1;
const UTF_16_BIG_ENDIAN: u8 = 2;
const UTF_8: u8 = 3;

/// A part of a body.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
}

/// What is left to read of a body.
pub struct Body<'a> {
    pub encoding: u8,
    pub rest: &'a [u8],
    /// Not every program repeats the byte-order mark in each text.
    is_big_endian: bool,
}

/// Whether frames of this kind hold texts and nothing else. iTunes has three of its own.
pub fn is_text(id: &str) -> bool {
    id.starts_with('T') || matches!(id, "IPLS" | "GRP1" | "MVNM" | "MVIN")
}

impl<'a> Body<'a> {
    /// Of a frame that has no encoding.
    pub fn plain(rest: &'a [u8]) -> Self {
        Self { encoding: LATIN_1, rest, is_big_endian: false }
    }

    /// Of a frame that starts with its encoding.
    pub fn encoded(body: &'a [u8]) -> Option<Self> {
        let (&encoding, rest) = body.split_first().filter(|(encoding, _)| **encoding <= UTF_8)?;
        Some(Self { encoding, rest, is_big_endian: encoding == UTF_16_BIG_ENDIAN })
    }

    pub fn is_wide(&self) -> bool {
        matches!(self.encoding, UTF_16 | UTF_16_BIG_ENDIAN)
    }

    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    /// Up to the next zero of `width` bytes, which is passed over.
    fn terminated(&mut self, width: usize) -> &'a [u8] {
        let count =
            self.rest.chunks_exact(width).take_while(|unit| unit.iter().any(|&it| it != 0)).count();
        let (text, rest) = self.rest.split_at(count * width);
        self.rest = rest.get(width..).unwrap_or_default();
        text
    }

    /// A text that is Latin-1 whatever the encoding, such as a media type.
    pub fn latin_1(&mut self) -> String {
        lenient_text(self.terminated(1))
    }

    pub fn text(&mut self) -> String {
        if !self.is_wide() {
            return self.latin_1();
        }
        let mut units = self.terminated(2).as_chunks().0;
        if let Some((&mark @ ([0xFE, 0xFF] | [0xFF, 0xFE]), rest)) = units.split_first() {
            (self.is_big_endian, units) = (mark[0] == 0xFE, rest);
        }
        let unit = if self.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        String::from_utf16_lossy(&Vec::from_iter(units.iter().map(|&bytes| unit(bytes))))
    }

    /// The texts up to its end.
    pub fn texts(&mut self) -> Vec<String> {
        let mut texts =
            Vec::from_iter(std::iter::from_fn(|| (!self.rest.is_empty()).then(|| self.text())));
        texts.truncate(texts.iter().rposition(|text| !text.is_empty()).map_or(0, |last| last + 1));
        texts
    }
}

/// A frame that versions 2.3 and 2.4 both take. Every text but a last one ends in a zero.
pub fn build(id: &str, parts: &[Part]) -> Frame {
    let is_ascii = parts.iter().all(|part| !matches!(part, Part::Text(text) if !text.is_ascii()));
    let mut body = vec![if is_ascii { LATIN_1 } else { UTF_16 }];
    for (index, part) in parts.iter().enumerate() {
        let ending = if index + 1 < parts.len() { "\0" } else { "" };
        match *part {
            Part::Bytes(bytes) => body.extend(bytes),
            Part::Text(text) if is_ascii => body.extend(text.bytes().chain(ending.bytes())),
            Part::Text(text) => body.extend(
                format!("\u{FEFF}{text}{ending}").encode_utf16().flat_map(u16::to_le_bytes),
            ),
        }
    }
    Frame { id: id.into(), body, version: 3 }
}
