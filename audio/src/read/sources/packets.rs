//! Decodes the packets of one of Symphonia's readers, and keeps time where some are missing.

use std::collections::VecDeque;
use std::fs::File;
use std::io::ErrorKind;

use anyhow::{Context, Result};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

use crate::Layout;
use crate::read::bytes::Window;
use crate::read::codecs::Codec;
use crate::read::formats::ogg::{self, Hole};
use crate::read::source::{Event, Source, explain, unsupported};

/// Matroska's times are rounded, those of live recordings jitter, and ffmpeg and VLC date Ogg pages
/// up to a block wrongly. A shorter step is no gap, unless a page is known to be missing.
const MIN_GAP_SECONDS: f64 = 0.06;
/// After a hole in a Matroska file, only a step within the rounding of its times is no gap.
const ROUNDING_SECONDS: f64 = 0.002;
const MAX_PAGE_PACKETS: usize = 255;

pub struct Packets {
    format: Box<dyn FormatReader>,
    file: Window<File>,
    container: &'static str,
    track: Track,
    pub codec: Codec,
    pub layout: Layout,
    /// The track's own rate, which differs from the layout's in a later part of a chained file.
    rate: u32,
    /// Packets that were read ahead, and why the reader then stopped.
    queue: VecDeque<Packet>,
    stop: Option<Result<(), Error>>,
    holes: VecDeque<Hole>,
    /// When the first packet after each hole in a Matroska file starts, in samples.
    pub resumptions: VecDeque<i64>,
    /// Whether no packet has given samples since a hole.
    follows_hole: bool,
    /// Where the next packet should start, in formats whose readers skip damage unannounced.
    expected: Option<i64>,
    /// The length of the last packet, which is the guess for a damaged one that gives none.
    last_length: u64,
    /// Samples still to cut from the start of this part of a chained file.
    skip: u64,
    /// Samples to cut from the last packet.
    pub padding: u64,
}

pub fn parameters(track: &Track) -> Result<&AudioCodecParameters> {
    let parameters = track.codec_params.as_ref().and_then(|codec| codec.audio());
    parameters.ok_or_else(|| unsupported("its codec is unsupported"))
}

impl Packets {
    pub fn new(format: Box<dyn FormatReader>, file: Window<File>, track: Track) -> Result<Self> {
        let mut packets = Self {
            container: format.format_info().short_name,
            format,
            file,
            track,
            codec: Codec::Mpeg(Default::default()),
            layout: Layout { rate: 0, channels: 0, mask: 0 },
            rate: 0,
            queue: VecDeque::new(),
            stop: None,
            holes: VecDeque::new(),
            resumptions: VecDeque::new(),
            follows_hole: false,
            expected: None,
            last_length: 1,
            skip: 0,
            padding: 0,
        };
        packets.layout = packets.begin_track()?;
        Ok(packets)
    }

    fn begin_track(&mut self) -> Result<Layout> {
        self.read_ahead(1);
        let (codec, layout) = Codec::new(parameters(&self.track)?, self.queue.front())?;
        (self.codec, self.rate, self.expected) = (codec, layout.rate, None);
        if self.container == "ogg" {
            self.holes = ogg::holes(&mut self.file, self.track.id);
        }
        Ok(layout)
    }

