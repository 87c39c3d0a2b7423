//! Writes the stems, so that they add up at any depth.

use std::fs::File;

use anyhow::{Context, Result};
use descant_audio::{Encoding, Layout, Tags, Writer};

use crate::levels::Levels;
use crate::stem::{Estimates, Stem};

pub struct Stems {
    /// Each with the error message for a failed write.
    writers: Vec<(Stem, Writer, String)>,
    encoding: Encoding,
    levels: Option<Levels>,
    /// The input whose vocals have not come yet.
    waiting: Vec<Vec<f32>>,
    /// For each writer.
    interleaved: Vec<Vec<i32>>,
    clipped: u64,
}

/// Samples of a channel that are converted at a time.
const BLOCK: usize = 4096;

impl Stems {
    /// Each file comes with its stem, and with the error message for a failed write.
    pub fn new(
        files: Vec<(Stem, File, String)>,
        (encoding, levels): (Encoding, Option<Levels>),
        layout: Layout,
        tags: &Tags,
    ) -> Result<Self> {
        let writer = |(stem, file, failure): (Stem, File, String)| {
            let writer = Writer::new(file, encoding, layout, tags);
            Ok((stem, writer.with_context(|| failure.clone())?, failure))
        };
        Ok(Self {
            interleaved: vec![Vec::new(); files.len()],
            writers: files.into_iter().map(writer).collect::<Result<_>>()?,
            encoding,
            levels,
            waiting: vec![Vec::new(); layout.channels],
            clipped: 0,
        })
    }

    /// Takes the newest input, and the estimates that follow those given before.
    pub fn write(&mut self, input: &[Vec<f32>], estimates: &Estimates) -> Result<()> {
        self.waiting.iter_mut().zip(input).for_each(|(waiting, input)| waiting.extend(input));
        let (channels, length) = (input.len(), estimates[0][0].len());
        let has = |kind: fn(Stem) -> bool| self.writers.iter().any(|(stem, ..)| kind(*stem));
        let has_parts = [has(Stem::is_part_of_vocals), has(Stem::is_part_of_accompaniment)];
        let has_stems = has(|stem| stem != Stem::Mix);
        let (mut encoded, mut clips) = ([[0; BLOCK]; Stem::Mix as usize + 1], [false; BLOCK]);
        for start in (0..length).step_by(BLOCK) {
            let count = BLOCK.min(length - start);
            self.interleaved.iter_mut().for_each(|samples| samples.resize(count * channels, 0));
            for (channel, waiting) in self.waiting.iter().enumerate() {
                let input = &waiting[start..][..count];
                let [a, b, c, d] = estimates.each_ref().map(|it| &it[channel][start..][..count]);
                let heard = |index: usize| [a[index], b[index], c[index], d[index]];
                for index in 0..count {
                    let (all, is_clipped) =
                        encode(self.encoding, input[index], heard(index), has_parts);
                    encoded.iter_mut().zip(all).for_each(|(stem, sample)| stem[index] = sample);
                    clips[index] = is_clipped && has_stems;
                }
                if let Some(levels) = self.levels {
                    for index in 0..count {
                        let mix =
                            encode_alone(self.encoding, levels.mix(input[index], heard(index)));
                        encoded[Stem::Mix as usize][index] = mix.0;
                        clips[index] |= mix.1;
                    }
                }
                self.clipped += clips[..count].iter().filter(|&&clips| clips).count() as u64;
                for ((stem, ..), samples) in self.writers.iter().zip(&mut self.interleaved) {
                    let frames = samples.chunks_exact_mut(channels).zip(&encoded[*stem as usize]);
                    frames.for_each(|(frame, &sample)| frame[channel] = sample);
                }
            }
            for ((_, writer, failure), samples) in self.writers.iter_mut().zip(&self.interleaved) {
                writer.write(samples).with_context(|| failure.clone())?;
            }
        }
        self.waiting.iter_mut().for_each(|waiting| drop(waiting.drain(..length)));
        Ok(())
    }

