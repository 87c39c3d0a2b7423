//! Reads a FLAC file frame by frame. The frames are believed, and not the header, which may be
//! missing or wrong, or describe only the first of several streams that were joined.

use std::fs::File;

use anyhow::Result;

use crate::Layout;
use crate::read::bytes::Window;
use crate::read::codecs::flac::{Flac, Frame};
use crate::read::formats::flac::{
    self, COMMENTS, MARKER, MAX_FRAME_BYTES, MAX_FRAME_HEADER_BYTES, STREAMINFO,
};
use crate::read::source::{ENDS_EARLY, Event, Opened, Source, unsupported};

/// The frames of a file, with whatever lies between them passed over.
struct Frames {
    file: Window<File>,
    codec: Flac,
    mask: u32,
    offset: u64,
    /// Whether bytes were passed over before the latest frame, and whether they began as a frame.
    passed_junk: bool,
    passed_frame: bool,
}

struct FlacFile {
    frames: Frames,
    rate: u32,
    /// A frame that waits for the silence before it to be given out, and its samples.
    next: Option<Frame>,
    planes: Vec<Vec<f32>>,
    /// The samples that are missing before that frame.
    missing: u64,
}

/// The stream's header, or else its first frame, starts at `start`.
pub fn open(file: Window<File>, start: u64) -> Result<Opened> {
    let (codec, mut planes) = (Flac::default(), Vec::new());
    let mut frames =
        Frames { file, codec, mask: 0, offset: start, passed_junk: false, passed_frame: false };
    let first = frames.next(&mut planes).ok_or_else(|| unsupported(ENDS_EARLY))?;
    let layout = Layout::checked(first.rate, first.channels, frames.mask)?.or_usual_speakers();
    let info = frames.codec.info.as_ref();
    let stated_length = info.and_then(|info| info.total_samples).map(u64::from);
    // A stream that was cut from a longer one starts at any number, but is whole from there.
    let has_lost_start = info.is_some() && frames.passed_junk;
    let unit = if first.counts_samples { 1 } else { first.samples };
    let missing = if has_lost_start { first.number * unit } else { 0 };
    let source = FlacFile { frames, rate: layout.rate, next: Some(first), planes, missing };
    Ok(Opened { stated_length, ..Opened::new(source, layout) })
}

impl Frames {
    fn next(&mut self, planes: &mut Vec<Vec<f32>>) -> Option<Frame> {
        (self.passed_junk, self.passed_frame) = (false, false);
        while self.offset < self.file.end {
            let bytes = self.file.ahead(self.offset, MAX_FRAME_BYTES);
            if bytes.starts_with(MARKER) {
                self.read_header();
                continue;
            }
            if matches!(bytes, [0xFF, 0xF8 | 0xF9, ..]) {
                if let Some(frame) = self.codec.decode(bytes, planes) {
                    self.offset += frame.bytes;
                    return Some(frame);
                }
                self.passed_frame |= !self.passed_junk || self.codec.header(bytes).is_some();
            }
            (self.offset, self.passed_junk) = (self.offset + 1, true);
        }
        None
    }

    fn read_header(&mut self) {
        self.offset += MARKER.len() as u64;
        let blocks = flac::blocks(&mut self.file, self.offset);
        for (kind, body) in blocks.iter().rev() {
            match *kind {
                STREAMINFO => self.codec = Flac::new(self.file.range(body)),
                COMMENTS => self.mask = flac::mask(self.file.range(body)).unwrap_or(self.mask),
                _ => {}
            }
        }
        // If a block gives a wrong size, the first frame is searched for from here.
        if let Some((_, last)) = blocks.last()
            && self.codec.header(self.file.at(last.end, MAX_FRAME_HEADER_BYTES)).is_some()
        {
            self.offset = last.end;
        }
    }

    /// The samples that are missing between `previous` and `next`, the latest frame.
    fn missing_between(&self, previous: Frame, next: Frame) -> u64 {
        let kind = |frame: Frame| (frame.rate, frame.channels, frame.counts_samples);
        let step = next.number.saturating_sub(previous.number);
        let counted = match (kind(next) == kind(previous), next.counts_samples) {
            (true, true) => step.saturating_sub(previous.samples),
            (true, false) => step.saturating_sub(1) * previous.samples,
            (false, _) => 0,
        };
        // Numbers start again at 0 in a joined stream. Otherwise, junk where they tell nothing was a frame.
        let is_untold = counted == 0 && self.passed_frame && next.number > 0 && step != 1;
        if is_untold { previous.samples } else { counted }
    }
}

impl Source for FlacFile {
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        _wanted: bool,
        position: &mut u64,
    ) -> Result<Event> {
        let Some(frame) = self.next else {
            return Ok(Event::End { truncated: self.frames.passed_frame });
        };
        let converted =
            |samples: u64| samples * u64::from(self.rate) / u64::from(frame.rate.max(1));
        if self.missing > 0 {
            let lost = converted(std::mem::take(&mut self.missing));
            *position += lost;
            return Ok(Event::Lost(lost));
        }
        *position += converted(frame.samples);
        std::mem::swap(planes, &mut self.planes);
        self.next = self.frames.next(&mut self.planes);
        self.missing = self.next.map_or(0, |next| self.frames.missing_between(frame, next));
        Ok(Event::Audio { rate: frame.rate })
    }
}
