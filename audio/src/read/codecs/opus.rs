//! Decodes Opus, from mono to surround.

use anyhow::{Result, anyhow};
use opus_rs::multistream::{ChannelMappingTable, MultistreamDecoder};

use crate::Layout;
use crate::read::bytes::{big_endian, little_endian};
use crate::read::source::unsupported;
use crate::read::speakers::Speakers;

const RATE: u32 = 48_000;
/// 120 ms.
const MAX_SAMPLES: usize = 5760;
/// In a mapping table, this stands for a silent channel.
const SILENT: u8 = 255;

pub struct Opus {
    decoder: Box<MultistreamDecoder>,
    channels: usize,
    speakers: Speakers,
    gain: f32,
    pub pre_skip: u64,
    interleaved: Vec<f32>,
}

impl Opus {
    /// `head` is the stream's identification header (RFC 7845, section 5.1).
    pub fn new(head: &[u8]) -> Result<(Self, Layout)> {
        let damaged = || unsupported("it is damaged: its Opus header cannot be read");
        let Some(&[version, channels, skip_0, skip_1, _, _, _, _, gain_0, gain_1, family]) =
            head.get(8..19)
        else {
            return Err(damaged());
        };
        let layout = Layout::checked(RATE, channels.into(), 0)?;
        let table = match family {
            // Mono and stereo are one stream, and have no table.
            0 => ChannelMappingTable::parse(1, channels, &[1, channels - 1, 0, 1]),
            1 | 2 | 255 => ChannelMappingTable::parse(family, channels, &head[19..]),
            _ => return Err(unsupported("this kind of ambisonic Opus is unsupported")),
        };
        let is_sound = |table: &ChannelMappingTable| {
            let decoded = table.stream_count.saturating_add(table.coupled_count);
            table.mapping.iter().all(|&source| source < decoded || source == SILENT)
        };
        let decoder =
            MultistreamDecoder::new(RATE as i32, table.filter(is_sound).ok_or_else(damaged)?);
        // Version 0 is MP4's form of the header.
        let number = if version == 0 { big_endian } else { little_endian };
        let decibels = f32::from(number(&[gain_0, gain_1]) as i16) / 256.0;
        let opus = Self {
            decoder: Box::new(decoder.map_err(|cause| anyhow!("it is damaged ({cause})"))?),
            channels: layout.channels,
            speakers: if family == 1 {
                Speakers::usual(layout.channels)
            } else {
                Speakers::default()
            },
            gain: 10_f32.powf(decibels / 20.0),
            pre_skip: number(&[skip_0, skip_1]),
            interleaved: vec![0.0; MAX_SAMPLES * layout.channels],
        };
        let mask = opus.speakers.mask();
        Ok((opus, Layout { mask, ..layout }))
    }

    /// Replaces `planes` with the packet's samples. Returns their rate, or `None` if it is damaged.
    pub fn decode(&mut self, packet: &[u8], planes: &mut Vec<Vec<f32>>) -> Option<u32> {
        // The decoder conceals an empty frame for as long as it is asked to, so it needs the length.
        let samples = duration(packet).filter(|samples| (1..=MAX_SAMPLES).contains(samples))?;
        let output = &mut self.interleaved[..samples * self.channels];
        let samples = self.decoder.decode(packet, samples, output).ok()?;
        planes.resize(self.channels, Vec::new());
        for (channel, plane) in planes.iter_mut().enumerate() {
            let own = output[channel..].iter().step_by(self.channels).take(samples);
            plane.clear();
            plane.extend(own.map(|sample| sample * self.gain));
        }
        self.speakers.sort(planes);
        Some(RATE)
    }
}

/// A packet's samples, from its table of contents (RFC 6716, section 3.1).
fn duration(packet: &[u8]) -> Option<usize> {
    let contents = usize::from(*packet.first()?);
    let frame = match contents >> 3 {
        silk @ ..12 => [480, 960, 1920, 2880][silk % 4],
        hybrid @ 12..16 => 480 << (hybrid % 2),
        celt => 120 << (celt % 4),
    };
    let frames = match contents & 3 {
        0 => 1,
        3 => usize::from(packet.get(1)? & 0x3F),
        _ => 2,
    };
    Some(frame * frames)
}
