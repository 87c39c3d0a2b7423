//! Reads FLAC files with blocks of varying size from before 2007, when frames began to flag that.
//! Symphonia decodes such frames, but its reader rejects them.

use std::fs::File;

use anyhow::Result;
use symphonia::core::checksum::Crc16Ansi;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::io::Monitor;
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

use super::codec::Codec;
use crate::read::bytes::{Window, big_endian};
use crate::read::source::{Event, Opened, Source};

const UNFLAGGED_SYNC: [u8; 2] = [0xFF, 0xF8];
const MAX_FRAME_BYTES: u64 = 1 << 22;
const MAX_METADATA_BLOCKS: usize = 1024;

struct OldFlac {
    file: Window<File>,
    codec: Codec,
    offset: u64,
}

/// The stream information and the first frame's offset, if such a stream begins at `start`.
pub fn recognise(file: &mut Window<File>, start: u64) -> Option<([u8; 34], u64)> {
    let info: [u8; 34] = file.array(start + 8)?;
    if file.at(start, 4) != b"fLaC" || info[..2] == info[2..4] {
        return None;
    }
    let mut offset = start + 4;
    for _ in 0..MAX_METADATA_BLOCKS {
        let block: [u8; 4] = file.array(offset)?;
        offset += 4 + big_endian(&block[1..]);
        if block[0] & 0x80 != 0 {
            return (file.array(offset)? == UNFLAGGED_SYNC).then_some((info, offset));
        }
    }
    None
}

pub fn open(file: Window<File>, info: [u8; 34], offset: u64) -> Result<Opened> {
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(CODEC_ID_FLAC).with_extra_data(info.into());
    let (codec, layout) = Codec::new(&parameters, None)?;
    let stated_length = Some(big_endian(&info[13..18]) & ((1 << 36) - 1)).filter(|&it| it > 0);
    Ok(Opened { stated_length, ..Opened::new(OldFlac { file, codec, offset }, layout) })
}

impl Source for OldFlac {
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        _wanted: bool,
        position: &mut u64,
    ) -> Result<Event> {
        // A frame ends where its checksum comes out right and another frame, or nothing, follows.
        let (start, mut crc) = (self.offset, Crc16Ansi::new(0));
        let end = (start..self.file.end.min(start + MAX_FRAME_BYTES)).find(|&offset| {
            let Some((&byte, rest)) = self.file.at(offset, 3).split_first() else { return false };
            crc.process_byte(byte);
            crc.crc() == 0 && (rest.is_empty() || rest == UNFLAGGED_SYNC)
        });
        let Some(last) = end else { return Ok(Event::End { truncated: start < self.file.end }) };
        self.offset = last + 1;
        let bytes = self.file.at(start, (self.offset - start) as usize);
        let packet = Packet::new(0, Timestamp::ZERO, Duration::ZERO, bytes);
        let Some(rate) = self.codec.decode(&packet, planes)? else {
            return Ok(Event::End { truncated: true });
        };
        *position += planes[0].len() as u64;
        Ok(Event::Audio { rate })
    }
}
