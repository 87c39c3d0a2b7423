//! Streams the samples of any supported file, without the encoder's delay and padding.

pub(crate) mod bytes;
mod codecs;
mod conform;
#[cfg_attr(not(feature = "write"), allow(dead_code, reason = "parts are only for tags"))]
pub(crate) mod formats;
mod limits;
mod open;
mod repair;
pub(crate) mod sniff;
mod source;
mod sources;
mod speakers;
mod trim;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Result, anyhow, ensure};

use crate::Layout;
use conform::Resampler;
pub use sniff::may_be_audio;
use source::{Event, Opened};
#[cfg(feature = "write")]
pub(crate) use sources::ffmpeg::output as ffmpeg_output;
use trim::Trim;

/// Enough audio for the engine to take many frames a call.
const BLOCK_SECONDS: f64 = 1.28;
/// A file is refused if more than this share of it, and more than these seconds, are unreadable.
/// One wrong byte costs an Ogg file a whole page, which is commonly a second.
const MAX_LOST_SHARE: f64 = 0.02;
const HARMLESS_SECONDS: f64 = 1.5;
/// A file is given up at once when it has lost this much.
const MAX_LOST_SECONDS: f64 = 30.0;

/// A video's sound is not believed to start later than this after its picture.
const MAX_LEAD_SECONDS: f64 = 3600.0;
/// Silence before a video's sound is given out in packets of this many samples.
const LEAD_PACKET: u64 = 4096;

/// A sample beyond this is a fault in the file. The engine has the same limit.
const MAX_SAMPLE: f32 = 1e6;
/// Some encoders count their own tag as a frame of audio.
const MP3_FRAME: u64 = 1152;

/// The decoders are other people's code, and one damaged file must not end a whole batch.
fn contain_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    outcome
        .unwrap_or_else(|_| Err(anyhow!("it is damaged in a way that its decoder cannot handle")))
}

/// Decodes a file block by block. Samples that cannot be decoded, or are not finite, become zero.
pub struct Reader {
    file: Opened,
    trim: Trim,
    decoded: Vec<Vec<f32>>,
    /// For a part of the stream that has another rate than its start.
    resampler: Option<Resampler>,
    /// Samples of silence that were put before a video's sound.
    led: u64,
    /// The sample at which the rate or the channels first changed.
    first_change: Option<u64>,
    /// The sample at which audio was first lost.
    first_loss: Option<u64>,
    /// Samples that could not be decoded, and were replaced by silence.
    lost: u64,
    /// Samples that were not numbers, or absurdly large.
    invalid: u64,
    /// The duration of all packets so far, skipped ones too, in samples.
    position: u64,
}

impl Reader {
    /// Recognises the file by its content.
    pub fn open(path: &Path) -> Result<Self> {
        let file = contain_panic(|| open::open(path))?;
        let lead = file.lead as f64 / f64::from(file.layout.rate);
        ensure!(lead <= MAX_LEAD_SECONDS, "it is damaged: its sound starts {lead:.0} s late");
        let trim = Trim::new(file.span, file.layout.channels);
        Ok(Self {
            file,
            trim,
            decoded: Vec::new(),
            resampler: None,
            led: 0,
            first_change: None,
            first_loss: None,
            lost: 0,
            invalid: 0,
            position: 0,
        })
    }

    /// Its rate and channels, which stay the same to the end.
    pub fn layout(&self) -> Layout {
        self.file.layout
    }

    /// Samples read so far, in each channel.
    pub fn samples(&self) -> u64 {
        self.led + self.trim.samples
    }

    /// The share that has been read, as far as that is known.
    pub fn progress(&self) -> f64 {
        self.estimated_length().map_or(0.0, |whole| self.samples() as f64 / whole.max(1) as f64)
    }

    fn seconds(&self, samples: u64) -> f64 {
        samples as f64 / f64::from(self.layout().rate)
    }

    /// Replaces each channel of `block` with its next samples. Returns whether more follow.
    pub fn read(&mut self, block: &mut [Vec<f32>]) -> Result<bool> {
        block.iter_mut().for_each(Vec::clear);
        let mut more = true;
        while more && self.seconds(block[0].len() as u64) < BLOCK_SECONDS {
            more = !self.trim.is_done() && self.read_packet(Some(block))?;
        }
        self.layout().check_length(self.samples())?;
        let (lost, whole) = (self.seconds(self.lost), self.seconds(self.samples()));
        let tolerated = HARMLESS_SECONDS.min(0.5 * whole).max(MAX_LOST_SHARE * whole);
        ensure!(
            more || lost <= tolerated,
            "it is damaged: {lost:.2} s of {whole:.2} s cannot be decoded"
        );
        Ok(more)
    }

    /// The length in samples that the file gives, which may be an estimate.
    pub fn estimated_length(&self) -> Option<u64> {
        let length = self.file.stated_length.or(self.file.estimated_length);
        length.map(|length| length.saturating_add(self.file.lead))
    }

