//! The song as stereo frames at a device's rate, with a crossfade where a loop goes round.

use std::collections::VecDeque;
use std::f32::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters};

use super::callbacks::Frame;
use crate::song::{Song, SongReader};

/// The frames that are read at a time.
const BLOCK: usize = 512;
const SEAM_SECONDS: f64 = 0.01;
/// The mix and four stems, each left and right.
const CHANNELS: usize = 10;

pub struct Source {
    song: Arc<Song>,
    reader: SongReader,
    cursor: u64,
    conversion: Option<Conversion>,
    /// Whether the last frames had the mix alone, because the split had not come so far.
    pub lacks_stems: bool,
}

impl Source {
    pub fn new(song: Arc<Song>, from: f64, rate: u32) -> Result<Self> {
        let ratio = f64::from(rate) / f64::from(song.layout.rate);
        let conversion = (rate != song.layout.rate).then(|| Conversion::new(ratio)).transpose()?;
        Ok(Self {
            reader: song.reader()?,
            cursor: frame_at(&song, from),
            song,
            conversion,
            lacks_stems: false,
        })
    }

    /// `None` while the song is not yet decoded there or, if it `needs_stems`, not yet separated.
    pub fn next(
        &mut self,
        looped: Option<&Range<f64>>,
        needs_stems: bool,
    ) -> Result<Option<Vec<Frame>>> {
        let looped = looped.map(|it| frame_at(&self.song, it.start)..frame_at(&self.song, it.end));
        let (start, count) = match &looped {
            Some(looped) if self.cursor >= looped.end => {
                (looped.start, frame_at(&self.song, SEAM_SECONDS))
            }
            Some(looped) => (self.cursor, (looped.end - self.cursor).min(BLOCK as u64)),
            None => (self.cursor, BLOCK as u64),
        };
        let Some(mut frames) = self.read(start..start + count, needs_stems)? else {
            return Ok(None);
        };
        if start != self.cursor {
            let Some(tail) = self.read(self.cursor..self.cursor + count, needs_stems)? else {
                return Ok(None);
            };
            crossfade(&tail, &mut frames);
        }
        self.cursor = start + count;
        Ok(Some(match &mut self.conversion {
            Some(conversion) => conversion.convert(&frames)?,
            None => frames,
        }))
    }

    /// Silence follows the song's end.
    fn read(&mut self, span: Range<u64>, needs_stems: bool) -> Result<Option<Vec<Frame>>> {
        let end = span.end.min(self.song.length().unwrap_or(u64::MAX));
        let (inside, is_separated) = (span.start.min(end)..end, end <= self.song.separated());
        if !inside.is_empty() && (end > self.song.decoded() || (needs_stems && !is_separated)) {
            return Ok(None);
        }
        let mut stems = vec![self.reader.mix(inside.clone())?];
        self.lacks_stems = !is_separated && !inside.is_empty();
        if is_separated {
            stems.extend(self.reader.estimates(inside)?);
        }
        let silent = |frame| Frame { position: self.song.seconds(frame), ..Frame::default() };
        let mut frames: Vec<_> = span.map(silent).collect();
        for (index, stem) in stems.iter().enumerate() {
            for (channel, [left, right]) in stem.iter().zip(self.song.layout.stereo_gains()) {
                for (frame, sample) in frames.iter_mut().zip(channel) {
                    frame.stems[index][0] += left * sample;
                    frame.stems[index][1] += right * sample;
                }
            }
        }
        Ok(Some(frames))
    }
}

fn frame_at(song: &Song, seconds: f64) -> u64 {
    (seconds * f64::from(song.layout.rate)).round() as u64
}

/// At equal power, since the two places in the song are not correlated.
fn crossfade(from: &[Frame], to: &mut [Frame]) {
    for (index, (old, new)) in from.iter().zip(to).enumerate() {
        let (rising, falling) = (FRAC_PI_2 * index as f32 / from.len() as f32).sin_cos();
        for (new, old) in new.stems.as_flattened_mut().iter_mut().zip(old.stems.as_flattened()) {
            *new = rising * *new + falling * old;
        }
    }
}

/// Sample rate conversion that keeps each frame's place in the song.
struct Conversion {
    resampler: Async<f32>,
    input: Vec<f32>,
    /// The positions of the input frames, and where among them the next output frame lies.
    positions: VecDeque<f64>,
    place: f64,
    /// How many output frames are still the filter's delay.
    delay: usize,
}

impl Conversion {
    fn new(ratio: f64) -> Result<Self> {
        let sinc = SincInterpolationParameters::default().sinc_len(128);
        let resampler = Async::new_sinc(ratio, 1.0, &sinc, BLOCK, CHANNELS, FixedAsync::Input)?;
        let delay = resampler.output_delay();
        Ok(Self { resampler, input: Vec::new(), positions: VecDeque::new(), place: 0.0, delay })
    }

    fn convert(&mut self, frames: &[Frame]) -> Result<Vec<Frame>> {
        self.input.extend(frames.iter().flat_map(|frame| frame.stems.as_flattened()));
        self.positions.extend(frames.iter().map(|frame| frame.position));
        let (mut converted, room) = (Vec::new(), self.resampler.output_frames_max());
        while self.input.len() >= BLOCK * CHANNELS {
            let mut output = vec![[[0.0; 2]; CHANNELS / 2]; room];
            let samples = output.as_flattened_mut().as_flattened_mut();
            let (_, count) = self.resampler.process_into_buffer(
                &InterleavedSlice::new(&self.input[..], CHANNELS, BLOCK)?,
                &mut InterleavedSlice::new_mut(samples, CHANNELS, room)?,
                None,
            )?;
            self.input.drain(..BLOCK * CHANNELS);
            let skipped = self.delay.min(count);
            self.delay -= skipped;
            for &stems in &output[skipped..count] {
                let position = self.positions.get(self.place as usize).or(self.positions.back());
                converted.push(Frame { stems, position: *position.unwrap_or(&0.0), seek: 0 });
                self.place += 1.0 / self.resampler.resample_ratio();
            }
        }
        let passed = (self.place as usize).min(self.positions.len());
        self.positions.drain(..passed);
        self.place -= passed as f64;
        Ok(converted)
    }
}
