//! Judges stems by their sound: whether one is whole, and whether those whose tags do not tell can
//! have come from a song.

use std::path::Path;

use anyhow::Result;
use descant_audio::Reader;

use crate::memory::Memory;

const WHOLENESS: &str = "wholeness";
const BLOCK_SECONDS: f64 = 0.25;

/// A file that is read in blocks of a chosen length.
struct Blocks {
    reader: Reader,
    waiting: Vec<Vec<f32>>,
    has_more: bool,
}

impl Blocks {
    fn open(path: &Path) -> Result<Self> {
        let reader = Reader::open(path)?;
        Ok(Self { waiting: vec![Vec::new(); reader.layout().channels], reader, has_more: true })
    }

    /// The next `length` samples of one channel after the other. There are fewer at the end.
    fn next(&mut self, length: usize) -> Result<Vec<f32>> {
        let mut block = vec![Vec::new(); self.waiting.len()];
        while self.has_more && self.waiting[0].len() < length {
            self.has_more = self.reader.read(&mut block)?;
            self.waiting.iter_mut().zip(&block).for_each(|(waiting, new)| waiting.extend(new));
        }
        let length = length.min(self.waiting[0].len());
        Ok(self.waiting.iter_mut().flat_map(|channel| channel.drain(..length)).collect())
    }

    /// Reads on to the end, and returns the file's length in seconds.
    fn finish(&mut self) -> Result<f64> {
        let mut block = vec![Vec::new(); self.waiting.len()];
        while self.has_more {
            self.has_more = self.reader.read(&mut block)?;
        }
        Ok(self.reader.samples() as f64 / f64::from(self.reader.layout().rate))
    }
}

/// Whether a stem can be read to the end that its header promises.
pub fn is_whole(stem: &Path, memory: &Memory) -> Result<bool> {
    let find = || {
        // A file that cannot be opened at all is an error, and not a damaged stem to be replaced.
        std::fs::File::open(stem)?;
        let is_whole = Blocks::open(stem)
            .and_then(|mut file| Ok(file.finish()? > 0.0 && file.reader.warnings().is_empty()));
        Ok([is_whole.unwrap_or(false).into(); 4])
    };
    Ok(memory.recall(WHOLENESS, &[stem], find)?[0] == 1)
}

/// Spares [`is_whole`] the reading of a stem that has just been published.
pub fn note_whole(stem: &Path, memory: &Memory) {
    memory.note(WHOLENESS, stem, [1; 4]);
}

/// How the sum of some stems compares with a song.
#[derive(Clone, Copy, Debug)]
pub enum Likeness {
    OtherLength,
    /// They are equally long, but their rates or channels differ, as an MP3's can.
    OtherLayout,
    /// The power of the song without the stems, relative to the song's: in all, and in the worst
    /// quarter of a second.
    Remainder {
        overall: f64,
        worst: f64,
    },
}

impl Likeness {
    pub fn of(song: &Path, stems: &[&Path], memory: &Memory) -> Result<Self> {
        let find = || {
            Ok(match compare(song, stems)? {
                Self::OtherLength => [0; 4],
                Self::OtherLayout => [1; 4],
                Self::Remainder { overall, worst } => [2, overall.to_bits(), worst.to_bits(), 0],
            })
        };
        Ok(match memory.recall("likeness", &[&[song], stems].concat(), find)? {
            [0, ..] => Self::OtherLength,
            [1, ..] => Self::OtherLayout,
            [_, overall, worst, _] => {
                Self::Remainder { overall: f64::from_bits(overall), worst: f64::from_bits(worst) }
            }
        })
    }
}

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample * sample)).sum()
}

fn compare(song: &Path, stems: &[&Path]) -> Result<Likeness> {
    let mut song = Blocks::open(song)?;
    let mut stems: Vec<_> = stems.iter().map(|path| Blocks::open(path)).collect::<Result<_>>()?;
    let shape = |file: &Blocks| (file.reader.layout().rate, file.waiting.len());
    let is_comparable = stems.iter().all(|stem| shape(stem) == shape(&song));
    let length = (BLOCK_SECONDS * f64::from(shape(&song).0)) as usize;
    let mut energies = Vec::new();
    while is_comparable && (song.has_more || !song.waiting[0].is_empty()) {
        let mut block = song.next(length)?;
        let before = energy(&block);
        for stem in &mut stems {
            block.iter_mut().zip(stem.next(length)?).for_each(|(sample, part)| *sample -= part);
        }
        energies.push((before, energy(&block)));
    }
    let seconds = song.finish()?;
    for stem in &mut stems {
        if (stem.finish()? - seconds).abs() > 0.001 {
            return Ok(Likeness::OtherLength);
        }
    }
    if !is_comparable {
        return Ok(Likeness::OtherLayout);
    }
    let (whole, left) =
        energies.iter().fold((1e-12, 0.0), |sums, it| (sums.0 + it.0, sums.1 + it.1));
    // Rounding and an MP3's noise spill into silence, so no block counts as quieter than this.
    let floor = 0.01 * whole / energies.len() as f64;
    let worst = energies.iter().map(|(before, after)| after / (before + floor)).fold(0.0, f64::max);
    Ok(Likeness::Remainder { overall: left / whole, worst })
}
