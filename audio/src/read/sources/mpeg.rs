//! Reads MP3, its older layers and ADTS, and keeps time across holes.

use std::fs::File;

use anyhow::Result;

use crate::Layout;
use crate::read::bytes::Window;
use crate::read::codecs::mpeg::Mpeg;
use crate::read::formats::mpeg::{ADTS, Frame};
use crate::read::source::{Event, MAX_HE_AAC_CORE_RATE, Opened, Source, unsupported};
use crate::read::trim::Span;

/// Frames of one stream differ in size by less than this factor.
const MAX_SIZE_RATIO: f64 = 10.0;

struct MpegFile {
    file: Window<File>,
    codec: Mpeg,
    rate: u32,
    next: Option<Frame>,
    /// What is left of the encoder's delay, which positions do not count.
    delay: u64,
    stated_frames: Option<u64>,
    truncated: bool,
    /// The audio frames so far, and their bytes.
    frames: u64,
    bytes: u64,
    /// How many bytes of a hole stand for one frame, once a hole has been met.
    bytes_per_lost_frame: Option<f64>,
}

/// The stream starts at or after `start`.
pub fn open(mut file: Window<File>, start: u64) -> Result<Opened> {
    let first = Frame::find(&mut file, start, None)
        .ok_or_else(|| unsupported("it has no whole frame of a supported kind"))?;
    let audio = if first.info.is_some() { first.next(&mut file).unwrap_or(first) } else { first };
    let header = audio.header;
    let layout = Layout::checked(header.rate, header.channels, 0)?;
    let stated_frames = first.info.and_then(|info| info.frames);
    let gapless = first.info.and_then(|info| info.gapless);
    let (delay, padding) = gapless.unwrap_or_default();
    let stated_length =
        stated_frames.map(|it| (it * header.samples).saturating_sub(delay + padding));
    let span = Span {
        skip: delay,
        length: gapless.and(stated_length).filter(|&length| length > 0),
        is_doubtful: true,
    };
    let estimated_length = Some((file.end - audio.start) / header.bytes * header.samples);
    let source = MpegFile {
        file,
        codec: Mpeg::default(),
        rate: layout.rate,
        next: Some(first),
        delay,
        stated_frames,
        truncated: false,
        frames: 0,
        bytes: 0,
        bytes_per_lost_frame: None,
    };
    let may_be_he_aac = header.layer == ADTS && header.rate <= MAX_HE_AAC_CORE_RATE;
    Ok(Opened {
        span,
        stated_length,
        estimated_length,
        may_be_he_aac,
        ..Opened::new(source, layout)
    })
}

impl MpegFile {
    /// The frames that are missing before `after`. At a varying bit rate only the count in the
    /// encoder's tag makes that exact. Otherwise it follows from the mean size of a frame.
    fn lost_before(&mut self, after: Frame) -> u64 {
        let size = *self.bytes_per_lost_frame.get_or_insert_with(|| {
            let (mut frames, mut bytes, mut junk) = (self.frames, self.bytes, 0);
            for frame in std::iter::successors(Some(after), |frame| frame.next(&mut self.file)) {
                (frames, bytes, junk) = (frames + 1, bytes + frame.header.bytes, junk + frame.junk);
            }
            let mean = bytes as f64 / frames as f64;
            match self.stated_frames.and_then(|stated| stated.checked_sub(frames)) {
                Some(0) => f64::INFINITY,
                Some(missing) if missing as f64 * mean < MAX_SIZE_RATIO * junk as f64 => {
                    junk as f64 / missing as f64
                }
                _ => mean,
            }
        });
        (after.junk as f64 / size).round() as u64
    }
}

impl Source for MpegFile {
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        wanted: bool,
        position: &mut u64,
    ) -> Result<Event> {
        let Some(frame) = self.next else { return Ok(Event::End { truncated: self.truncated }) };
        self.next = frame.next(&mut self.file);
        self.truncated = self.next.is_none() && frame.is_followed(&mut self.file);
        let audio = u64::from(frame.info.is_none());
        (self.frames, self.bytes) = (self.frames + audio, self.bytes + audio * frame.header.bytes);
        let missing =
            self.next.filter(|next| next.junk > 0).map_or(0, |next| self.lost_before(next));
        let samples = (audio + missing) * frame.header.samples * u64::from(self.rate)
            / u64::from(frame.header.rate);
        *position += samples.saturating_sub(self.delay);
        self.delay = self.delay.saturating_sub(samples);
        // A hole begins inside the frame before it, which would decode as noise.
        if !wanted || frame.info.is_some() || missing > 0 {
            if samples > 0 {
                self.codec.reset();
            }
            return Ok(if wanted && missing > 0 { Event::Lost(samples) } else { Event::Skipped });
        }
        let bytes = self.file.at(frame.start, frame.header.bytes as usize);
        Ok(self
            .codec
            .decode(bytes, planes)?
            .map_or(Event::Lost(samples), |rate| Event::Audio { rate }))
    }
}