    fn read_ahead(&mut self, packets: usize) {
        while self.queue.len() < packets && self.stop.is_none() {
            match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track.id => {
                    self.queue.push_back(packet)
                }
                Ok(Some(_)) => {}
                Ok(None) => self.stop = Some(Ok(())),
                Err(error) => self.stop = Some(Err(error)),
            }
        }
    }

    /// A time on the track's clock, in samples.
    fn samples(&self, ticks: i64) -> i64 {
        match self.track.time_base {
            Some(base) if matches!(self.container, "isomp4" | "matroska") => {
                let scaled =
                    i128::from(ticks) * i128::from(base.numer.get()) * i128::from(self.rate);
                (scaled / i128::from(base.denom.get())) as i64
            }
            _ => ticks,
        }
    }

    fn lost(&self, samples: u64) -> Event {
        Event::Lost(samples.saturating_mul(self.layout.rate.into()) / u64::from(self.rate))
    }

    fn end(&mut self) -> Result<Event> {
        match self.stop.replace(Ok(())) {
            // Ogg files may be chained.
            Some(Err(Error::ResetRequired)) => {
                let track = self.format.default_track(TrackType::Audio);
                self.track =
                    track.context("a later part of it has no audio of a supported kind")?.clone();
                self.stop = None;
                self.begin_track()?;
                self.skip = self.codec.delay();
                Ok(Event::Skipped)
            }
            // These two may have no stated end. If they are cut off, that was seen at the start.
            Some(Err(Error::IoError(error))) if error.kind() == ErrorKind::UnexpectedEof => {
                Ok(Event::End { truncated: !matches!(self.container, "wave" | "matroska") })
            }
            Some(Err(Error::DecodeError(_))) => Ok(Event::End { truncated: true }),
            Some(Err(error)) => Err(explain(error)),
            Some(Ok(())) | None => Ok(Event::End { truncated: false }),
        }
    }

    /// Dates the Ogg page after a hole back from its end. Returns samples lost at the stream's end.
    fn date_page_after(&mut self, hole: Hole) -> Option<u64> {
        let expected = *self.expected.get_or_insert(hole.start);
        self.read_ahead(MAX_PAGE_PACKETS);
        let count = self.queue.iter().take_while(|packet| packet.pts.get() < hole.page_end).count();
        self.codec.reset();
        self.follows_hole = true;
        // The last page's time leaves out its padding, so nothing tells where that page starts.
        if hole.is_at_end {
            self.queue.clear();
            return Some(hole.page_end.saturating_sub(expected).max(0) as u64);
        }
        let mut time = hole.page_end;
        for packet in self.queue.range_mut(..count).rev() {
            time = time.saturating_sub_unsigned(packet.block_dur().get());
            packet.pts = Timestamp::new(time);
        }
        // A Vorbis packet gives no samples without the one before it.
        if parameters(&self.track).is_ok_and(|it| it.codec == CODEC_ID_VORBIS)
            && let Some(first) = self.queue.front_mut()
        {
            first.pts =
                Timestamp::new(first.pts.get().saturating_add_unsigned(first.block_dur().get()));
            (first.dur, first.trim_start) = (Duration::ZERO, Duration::ZERO);
        }
        None
    }

    /// Symphonia cuts off what runs past any Ogg page's time, but only the last page has padding.
    fn keep_all_but_padding(&mut self, packet: &mut Packet) {
        if self.container == "ogg" && packet.trim_end.get() > 0 {
            self.read_ahead(MAX_PAGE_PACKETS);
            if self.queue.iter().any(|later| later.dur.get() > 0) {
                packet.dur = packet.dur.saturating_add(packet.trim_end);
                packet.trim_end = Duration::ZERO;
            }
        }
    }

    pub fn min_gap(&self) -> i64 {
        (MIN_GAP_SECONDS * f64::from(self.rate)) as i64
    }

    /// The samples that are missing before a packet that starts at `start`.
    fn gap_before(&mut self, start: i64) -> Option<u64> {
        let rounding = (ROUNDING_SECONDS * f64::from(self.rate)) as i64;
        if self.resumptions.pop_front_if(|resumption| start + rounding >= *resumption).is_some() {
            self.follows_hole = true;
            if start.saturating_sub(*self.expected.get_or_insert(0)) > rounding {
                self.codec.reset();
            }
        }
        let tolerance = match self.container {
            "ogg" if std::mem::take(&mut self.follows_hole) => 0,
            "matroska" if self.follows_hole => rounding,
            "ogg" | "matroska" => self.min_gap(),
            _ => return None,
        };
        let gap = start.saturating_sub(self.expected?);
        (gap > tolerance).then(|| {
            self.expected = Some(start);
            gap as u64
        })
    }
}

impl Source for Packets {
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        wanted: bool,
        position: &mut u64,
    ) -> Result<Event> {
        self.read_ahead(2);
        let Some(time) = self.queue.front().map(|packet| packet.pts.get()) else {
            return self.end();
        };
        if let Some(hole) = self.holes.pop_front_if(|hole| time >= hole.start) {
            return Ok(self.date_page_after(hole).map_or(Event::Skipped, |lost| self.lost(lost)));
        }
        let start = self.samples(time);
        if let Some(gap) = self.gap_before(start).filter(|_| wanted) {
            return Ok(self.lost(gap));
        }
        let Some(mut packet) = self.queue.pop_front() else { return self.end() };
        self.keep_all_but_padding(&mut packet);
        let samples = |duration: Duration| self.samples(duration.get() as i64).max(0) as u64;
        let (duration, length) = (samples(packet.dur), samples(packet.block_dur()));
        // Matroska's packets need not give their durations, so only decoding tells them.
        let is_matroska = self.container == "matroska";
        if !wanted && !is_matroska {
            self.codec.reset();
            (self.expected, *position) = (None, position.saturating_add(duration));
            return Ok(Event::Skipped);
        }
        let rate = self.codec.decode(&packet, planes)?;
        if rate.is_some() {
            self.last_length = planes[0].len() as u64;
        }
        if is_matroska {
            let start = self.expected.map_or(start, |expected| expected.max(start));
            self.expected = Some(start.saturating_add_unsigned(self.last_length));
            self.follows_hole &= self.last_length == 0;
            *position += self.last_length;
        } else {
            self.expected = Some(start.saturating_add_unsigned(length));
            *position = position.saturating_add(duration);
        }
        let Some(rate) = rate else {
            return Ok(self.lost(if is_matroska { self.last_length } else { length }.max(1)));
        };
        let mut padding = if self.queue.is_empty() { self.padding } else { 0 };
        if matches!(self.codec, Codec::Opus(_) | Codec::Vorbis(_)) {
            padding += packet.trim_end.get();
        }
        let end = self.last_length.saturating_sub(padding);
        let skip = self.skip.min(end);
        self.skip -= skip;
        for plane in planes {
            plane.truncate(end as usize);
            plane.drain(..skip as usize);
        }
        Ok(Event::Audio { rate })
    }
}
