//! Decodes frames of FLAC one by one, so that their rate, channels and depth may change.

use std::io::Read;
use std::num::NonZero;

use anyhow::Result;
use flac_codec::decode::FlacChannelReader;
use flac_codec::metadata::{Streaminfo, read_info, write_blocks};
use flac_codec::stream::FrameHeader;

use crate::Layout;
use crate::read::formats::flac::header_with;
use crate::read::source::unsupported;

const MIN_BITS: u32 = 4;

#[derive(Default)]
pub struct Flac {
    /// What the stream's header says, which a frame need not repeat.
    pub info: Option<Streaminfo>,
}

/// A frame that was decoded.
#[derive(Clone, Copy)]
pub struct Frame {
    pub rate: u32,
    pub channels: usize,
    pub samples: u64,
    pub bytes: u64,
    /// Its place in the stream, in samples if `counts_samples`, and otherwise in frames.
    pub number: u64,
    pub counts_samples: bool,
}

impl Flac {
    /// `info` is the body of a STREAMINFO block.
    pub fn new(info: &[u8]) -> Self {
        let info = read_info(&header_with(info)[..]).ok();
        Self { info: info.filter(|info| u32::from(info.bits_per_sample) >= MIN_BITS) }
    }

    pub fn layout(&self) -> Result<Layout> {
        let info = self.info.as_ref();
        let info = info.ok_or_else(|| unsupported("it is damaged: its FLAC header is missing"))?;
        Ok(Layout::checked(info.sample_rate, info.channels.get().into(), 0)?.or_usual_speakers())
    }

    /// The frame header at the start of `bytes`, if its checksum is right.
    pub fn header(&self, bytes: &[u8]) -> Option<FrameHeader> {
        FrameHeader::read_subset(&mut &*bytes).ok().or_else(|| {
            let info = Streaminfo { maximum_block_size: u16::MAX, ..self.info.clone()? };
            FrameHeader::read(&mut &*bytes, &info).ok()
        })
    }

    /// Replaces `planes` with the samples of the frame that `bytes` start with, unless it is damaged.
    pub fn decode(&self, bytes: &[u8], planes: &mut Vec<Vec<f32>>) -> Option<Frame> {
        let header = self.header(bytes)?;
        // The decoder refuses a frame that differs from its stream, so each is a stream of its own.
        let info = Streaminfo {
            minimum_block_size: 1,
            maximum_block_size: u16::MAX,
            minimum_frame_size: None,
            maximum_frame_size: None,
            sample_rate: header.sample_rate.into(),
            channels: NonZero::new(header.channel_assignment.count())?,
            bits_per_sample: header.bits_per_sample.into(),
            total_samples: None,
            md5: None,
        };
        let mut stream_header = Vec::new();
        write_blocks(&mut stream_header, [&info]).ok()?;
        let mut rest = bytes;
        let mut decoder = FlacChannelReader::new(stream_header.chain(&mut rest)).ok()?;
        let channels = decoder.fill_buf().ok().filter(|channels| !channels[0].is_empty())?;
        let scale = 0.5_f32.powi(u32::from(info.bits_per_sample) as i32 - 1);
        planes.resize(channels.len(), Vec::new());
        for (plane, channel) in planes.iter_mut().zip(channels) {
            plane.clear();
            plane.extend(channel.iter().map(|&sample| sample as f32 * scale));
        }
        // Before 2007, only the stream's header showed that its blocks vary in size.
        let varies = |info: &Streaminfo| info.minimum_block_size != info.maximum_block_size;
        Some(Frame {
            rate: info.sample_rate,
            channels: planes.len(),
            samples: planes[0].len() as u64,
            bytes: (bytes.len() - rest.len()) as u64,
            number: header.frame_number.0,
            counts_samples: header.blocking_strategy || self.info.as_ref().is_some_and(varies),
        })
    }
}
