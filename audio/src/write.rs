//! Writes a stream in any of the output formats.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::{Result, ensure};
use flac_codec::encode::{FlacSampleWriter, Options};

use crate::Layout;
use crate::wav::{self, WavWriter};

const MAX_FLAC_CHANNELS: usize = 8;

/// A format and its depth.
#[allow(missing_docs, reason = "the names say all")]
#[derive(Clone, Copy)]
pub enum Encoding {
    FloatWav,
    Wav { bits: u16 },
    Flac { bits: u16 },
}

impl Encoding {
    /// Its files' extension.
    pub fn extension(self) -> &'static str {
        if matches!(self, Self::Flac { .. }) { "flac" } else { "wav" }
    }
}

/// A file that is being written.
#[allow(missing_docs, reason = "the names say all")]
pub enum Writer {
    Wav(WavWriter<File>),
    Flac(Box<FlacSampleWriter<BufWriter<File>>>),
}

impl Writer {
    /// Fails if the format cannot hold the layout.
    pub fn new(file: File, encoding: Encoding, layout: Layout) -> Result<Self> {
        Ok(match encoding {
            Encoding::FloatWav => Self::Wav(WavWriter::new(file, layout, wav::FLOAT_BITS)?),
            Encoding::Wav { bits } => Self::Wav(WavWriter::new(file, layout, bits)?),
            Encoding::Flac { bits } => {
                let Layout { rate, channels, mask } = layout;
                ensure!(
                    channels <= MAX_FLAC_CHANNELS,
                    "FLAC holds at most 8 channels, not {channels}"
                );
                let mut options = Options::default();
                if channels > 2 {
                    options =
                        options.tag("WAVEFORMATEXTENSIBLE_CHANNEL_MASK", format!("0x{mask:04X}"));
                }
                let (file, count) = (BufWriter::new(file), channels as u8);
                let writer = FlacSampleWriter::new(file, options, rate, bits.into(), count, None)?;
                Self::Flac(writer.into())
            }
        })
    }

    /// Takes interleaved integers, or the bits of floats.
    pub fn write(&mut self, samples: &[i32]) -> Result<()> {
        match self {
            Self::Wav(writer) => Ok(writer.write(samples)?),
            Self::Flac(writer) => Ok(writer.write(samples)?),
        }
    }

    /// Completes the file.
    pub fn finish(self) -> Result<()> {
        match self {
            Self::Wav(writer) => Ok(writer.finish()?.flush()?),
            Self::Flac(writer) => Ok(writer.finalize()?),
        }
    }
}
