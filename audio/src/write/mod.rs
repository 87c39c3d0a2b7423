//! Writes a stream in any of the output formats.

mod encoding;
mod flac;
mod mp3;

use std::fs::File;
use std::io::Write;

use anyhow::Result;

use crate::wav::{self, WavWriter};
use crate::{Layout, Tags};
pub use encoding::Encoding;
use flac::FlacWriter;
pub use mp3::BITRATES as MP3_BITRATES;
use mp3::Mp3Writer;

/// A file that is being written.
#[allow(missing_docs, reason = "the names say all")]
pub enum Writer {
    Wav(WavWriter<File>),
    Flac(Box<FlacWriter>),
    Mp3(Box<Mp3Writer>),
}

impl Writer {
    /// Fails if the format cannot hold the layout.
    pub fn new(file: File, encoding: Encoding, layout: Layout, tags: &Tags) -> Result<Self> {
        let wav = |file, bits| {
            anyhow::Ok(Self::Wav(WavWriter::with_tags(
                file,
                layout,
                bits,
                tags.wav_chunks(layout),
            )?))
        };
        Ok(match encoding {
            Encoding::FloatWav => wav(file, wav::FLOAT_BITS)?,
            Encoding::Wav { bits } => wav(file, bits)?,
            Encoding::Mp3 { kilobits } => {
                Self::Mp3(Mp3Writer::new(file, layout, kilobits, &tags.id3())?.into())
            }
            Encoding::Flac { bits } => {
                Self::Flac(flac::writer(file, layout, bits, tags.flac_blocks(layout))?.into())
            }
        })
    }

    /// Takes interleaved integers, or for `FloatWav` and `Mp3` the bits of floats.
    pub fn write(&mut self, samples: &[i32]) -> Result<()> {
        match self {
            Self::Wav(writer) => Ok(writer.write(samples)?),
            Self::Flac(writer) => Ok(writer.write(samples)?),
            Self::Mp3(writer) => writer.write(samples),
        }
    }

    /// Completes the file.
    pub fn finish(self) -> Result<()> {
        match self {
            Self::Wav(writer) => Ok(writer.finish()?.flush()?),
            Self::Flac(writer) => Ok(writer.finalize()?),
            Self::Mp3(writer) => writer.finish(),
        }
    }
}
