//! Reads uncompressed samples.

use std::fs::File;
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::Layout;
use crate::read::bytes::Window;
use crate::read::formats::pcm::{Format, Kind, Stored};
use crate::read::source::{Event, Opened, Source, unsupported};

pub const PACKET_SAMPLES: u64 = 1152;

struct Pcm {
    file: Window<File>,
    format: Format,
    current: Range<u64>,
    extents: std::vec::IntoIter<Range<u64>>,
    has_length: bool,
}

pub fn open(file: Window<File>, stored: Stored) -> Result<Opened> {
    let Stored { format, speakers, extents, has_length } = stored;
    let layout = Layout::checked(format.rate, format.channels, format.mask | speakers.mask())?;
    if !format.is_supported() {
        return Err(unsupported(format!("samples of {} bits are unsupported", 8 * format.width)));
    }
    let samples_before = |end: u64| {
        let bytes = extents.iter().map(|extent| extent.end.min(end).saturating_sub(extent.start));
        bytes.fold(0, u64::saturating_add) / format.frame_bytes()
    };
    // A program that wrote to a pipe may have claimed far more than is there.
    let (held, stated_length) =
        (samples_before(file.end), has_length.then(|| samples_before(u64::MAX)));
    ensure!(held <= file.end / format.frame_bytes(), "it is damaged: its index repeats its audio");
    layout.check_length(held)?;
    let source = Pcm { file, format, current: 0..0, extents: extents.into_iter(), has_length };
    Ok(Opened {
        speakers,
        stated_length,
        estimated_length: Some(held),
        ..Opened::new(source, layout)
    })
}

impl Source for Pcm {
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        wanted: bool,
        position: &mut u64,
    ) -> Result<Event> {
        let frame = self.format.frame_bytes();
        while self.current.end - self.current.start < frame {
            let Some(extent) = self.extents.next() else {
                return Ok(Event::End { truncated: false });
            };
            self.current = extent;
        }
        let count = (self.current.end - self.current.start).min(PACKET_SAMPLES * frame);
        let bytes = self.file.at(self.current.start, count as usize);
        let samples = bytes.len() as u64 / frame;
        if samples == 0 {
            return Ok(Event::End { truncated: self.has_length });
        }
        self.current.start += samples * frame;
        *position += samples;
        if !wanted {
            return Ok(Event::Skipped);
        }
        deinterleave(self.format, bytes, planes);
        Ok(Event::Audio { rate: self.format.rate })
    }
}

/// Replaces `planes` with the whole frames in `bytes`.
pub fn deinterleave(format: Format, bytes: &[u8], planes: &mut Vec<Vec<f32>>) {
    planes.resize(format.channels, Vec::new());
    // A constant width lets the compiler turn each copy into one load.
    let convert = match format.width {
        1 => convert::<1>,
        2 => convert::<2>,
        3 => convert::<3>,
        4 => convert::<4>,
        5 => convert::<5>,
        6 => convert::<6>,
        7 => convert::<7>,
        _ => convert::<8>,
    };
    for (channel, plane) in planes.iter_mut().enumerate() {
        convert(format, bytes, channel, plane);
    }
}

fn convert<const WIDTH: usize>(format: Format, bytes: &[u8], channel: usize, plane: &mut Vec<f32>) {
    const FULL_SCALE: f32 = (1_u64 << 63) as f32;
    plane.clear();
    plane.extend(bytes.chunks_exact(WIDTH * format.channels).map(|frame| {
        let mut word = [0; 8];
        word[..WIDTH].copy_from_slice(&frame[channel * WIDTH..][..WIDTH]);
        // The sample fills the top of the word, whatever its width.
        let word = match format.is_big_endian {
            true => u64::from_be_bytes(word),
            false => u64::from_le_bytes(word) << (64 - 8 * WIDTH),
        };
        match format.kind {
            Kind::Signed => (word << format.headroom) as i64 as f32 / FULL_SCALE,
            Kind::Unsigned => (word ^ 1 << 63) as i64 as f32 / FULL_SCALE,
            Kind::Float if WIDTH == 4 => f32::from_bits((word >> 32) as u32),
            Kind::Float => f64::from_bits(word) as f32,
        }
    }));
}
