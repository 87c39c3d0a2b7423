//! Writes MP3 at a constant bitrate, with the LAME tag that lets a player cut the padding off.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::num::NonZeroU32;

use anyhow::{Context, Result};
use mp3lame_encoder::{Bitrate, Builder, Encoder, FlushGap, InterleavedPcm, MonoPcm, Quality};

use crate::Layout;

/// The bitrates that can be asked for, in kbit/s. Below 32 kHz, MP3 allows at most 160.
pub const BITRATES: [u16; 9] = [64, 80, 96, 112, 128, 160, 192, 256, 320];
const RATES: [u32; 9] = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];

pub struct Mp3Writer {
    file: File,
    encoder: Encoder,
    /// Where the first frame lies, after the tags.
    start: u64,
    /// For more than two channels, each one's gains in left and right.
    downmix: Vec<[f32; 2]>,
    samples: Vec<f32>,
    bytes: Vec<u8>,
}

/// The sample rate of the file: the song's own if MP3 has it.
pub fn rate_for(rate: u32) -> u32 {
    let fallback = if rate.is_multiple_of(44_100) { 44_100 } else { 48_000 };
    RATES.into_iter().find(|&it| it >= rate).unwrap_or(fallback)
}

impl Mp3Writer {
    pub fn new(mut file: File, layout: Layout, kilobits: u16, id3: &[u8]) -> Result<Self> {
        use Bitrate::*;
        let bitrates =
            [Kbps64, Kbps80, Kbps96, Kbps112, Kbps128, Kbps160, Kbps192, Kbps256, Kbps320];
        let index =
            BITRATES.iter().position(|&it| it == kilobits).context("MP3 has no such bitrate")?;
        let mut builder = Builder::new().context("LAME does not start")?;
        builder.set_num_channels(layout.channels.min(2) as u8)?;
        builder.set_sample_rate(layout.rate)?;
        builder.set_output_sample_rate(NonZeroU32::new(rate_for(layout.rate)))?;
        builder.set_brate(bitrates[index])?;
        builder.set_quality(Quality::VeryNice)?;
        builder.set_to_write_vbr_tag(true)?;
        file.write_all(id3)?;
        let downmix = if layout.channels > 2 { layout.stereo_gains() } else { Vec::new() };
        let (encoder, start) = (builder.build()?, id3.len() as u64);
        Ok(Self { file, encoder, start, downmix, samples: Vec::new(), bytes: Vec::new() })
    }

    /// Takes the bits of interleaved floats.
    pub fn write(&mut self, bits: &[i32]) -> Result<()> {
        let float = |bits: &i32| f32::from_bits(bits.cast_unsigned());
        self.samples.clear();
        if self.downmix.is_empty() {
            self.samples.extend(bits.iter().map(float));
        } else {
            for frame in bits.chunks_exact(self.downmix.len()) {
                let terms = |side: usize| {
                    frame.iter().zip(&self.downmix).map(move |(it, gains)| float(it) * gains[side])
                };
                self.samples.extend([0, 1].map(|side| terms(side).sum::<f32>()));
            }
        }
        // LAME aborts on samples far beyond full scale, where any player would clip them anyway.
        self.samples.iter_mut().for_each(|sample| *sample = sample.clamp(-4.0, 4.0));
        self.bytes.clear();
        self.bytes.reserve(mp3lame_encoder::max_required_buffer_size(2 * self.samples.len()));
        match self.encoder.num_channels() {
            1 => self.encoder.encode_to_vec(MonoPcm(&self.samples), &mut self.bytes)?,
            _ => self.encoder.encode_to_vec(InterleavedPcm(&self.samples), &mut self.bytes)?,
        };
        Ok(self.file.write_all(&self.bytes)?)
    }

    pub fn finish(mut self) -> Result<()> {
        let mut bytes = Vec::with_capacity(1 << 15);
        self.encoder.flush_to_vec::<FlushGap>(&mut bytes)?;
        self.file.write_all(&bytes)?;
        // The tag replaces the empty frame that LAME put first.
        bytes.clear();
        self.encoder.lame_tag_encode_to_vec(&mut bytes).context("LAME gives no gapless tag")?;
        self.file.seek(SeekFrom::Start(self.start))?;
        Ok(self.file.write_all(&bytes)?)
    }
}
