//! One song, streamed from its file to its results.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use descant_audio::{Encoding, Reader};
use descant_engine::{Output, Settings, export};

use crate::arguments::Options;
use crate::front_channels::FrontChannels;
use crate::inputs::Song;
use crate::networks::Networks;
use crate::results::{self, Results};
use crate::write::Stems;
use crate::{interrupt, plot};

/// What is the same for every song.
pub struct Job<'a> {
    pub options: &'a Options,
    pub encoding: Encoding,
    pub networks: &'a Networks,
}

/// What a song turned out to be.
pub struct Summary {
    pub folder: PathBuf,
    pub rate: u32,
    pub channels: usize,
    pub samples: u64,
    pub sung_seconds: f64,
    pub notes: usize,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

impl Job<'_> {
    /// `progress` is told the share that is done, 0 to 1.
    pub fn split(&self, song: &Song, progress: &mut impl FnMut(f64)) -> Result<Summary> {
        interrupt::check()?;
        let mut reader = Reader::open(&song.path)?;
        let layout = reader.layout();
        let wanted = self.options.stems();
        let files = wanted.iter().map(|&stem| stem.file_name(self.encoding));
        let results = Results::begin(self.options.out.join(&song.name), files, self.options.force)?;
        let replaces_input = results.replaces(&song.path);
        ensure!(!replaces_input, "its results would replace it; choose another --out");
        let mut stems = Stems::create(&results, &wanted, self.encoding, layout)?;
        let mut settings = Settings::default();
        settings.harmony = self.options.harmony;
        let mut front_channels = FrontChannels::new(self.networks, layout, settings)?;

        let mut block = vec![Vec::new(); layout.channels];
        let mut more = true;
        while more {
            interrupt::check()?;
            more = reader.read(&mut block)?;
            front_channels.process(&block)?;
            if !more {
                ensure!(reader.samples() > 0, "it holds no audio");
                front_channels.finish()?;
            }
            stems.write(&block, &front_channels.take_voices())?;
            progress(reader.progress());
        }
        let (clipped, samples) = (stems.finish()?, reader.samples());
        let score = front_channels.into_score();
        write_score(&results, &score, &song.name.to_string_lossy(), samples, layout.rate.into())?;

        let mut warnings = reader.warnings();
        if clipped > 0 {
            warnings.push(format!(
                "the stems clip at {clipped} samples; floating-point WAV, the default, does not clip"
            ));
        }
        let sung = score.pitch.iter().filter(|point| point.frequency > 0.0).count();
        let sung_seconds =
            sung as f64 / score.pitch.len() as f64 * samples as f64 / f64::from(layout.rate);
        interrupt::check()?;
        Ok(Summary {
            folder: results.publish()?,
            rate: layout.rate,
            channels: layout.channels,
            samples,
            sung_seconds: (sung_seconds * 100.0).round() / 100.0,
            notes: score.notes.len(),
            clipped,
            warnings,
        })
    }
}

fn write_score(
    results: &Results,
    score: &Output,
    title: &str,
    samples: u64,
    rate: f64,
) -> Result<()> {
    let Output { pitch, notes, .. } = score;
    results.write(results::PITCH_TABLE, |file| export::pitch_csv(file, pitch, rate))?;
    results.write(results::NOTE_TABLE, |file| export::notes_csv(file, notes, rate))?;
    results
        .write(results::MIDI, |file| export::midi(file, notes, pitch, rate, Default::default()))?;
    results.write(results::PLOT, |file| plot::write(file, title, score, samples, rate))
}
