//! One song, streamed from its file to its results.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use descant_audio::{Encoding, Reader, Tags};
use descant_engine::export;
use descant_notes::Found;
use descant_publish::Publication;
use descant_split::{Channels, Identifier, Memory, Networks, Origin, Stems, write_warnings};

use crate::arguments::Options;
use crate::delivery::Delivery;
use crate::plan::Task;
use crate::results::Output;
use crate::song::Song;
use crate::transcription::Transcription;
use crate::{interrupt, plot};

/// A loud master decodes with peaks up to this. A floating-point file with higher ones has not clipped.
const MASTERED_PEAK: f32 = 1.5;

/// What is the same for every song.
pub struct Job<'a> {
    pub options: &'a Options,
    pub networks: &'a Networks,
    pub memory: &'a Memory,
}

/// What a song turned out to be.
pub struct Summary {
    pub rate: u32,
    pub channels: usize,
    pub samples: u64,
    /// The sung seconds and the number of notes, unless the pitch was not asked for.
    pub singing: Option<(f64, usize)>,
    pub found: Found,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

impl Job<'_> {
    /// `progress` is told the share that is done, 0 to 1.
    pub fn split(
        &self,
        song: &Song,
        task: &Task,
        progress: &mut impl FnMut(f64),
    ) -> Result<Summary> {
        let (mut reader, options) = (Reader::open(&song.path)?, self.options);
        let (layout, encoding, results) =
            (reader.layout(), options.encoding(), Delivery::begin(task)?);
        let mut identifier = Identifier::new(&song.path, layout)?;
        let mut tags = Tags::read(&song.path);
        tags.software = Origin::blank_tag();
        let wanted =
            || results.wanted().filter_map(|(output, path, set)| Some((output.stem()?, path, set)));
        let files = wanted().map(|(stem, path, set)| {
            Ok((stem, set.create(path)?, Publication::cannot_write(path)))
        });
        let files = files.collect::<Result<_>>()?;
        let mut stems = Stems::new(files, (encoding, options.mix), layout, &tags)?;
        let mut channels = Channels::new(self.networks, layout, options.settings())?;

        let (mut block, mut more, mut clipped_in_input) =
            (vec![Vec::new(); layout.channels], true, 0);
        while more {
            interrupt::check()?;
            more = reader.read(&mut block)?;
            identifier.push(&block);
            clipped_in_input += count_in(&block, 1.0..MASTERED_PEAK);
            channels.process(&block)?;
            if !more {
                ensure!(reader.samples() > 0, "it holds no audio");
                channels.finish()?;
            }
            stems.write(&block, &channels.take_estimates())?;
            progress(reader.progress());
        }
        let (mut clipped, samples) = (stems.finish()?, reader.samples());
        let origin = Origin::tag(identifier.finish(self.memory, &interrupt::check)?, song.place);
        for (_, path, set) in wanted() {
            Origin::fill_in(set.unpublished(path)?, &origin)
                .with_context(|| Publication::cannot_write(path))?;
        }
        if let Encoding::Mp3 { .. } = encoding {
            // The encoding itself raises peaks, so only the decoded file tells.
            for (_, path, set) in wanted() {
                let in_stem = count_clipped(set.unpublished(path)?)?;
                clipped += if in_stem > clipped_in_input { in_stem } else { 0 };
            }
        }
        let (rate, title) = (f64::from(layout.rate), song.name.to_string_lossy());
        let sung = Transcription::new(channels.into_score(), rate, &options.notes);
        let (pitch, notes, found) = (&sung.score.pitch, &sung.score.notes, sung.found);
        results.write(Output::PitchTable, |file| export::pitch_csv(file, pitch, rate))?;
        results.write(Output::NoteTable, |file| sung.write_table(file))?;
        results.write(Output::Midi, |file| sung.write_midi(file))?;
        results.write(Output::Plot, |file| {
            plot::write(file, (&title, &origin), &sung, samples, rate)
        })?;
        interrupt::check()?;
        let mut warnings = [reader.warnings(), results.finish(self.memory)?].concat();
        warnings.extend(write_warnings(encoding, layout, clipped));
        warnings.extend(tags.warnings(encoding));
        warnings.extend(sung.warnings());
        let voiced = pitch.iter().filter(|point| point.frequency > 0.0).count();
        let sung_seconds = voiced as f64 / pitch.len() as f64 * samples as f64 / rate;
        let singing =
            (!pitch.is_empty()).then(|| ((sung_seconds * 100.0).round() / 100.0, notes.len()));
        Ok(Summary {
            rate: layout.rate,
            channels: layout.channels,
            samples,
            singing,
            found,
            clipped,
            warnings,
        })
    }
}

fn count_in(block: &[Vec<f32>], magnitudes: Range<f32>) -> u64 {
    block.iter().flatten().filter(|sample| magnitudes.contains(&sample.abs())).count() as u64
}

fn count_clipped(path: &Path) -> Result<u64> {
    let mut reader = Reader::open(path)?;
    let (mut block, mut count, mut more) = (vec![Vec::new(); reader.layout().channels], 0, true);
    while more {
        more = reader.read(&mut block)?;
        count += count_in(&block, 1.0..f32::INFINITY);
    }
    Ok(count)
}
