//! A WAV writer that keeps a surround layout, and turns to RF64 past 4 GB.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use crate::Layout;

/// The depth that stands for floating point.
pub const FLOAT_BITS: u16 = 32;

const EXTENSIBLE: u16 = 0xFFFE;
/// What follows the format's tag in the GUID of an extensible format.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];

/// Writes a whole file of 32-bit floats, from one slice for each channel.
pub fn write(path: &Path, rate: u32, channels: &[impl AsRef<[f32]>]) -> io::Result<()> {
    let layout = Layout { rate, channels: channels.len(), mask: 0 };
    let frame = |at: usize| channels.iter().map(move |it| it.as_ref()[at].to_bits().cast_signed());
    let mut writer = WavWriter::new(File::create(path)?, layout, FLOAT_BITS)?;
    writer.write(&Vec::from_iter((0..channels[0].as_ref().len()).flat_map(frame)))?;
    writer.finish().map(drop)
}

/// Writes a file block by block.
pub struct WavWriter<W> {
    sink: W,
    layout: Layout,
    bits: u16,
    /// Whole chunks of tags, which go before the samples.
    tags: Vec<u8>,
    data_bytes: u64,
    buffer: Vec<u8>,
}

/// With the padding byte that a body of odd length needs.
pub(crate) fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

impl<W: Write + Seek> WavWriter<W> {
    /// `bits` is 16, 24 or [`FLOAT_BITS`].
    pub fn new(sink: W, layout: Layout, bits: u16) -> io::Result<Self> {
        Self::with_tags(sink, layout, bits, Vec::new())
    }

    pub(crate) fn with_tags(sink: W, layout: Layout, bits: u16, tags: Vec<u8>) -> io::Result<Self> {
        let mut writer = Self { sink, layout, bits, tags, data_bytes: 0, buffer: Vec::new() };
        writer.sink.write_all(&writer.header())?;
        Ok(writer)
    }

    /// Takes interleaved integers, or the bits of floats.
    pub fn write(&mut self, samples: &[i32]) -> io::Result<()> {
        fn pack<const BYTES: usize>(samples: &[i32], buffer: &mut Vec<u8>) {
            buffer.resize(samples.len() * BYTES, 0);
            for (bytes, sample) in buffer.chunks_exact_mut(BYTES).zip(samples) {
                bytes.copy_from_slice(&sample.to_le_bytes()[..BYTES]);
            }
        }
        match self.bits {
            16 => pack::<2>(samples, &mut self.buffer),
            24 => pack::<3>(samples, &mut self.buffer),
            _ => pack::<4>(samples, &mut self.buffer),
        }
        self.data_bytes += self.buffer.len() as u64;
        self.sink.write_all(&self.buffer)
    }

    /// Fills in the sizes.
    pub fn finish(mut self) -> io::Result<W> {
        self.sink.write_all(&[0][..self.data_bytes as usize % 2])?;
        self.sink.rewind()?;
        self.sink.write_all(&self.header())?;
        Ok(self.sink)
    }

    fn frame_bytes(&self) -> u16 {
        self.layout.channels as u16 * self.bits / 8
    }

    fn format(&self) -> Vec<u8> {
        let Layout { rate, channels, mask } = self.layout;
        let (tag, extensible) = (if self.bits == FLOAT_BITS { 3 } else { 1 }, channels > 2);
        let shorts =
            |values: &[u16]| values.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>();
        let mut body = shorts(&[if extensible { EXTENSIBLE } else { tag }, channels as u16]);
        let byte_rate = rate.saturating_mul(self.frame_bytes().into());
        body.extend([rate, byte_rate].map(u32::to_le_bytes).concat());
        body.extend(shorts(&[self.frame_bytes(), self.bits]));
        if extensible {
            body.extend(shorts(&[22, self.bits]));
            body.extend([&mask.to_le_bytes()[..], &shorts(&[tag]), &GUID_TAIL].concat());
        } else if self.bits == FLOAT_BITS {
            body.extend(shorts(&[0]));
        }
        body
    }

    /// It is equally long for any length of audio: a JUNK chunk reserves the space for RF64's sizes.
    fn header(&self) -> Vec<u8> {
        let frames = self.data_bytes / u64::from(self.frame_bytes());
        let format = chunk(b"fmt ", &self.format());
        let riff_bytes = (4 + 36 + format.len() + 12 + self.tags.len() + 8) as u64
            + self.data_bytes.next_multiple_of(2);
        let large = riff_bytes >= u64::from(u32::MAX);
        let short = |size: u64| if large { u32::MAX } else { size as u32 }.to_le_bytes();
        let sizes = [riff_bytes, self.data_bytes, frames, 0].map(u64::to_le_bytes).concat();
        let (id, sizes) = match large {
            true => (b"RF64", chunk(b"ds64", &sizes[..28])),
            false => (b"RIFF", chunk(b"JUNK", &[0; 28])),
        };
        let fact = chunk(b"fact", &short(frames));
        let (riff, data) = (short(riff_bytes), short(self.data_bytes));
        [id, &riff, b"WAVE", &sizes[..], &format, &fact, &self.tags, b"data", &data].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_four_gigabytes_the_header_becomes_rf64_in_the_same_room() {
        let layout = Layout { rate: 48_000, channels: 2, mask: 3 };
        let mut writer = WavWriter::new(io::Cursor::new(Vec::new()), layout, FLOAT_BITS).unwrap();
        let small = writer.header();
        writer.data_bytes = 5 << 30;
        let large = writer.finish().unwrap().into_inner();
        assert_eq!(&small[..8], [&b"RIFF"[..], &(small.len() as u32 - 8).to_le_bytes()].concat());
        assert_eq!(large.len(), small.len());
        assert_eq!(&large[..16], b"RF64\xff\xff\xff\xffWAVEds64");
        let sizes = [(5 << 30) + small.len() as u64 - 8, 5 << 30, 5 << 27];
        assert_eq!(large[20..44], sizes.map(u64::to_le_bytes).concat());
        assert!(large.ends_with(b"data\xff\xff\xff\xff"));
    }
}
