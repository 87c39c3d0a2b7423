//! Streams the samples of any supported file, in step with the song that was encoded.

mod layout;
mod mp4;
mod open;
mod repair;
mod sniff;
mod trim;
mod wave;

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Result, ensure};
use descant_engine::sanitize;
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;

pub use layout::Layout;
use open::Opened;
pub use sniff::may_be_audio;
use trim::Trim;

/// Enough audio for the engine to take many frames a call.
const BLOCK_SECONDS: f64 = 1.28;
/// A file is refused if more than this share of it, and more than these seconds, are unreadable.
const MOST_LOST_SHARE: f64 = 0.02;
const HARMLESS_SECONDS: f64 = 0.25;
/// A file is given up at once when it has lost this much.
const MOST_LOST_SECONDS: f64 = 30.0;

/// Some encoders count their own tag as a frame of audio.
const MP3_FRAME: u64 = 1152;

pub struct Reader {
    file: Opened,
    trim: Trim,
    decoded: Vec<Vec<f32>>,
    /// Where the next packet should start, in formats whose readers skip damage unannounced.
    expected: Option<i64>,
    /// Samples that could not be decoded, and were replaced by silence.
    lost: u64,
    /// Samples that were not numbers, or absurdly large.
    senseless: u64,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let file = open::open(path)?;
        let trim = Trim::new(file.span, file.layout.channels);
        Ok(Self { file, trim, decoded: Vec::new(), expected: None, lost: 0, senseless: 0 })
    }

    pub fn layout(&self) -> Layout {
        self.file.layout
    }

    /// Samples read so far, in each channel.
    pub fn samples(&self) -> u64 {
        self.trim.samples
    }

    /// The share that has been read, as far as that is known.
    pub fn progress(&self) -> f64 {
        let whole = self.file.promised.or(self.file.track.num_frames);
        whole.map_or(0.0, |whole| self.samples() as f64 / whole.max(1) as f64)
    }

    fn seconds(&self, samples: u64) -> f64 {
        samples as f64 / f64::from(self.layout().rate)
    }

    /// Replaces each channel of `block` with its next samples. Returns whether more follow.
    pub fn read(&mut self, block: &mut [Vec<f32>]) -> Result<bool> {
        block.iter_mut().for_each(Vec::clear);
        let mut more = true;
        while more && self.seconds(block[0].len() as u64) < BLOCK_SECONDS {
            more = !self.trim.is_done() && self.read_packet(block)?;
        }
        for channel in block {
            let count = channel
                .iter()
                .filter(|&&x| sanitize(x) == 0.0 && !(-1.0..1.0).contains(&x))
                .count();
            self.senseless += count as u64;
            channel.iter_mut().for_each(|sample| *sample = sanitize(*sample));
        }
        self.layout().check_length(self.samples())?;
        let (lost, whole) = (self.seconds(self.lost), self.seconds(self.samples()));
        let bearable = HARMLESS_SECONDS.min(0.5 * whole).max(MOST_LOST_SHARE * whole);
        ensure!(
            more || lost <= bearable,
            "it is damaged: {lost:.2} s of {whole:.2} s cannot be decoded"
        );
        Ok(more)
    }

    fn read_packet(&mut self, block: &mut [Vec<f32>]) -> Result<bool> {
        match self.file.format.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.file.track.id => {
                self.decode(&packet, block)?
            }
            Ok(Some(_)) => {}
            Ok(None) => return Ok(false),
            // Ogg files may be chained.
            Err(Error::ResetRequired) => {
                let (track, decoder, layout) = open::audio_track(&*self.file.format)?;
                ensure!(layout == self.layout(), "its rate or channels change on the way");
                (self.file.track, self.file.decoder, self.expected) = (track, decoder, None);
                self.file.promised = None;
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
            self.seconds(self.lost) <= MOST_LOST_SECONDS,
            "it is damaged: more than {MOST_LOST_SECONDS} s cannot be decoded"
        );
        self.trim.pass(&vec![vec![0.0; samples as usize]; block.len()], block);
        Ok(())
    }

    /// What was wrong with the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, held) = (Vec::new(), self.seconds(self.samples()));
        let slack = if self.file.span.loose { MP3_FRAME } else { 0 };
        match self.file.promised {
            Some(promised) if self.samples() + slack < promised => warnings.push(format!(
                "it is truncated: it holds {held:.2} s of {:.2} s",
                self.seconds(promised)
            )),
            _ if self.file.truncated => {
                warnings.push(format!("it is truncated: it breaks off after {held:.2} s"))
            }
            _ => {}
        }
        if self.lost > 0 {
            warnings.push(format!(
                "{:.3} s are damaged, and were replaced by silence",
                self.seconds(self.lost)
            ));
        }
        if self.senseless > 0 {
            warnings.push(format!(
                "{} samples are not finite or absurdly large, and were replaced by silence",
                self.senseless
            ));
        }
        warnings
    }
}
