//! Streams the samples of any supported file, without the encoder's delay and padding.

mod limits;
mod mp4;
mod open;
mod repair;
mod sniff;
mod trim;
mod wave;

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Result, ensure};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;

use crate::Layout;
use open::Opened;
pub use sniff::may_be_audio;
use trim::Trim;

/// Enough audio for the engine to take many frames a call.
const BLOCK_SECONDS: f64 = 1.28;
/// A file is refused if more than this share of it, and more than these seconds, are unreadable.
const MAX_LOST_SHARE: f64 = 0.02;
const HARMLESS_SECONDS: f64 = 0.25;
/// A file is given up at once when it has lost this much.
const MAX_LOST_SECONDS: f64 = 30.0;

/// A sample beyond this is a fault in the file. The engine has the same limit.
const MAX_SAMPLE: f32 = 1e6;
/// Some encoders count their own tag as a frame of audio.
const MP3_FRAME: u64 = 1152;

/// Decodes a file block by block. Samples that cannot be decoded, or are not finite, become zero.
pub struct Reader {
    file: Opened,
    trim: Trim,
    decoded: Vec<Vec<f32>>,
    /// Where the next packet should start, in formats whose readers skip damage unannounced.
    expected: Option<i64>,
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
        let file = open::open(path)?;
        let trim = Trim::new(file.span, file.layout.channels);
        Ok(Self {
            file,
            trim,
            decoded: Vec::new(),
            expected: None,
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
        self.trim.samples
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
        self.file.stated_length.or(self.file.track.num_frames)
    }

    /// The next packet's position in the file, in samples.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Appends the next packet's samples to `block` or, without one, skips the packet undecoded.
    /// Returns whether there was one.
    pub fn read_packet(&mut self, block: Option<&mut [Vec<f32>]>) -> Result<bool> {
        match self.file.format.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.file.track.id => {
                self.position += packet.dur.get();
                match block {
                    Some(block) => self.decode(&packet, block)?,
                    None => {
                        self.file.decoder.reset();
                        self.expected = None;
                    }
                }
            }
            Ok(Some(_)) => {}
            Ok(None) => return Ok(false),
            // Ogg files may be chained.
            Err(Error::ResetRequired) => {
                let (track, decoder, layout) = open::audio_track(&*self.file.format)?;
                ensure!(layout == self.layout(), "its rate or channels change on the way");
                (self.file.track, self.file.decoder, self.expected) = (track, decoder, None);
                self.file.stated_length = None;
            }
            Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                // A WAV file is shown to Symphonia with no stated end.
                self.file.truncated |= self.file.format.format_info().short_name != "wave";
                return Ok(false);
            }
            Err(Error::DecodeError(_)) if self.samples() > 0 => {
                self.file.truncated = true;
                return Ok(false);
            }
            Err(error) => return Err(open::explain(error)),
        }
        Ok(true)
    }

    fn decode(&mut self, packet: &Packet, block: &mut [Vec<f32>]) -> Result<()> {
        if matches!(self.file.format.format_info().short_name, "flac" | "ogg") {
            let (start, length) = (packet.pts.get(), packet.block_dur().get());
            let expected = self.expected.replace(start.saturating_add_unsigned(length));
            let gap = expected.map_or(0, |expected| start.saturating_sub(expected));
            if gap > 0 {
                self.fill(gap as u64, block)?;
            }
        }
        let layout = self.layout();
        match self.file.decoder.decode(packet) {
            Ok(audio) => {
                let same =
                    (audio.spec().rate(), audio.num_planes()) == (layout.rate, layout.channels);
                ensure!(same, "its rate or channels change on the way");
                audio.copy_to_vecs_planar(&mut self.decoded);
                for sample in self.decoded.iter_mut().flatten() {
                    let is_valid = sample.abs() <= MAX_SAMPLE;
                    self.invalid += u64::from(!is_valid);
                    *sample = if is_valid { *sample } else { 0.0 };
                }
                self.trim.pass(&self.decoded, block);
                Ok(())
            }
            Err(Error::DecodeError(_) | Error::IoError(_)) => {
                self.fill(packet.block_dur().get().max(1), block)
            }
            Err(error) => Err(open::explain(error)),
        }
    }

    /// Puts silence where samples were lost, so that what follows stays in step.
    fn fill(&mut self, samples: u64, block: &mut [Vec<f32>]) -> Result<()> {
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
        self.file.truncated || self.lost + self.invalid > 0
    }

    /// What was wrong with the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, held) = (Vec::new(), self.seconds(self.samples()));
        let slack = if self.file.span.is_doubtful { MP3_FRAME } else { 0 };
        if let Some(stated) = self.file.stated_length.filter(|&it| self.samples() + slack < it) {
            let stated = self.seconds(stated);
            warnings.push(format!("it is truncated: it holds {held:.2} s of {stated:.2} s"));
        } else if self.file.truncated {
            warnings.push(format!("it is truncated: it breaks off after {held:.2} s"));
        }
        if self.lost > 0 {
            let lost = self.seconds(self.lost);
            warnings.push(format!("{lost:.3} s are damaged, and were replaced by silence"));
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
