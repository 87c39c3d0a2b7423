//! Writes the two stems, so that they sum to the input at any depth.

mod wav;

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::{Context, Result, ensure};
use flac_codec::encode::{FlacSampleWriter, Options};

use crate::read::Layout;
use crate::results::{Results, STEMS};
use wav::WavWriter;

const MOST_FLAC_CHANNELS: usize = 8;

/// The stems' format and depth.
#[derive(Clone, Copy)]
pub enum Encoding {
    FloatWav,
    Wav { bits: u16 },
    Flac { bits: u16 },
}

impl Encoding {
    pub fn file_name(self, stem: &str) -> String {
        format!("{stem}.{}", if matches!(self, Self::Flac { .. }) { "flac" } else { "wav" })
    }
}

/// Takes interleaved integers, or the bits of floats.
enum Writer {
    Wav(WavWriter<File>),
    Flac(Box<FlacSampleWriter<BufWriter<File>>>),
}

impl Writer {
    fn new(file: File, encoding: Encoding, layout: Layout) -> Result<Self> {
        Ok(match encoding {
            Encoding::FloatWav => Self::Wav(WavWriter::new(file, layout, wav::FLOAT_BITS)?),
            Encoding::Wav { bits } => Self::Wav(WavWriter::new(file, layout, bits)?),
            Encoding::Flac { bits } => {
                let Layout { rate, channels, mask } = layout;
                ensure!(
                    channels <= MOST_FLAC_CHANNELS,
                    "FLAC holds at most 8 channels, not {channels}"
                );
                let mut options = Options::default();
                if channels > 2 {
                    options =
                        options.tag("WAVEFORMATEXTENSIBLE_CHANNEL_MASK", format!("0x{mask:04X}"));
                }
                let file = BufWriter::new(file);
                Self::Flac(
                    FlacSampleWriter::new(file, options, rate, bits.into(), channels as u8, None)?
                        .into(),
                )
            }
        })
    }

    fn write(&mut self, samples: &[i32]) -> Result<()> {
        match self {
            Self::Wav(writer) => Ok(writer.write(samples)?),
            Self::Flac(writer) => Ok(writer.write(samples)?),
        }
    }

    fn finish(self) -> Result<()> {
        match self {
            Self::Wav(writer) => Ok(writer.finish()?.flush()?),
            Self::Flac(writer) => Ok(writer.finalize()?),
        }
    }
}

pub struct Stems {
    /// Each with what to say if it fails.
    writers: Vec<(Writer, String)>,
    encoding: Encoding,
    /// The input whose vocals have not come yet.
    waiting: Vec<Vec<f32>>,
    interleaved: [Vec<i32>; 2],
    clipped: u64,
}

impl Stems {
    pub fn create(results: &Results, encoding: Encoding, layout: Layout) -> Result<Self> {
        let writer = |stem| {
            let name = encoding.file_name(stem);
            let writer = Writer::new(results.create(&name)?, encoding, layout);
            Ok((writer.with_context(|| results.cannot_write(&name))?, results.cannot_write(&name)))
        };
        Ok(Self {
            writers: STEMS.into_iter().map(writer).collect::<Result<_>>()?,
            encoding,
            waiting: vec![Vec::new(); layout.channels],
            interleaved: Default::default(),
            clipped: 0,
        })
    }

    /// Takes the newest input, and the vocals that follow those given before.
    pub fn write(&mut self, input: &[Vec<f32>], vocals: &[Vec<f32>]) -> Result<()> {
        let channels = vocals.len();
        let [first, second] = &mut self.interleaved;
        first.resize(vocals[0].len() * channels, 0);
        second.resize(first.len(), 0);
        for (channel, (waiting, vocals)) in self.waiting.iter_mut().zip(vocals).enumerate() {
            waiting.extend_from_slice(&input[channel]);
            let frames = first.chunks_exact_mut(channels).zip(second.chunks_exact_mut(channels));
            for ((first, second), (&mix, &voice)) in frames.zip(waiting.iter().zip(vocals)) {
                [first[channel], second[channel]] = match self.encoding {
                    Encoding::FloatWav => [voice, mix - voice].map(|x| x.to_bits().cast_signed()),
                    Encoding::Wav { bits } | Encoding::Flac { bits } => {
                        quantise(mix, voice, bits, &mut self.clipped)
                    }
                };
            }
            waiting.drain(..vocals.len());
        }
        for ((writer, failure), samples) in self.writers.iter_mut().zip(&self.interleaved) {
            writer.write(samples).with_context(|| failure.clone())?;
        }
        Ok(())
    }

    /// Returns at how many samples a stem did not fit its integers.
    pub fn finish(self) -> Result<u64> {
        self.writers
            .into_iter()
            .try_for_each(|(writer, failure)| writer.finish().context(failure))?;
        Ok(self.clipped)
    }
}

/// The vocals and the accompaniment as integers. What does not fit one goes to the other, so that
/// they still sum to the mix.
fn quantise(mix: f32, voice: f32, bits: u16, clipped: &mut u64) -> [i32; 2] {
    let scale = 1_i64 << (bits - 1);
    let (low, high) = (-scale, scale - 1);
    let [mix, voice] = [mix, voice].map(|sample| (sample * scale as f32).round() as i64);
    let rest = mix.saturating_sub(voice).clamp(low, high);
    let fitted = (mix - rest).clamp(low, high);
    let rest = (mix - fitted).clamp(low, high);
    *clipped += u64::from(fitted != voice || fitted + rest != mix);
    [fitted as i32, rest as i32]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_one_stem_cannot_hold_goes_to_the_other() {
        for (mix, voice, stems, clips) in [
            (0.5, 0.25, [8192, 8192], 0),
            (-1.0, 0.0, [0, -32768], 0),
            (0.75, 1.25, [32767, -8191], 1),
            (0.75, -0.5, [-8191, 32767], 1),
            (3.0, 1.5, [32767, 32767], 1),
        ] {
            let mut clipped = 0;
            assert_eq!((quantise(mix, voice, 16, &mut clipped), clipped), (stems, clips));
        }
    }
}