    /// Returns at how many samples a stem did not fit its integers.
    pub fn finish(self) -> Result<u64> {
        for (_, writer, failure) in self.writers {
            writer.finish().context(failure)?;
        }
        Ok(self.clipped)
    }
}

/// Says so if the format cannot hold the song's rate or channels, or if samples were `clipped`.
pub fn write_warnings(encoding: Encoding, layout: Layout, clipped: u64) -> Vec<String> {
    let (rate, channels) = encoding.written(layout);
    let changes = [
        (rate != layout.rate).then(|| format!("resampled from {} to {rate} Hz", layout.rate)),
        (channels != layout.channels)
            .then(|| format!("mixed down from {} channels to stereo", layout.channels)),
    ];
    let changes: Vec<_> = changes.into_iter().flatten().collect();
    let warnings = [
        (!changes.is_empty()).then(|| format!("for MP3, the stems are {}", changes.join(" and "))),
        (clipped > 0).then(|| {
            format!("the stems clip at {clipped} samples; floating-point WAV, the default, does not clip")
        }),
    ];
    warnings.into_iter().flatten().collect()
}

/// A sample that need not add up with others, and whether it did not fit its integer.
fn encode_alone(encoding: Encoding, sample: f32) -> (i32, bool) {
    let ([own, ..], is_clipped) = encode(encoding, sample, [sample; 4], [false; 2]);
    (own, is_clipped)
}

/// One sample of every [`Stem`] but the mix, in that order, and whether one of them did not fit its
/// integer. `has_parts` says whether the parts of the vocals, and of the accompaniment, count in that.
#[inline(always)]
fn encode(encoding: Encoding, mix: f32, heard: [f32; 4], has_parts: [bool; 2]) -> ([i32; 7], bool) {
    let (Encoding::Wav { bits } | Encoding::Flac { bits }) = encoding else {
        let ([vocals, lead, drums, bass], rest) = (heard, mix - heard[0]);
        let stems = [vocals, rest, lead, vocals - lead, drums, bass, rest - drums - bass];
        return (stems.map(|sample| sample.to_bits().cast_signed()), false);
    };
    let scale = 1_i64 << (bits - 1);
    let round = |sample: f32| (sample * scale as f32).round() as i64;
    let ([vocals, rest], vocals_clip) = divide(round(mix), round(heard[0]), scale);
    let ([lead, backing], lead_clips) = divide(vocals, round(heard[1]), scale);
    let ([drums, pitched], drums_clip) = divide(rest, round(heard[2]), scale);
    let ([bass, other], bass_clips) = divide(pitched, round(heard[3]), scale);
    let parts_clip = (has_parts[0] && lead_clips) || (has_parts[1] && (drums_clip || bass_clips));
    let stems = [vocals, rest, lead, backing, drums, bass, other];
    (stems.map(|sample| sample as i32), vocals_clip || parts_clip)
}

/// A part and the rest of a whole, each from `-scale` to below `scale`. What does not fit one goes
/// to the other, so that they still sum to the whole.
fn divide(whole: i64, part: i64, scale: i64) -> ([i64; 2], bool) {
    let (low, high) = (-scale, scale - 1);
    let rest = whole.saturating_sub(part).clamp(low, high);
    let fitted = (whole - rest).clamp(low, high);
    let rest = (whole - fitted).clamp(low, high);
    ([fitted, rest], fitted != part || fitted + rest != whole)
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
            let (all, is_clipped) = encode(Encoding::Wav { bits: 16 }, mix, [voice; 4], [false; 2]);
            assert_eq!(([all[0], all[1]], u8::from(is_clipped)), (stems, clips));
        }
        let flac = Encoding::Flac { bits: 16 };
        let parted = encode(flac, 0.5, [0.75, 1.25, 0.5, -0.25], [true; 2]);
        assert_eq!(parted, ([24576, -8192, 32767, -8191, 16384, -8192, -16384], true));
        let [unwritten, written] =
            [false, true].map(|parts| encode(flac, 0.5, [0.0, 0.0, 1.25, 0.0], [true, parts]));
        assert!(written.0[4..] == [32767, 0, -16383] && written.1 && !unwritten.1);
    }
}
