//! Cuts excerpts from a song, and writes them.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use descant_audio::wav::WavWriter;
use descant_audio::{Layout, Reader};

/// A song gives few excerpts, because the trainer holds them all in memory.
const MOST_EXCERPTS: usize = 3;
const EXCERPT_SECONDS: usize = 30;
const SHORTEST_SECONDS: usize = 2;
const LONGEST_SECONDS: usize = 3600;

/// Stereo audio.
pub struct Excerpt {
    pub rate: u32,
    pub channels: [Vec<f32>; 2],
}

impl Excerpt {
    fn len(&self) -> usize {
        self.channels[0].len()
    }

    fn part(&self, samples: Range<usize>) -> Self {
        let channels = self.channels.each_ref().map(|channel| channel[samples.clone()].to_vec());
        Self { rate: self.rate, channels }
    }

    /// The middle `seconds`, or all of a shorter excerpt.
    pub fn middle(&self, seconds: usize) -> Self {
        let spare = self.len().saturating_sub(seconds * self.rate as usize) / 2;
        self.part(spare..self.len() - spare)
    }

    /// Writes a 16-bit WAV file with its peak just below full scale.
    pub fn write(&self, path: &Path) -> Result<()> {
        let peak = self.channels.iter().flatten().fold(1e-9, |peak: f32, x| peak.max(x.abs()));
        let pairs = self.channels[0].iter().zip(&self.channels[1]);
        let samples = pairs.flat_map(|(left, right)| [left, right]);
        let samples: Vec<i32> = samples.map(|x| (30_000.0 * x / peak).round() as i32).collect();
        let write = || {
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            let layout = Layout { rate: self.rate, channels: 2, mask: 0b11 };
            let mut writer = WavWriter::new(File::create(path)?, layout, 16)?;
            writer.write(&samples)?;
            writer.finish().map(drop)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}

/// Excerpts spread evenly over the song. Surround sound is mixed down.
pub fn of_song(path: &Path) -> Result<Vec<Excerpt>> {
    let mut reader = Reader::open(path)?;
    let layout = reader.layout();
    let (rate, gains) = (layout.rate as usize, layout.stereo_gains());
    let mut song = Excerpt { rate: layout.rate, channels: Default::default() };
    let (mut block, mut more) = (vec![Vec::new(); layout.channels], true);
    while more {
        more = reader.read(&mut block)?;
        for (side, channel) in song.channels.iter_mut().enumerate() {
            let mix = |at: usize| block.iter().zip(&gains).map(move |(x, to)| x[at] * to[side]);
            channel.extend((0..block[0].len()).map(|at| mix(at).sum::<f32>()));
        }
        ensure!(song.len() <= LONGEST_SECONDS * rate, "it is over an hour long");
    }
    ensure!(song.len() >= SHORTEST_SECONDS * rate, "it is under {SHORTEST_SECONDS} s long");
    let count = (song.len() / (EXCERPT_SECONDS * rate)).clamp(1, MOST_EXCERPTS);
    let length = song.len() / count;
    let excerpt = |index| song.part(index * length..(index + 1) * length).middle(EXCERPT_SECONDS);
    Ok((0..count).map(excerpt).collect())
}