    /// The next packet's position in the file, in samples.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Appends the next packet's samples to `block` or, without one, skips the packet undecoded.
    /// Returns whether there was one.
    pub fn read_packet(&mut self, block: Option<&mut [Vec<f32>]>) -> Result<bool> {
        if self.led < self.file.lead {
            let count = (self.file.lead - self.led).min(LEAD_PACKET);
            (self.led, self.position) = (self.led + count, self.position + count);
            for channel in block.into_iter().flatten() {
                channel.resize(channel.len() + count as usize, 0.0);
            }
            return Ok(true);
        }
        let (source, wanted) = (&mut self.file.source, block.is_some());
        let event = contain_panic(|| source.next(&mut self.decoded, wanted, &mut self.position))?;
        match (event, block) {
            (Event::End { truncated }, block) => {
                self.file.truncated |= truncated;
                block.into_iter().for_each(|block| self.finish_resampling(block));
                return Ok(false);
            }
            (Event::Audio { rate }, Some(block)) => self.pass(rate, block)?,
            (Event::Lost(samples), Some(block)) => self.fill(samples, block)?,
            (Event::Skipped, _) | (_, None) => {}
        }
        Ok(true)
    }

    /// Appends the decoded packet to `block`, at the rate and with the channels of the layout.
    fn pass(&mut self, rate: u32, block: &mut [Vec<f32>]) -> Result<()> {
        for sample in self.decoded.iter_mut().flatten() {
            let is_valid = sample.abs() <= MAX_SAMPLE;
            self.invalid += u64::from(!is_valid);
            *sample = if is_valid { *sample } else { 0.0 };
        }
        self.file.speakers.sort(&mut self.decoded);
        let layout = self.layout();
        if self.resampler.as_ref().is_some_and(|resampler| resampler.from != rate) {
            self.finish_resampling(block);
        }
        if (rate, self.decoded.len()) != (layout.rate, layout.channels) {
            let changed = Layout::checked(rate, self.decoded.len(), 0)?.or_usual_speakers();
            self.first_change = self.first_change.or(Some(self.samples()));
            conform::remix(&mut self.decoded, changed, layout);
        }
        if rate != layout.rate {
            let new = || Resampler::new(rate, layout.rate, layout.channels);
            self.resampler.get_or_insert_with(new).process(&mut self.decoded);
        }
        self.trim.pass(&self.decoded, block);
        Ok(())
    }

    fn finish_resampling(&mut self, block: &mut [Vec<f32>]) {
        if let Some(resampler) = self.resampler.take() {
            self.trim.pass(&resampler.finish(), block);
        }
    }

    /// Puts silence where samples were lost, so that what follows stays in step.
    fn fill(&mut self, samples: u64, block: &mut [Vec<f32>]) -> Result<()> {
        self.finish_resampling(block);
        self.first_loss = self.first_loss.or(Some(self.samples()));
        self.lost = self.lost.saturating_add(samples);
        ensure!(
            self.seconds(self.lost) <= MAX_LOST_SECONDS,
            "it is damaged: more than {MAX_LOST_SECONDS} s cannot be decoded"
        );
        self.trim.pass(&vec![vec![0.0; samples as usize]; block.len()], block);
        Ok(())
    }

    /// Whether any audio so far was cut off, or replaced by silence.
    pub fn is_damaged(&self) -> bool {
        self.file.truncated
            || self.lost > 0
            || self.invalid > 0
            || self.file.source.damage().is_some()
    }

    /// What was wrong with the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, held) = (Vec::new(), self.seconds(self.samples()));
        let slack = if self.file.span.is_doubtful { MP3_FRAME } else { self.file.length_tolerance };
        if let Some(stated) = self.file.stated_length.filter(|&it| self.trim.samples + slack < it) {
            let stated = self.seconds(stated.saturating_add(self.led));
            warnings.push(format!("it is truncated: it holds {held:.2} s of {stated:.2} s"));
        } else if self.file.truncated {
            warnings.push(format!("it is truncated: it breaks off after {held:.2} s"));
        }
        if let Some(first) = self.first_loss {
            let (lost, first) = (self.seconds(self.lost), self.seconds(first));
            warnings.push(format!(
                "{lost:.3} s are damaged, first at {first:.2} s, and were replaced by silence"
            ));
        }
        warnings.extend(self.file.source.damage());
        if let Some(first) = self.first_change {
            let first = self.seconds(first);
            warnings.push(format!("its rate or channels change at {first:.2} s; what follows was converted to those of its start"));
        }
        if self.file.may_be_he_aac {
            warnings.push("it may be HE-AAC, whose upper octave needs ffmpeg on the path".into());
        }
        if self.invalid > 0 {
            warnings.push(format!(
                "{} samples are not finite or absurdly large, and were replaced by silence",
                self.invalid
            ));
        }
        warnings
    }
}
