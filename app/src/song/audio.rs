//! A song's samples, and how far they have come.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use anyhow::Result;
use descant_audio::Layout;
use descant_split::{Estimates, Stem};

use super::file::SongFile;
use super::samples::SampleFile;
use crate::store::Entry;

/// Of the mix, and of each of [`Stem::ESTIMATED`].
pub type Checksums = (u64, [u64; 4]);

pub struct Song {
    pub file: SongFile,
    pub layout: Layout,
    pub(super) entry: Entry,
    /// In frames, as the file's header gives it.
    estimate: u64,
    pub(super) decoded: AtomicU64,
    pub(super) separated: AtomicU64,
    is_decoded: AtomicBool,
    /// They are set when the split is finished.
    pub(super) checksums: OnceLock<Checksums>,
}

/// One thread's handles on the files.
pub struct SongReader {
    pub(super) mix: SampleFile,
    /// One for each of [`Stem::ESTIMATED`].
    pub(super) stems: [SampleFile; 4],
}

impl SongReader {
    pub fn mix(&mut self, frames: Range<u64>) -> Result<Vec<Vec<f32>>> {
        self.mix.read(frames)
    }

    pub fn estimates(&mut self, frames: Range<u64>) -> Result<Estimates> {
        let [vocals, lead, drums, bass] = self.stems.each_mut().map(|it| it.read(frames.clone()));
        Ok([vocals?, lead?, drums?, bass?])
    }
}

impl Song {
    pub(super) fn new(file: SongFile, layout: Layout, entry: Entry, estimate: u64) -> Self {
        let (decoded, separated, is_decoded, checksums) = Default::default();
        Self { file, layout, entry, estimate, decoded, separated, is_decoded, checksums }
    }

    pub fn name(&self) -> String {
        self.file.name().to_string_lossy().into_owned()
    }

    pub fn reader(&self) -> Result<SongReader> {
        let open = |stem: Stem| {
            let path = self.entry.folder.join(stem.name()).with_extension("f32");
            SampleFile::open(path, self.layout.channels)
        };
        let [vocals, lead, drums, bass] = Stem::ESTIMATED.map(open);
        Ok(SongReader { mix: open(Stem::Mix)?, stems: [vocals?, lead?, drums?, bass?] })
    }

    /// Whether the cache still holds what the split wrote. If not, the song is discarded from it.
    /// Fails as soon as `keep_going` does.
    pub fn is_intact(&self, keep_going: &dyn Fn() -> Result<()>) -> Result<bool> {
        let mut is_intact = false;
        if let Ok(SongReader { mut mix, stems }) = self.reader() {
            let [a, b, c, d] = stems.map(|mut file| file.read_checksum(keep_going));
            let found = (mix.read_checksum(keep_going)?, [a?, b?, c?, d?]);
            is_intact = self.checksums.get() == Some(&found);
        }
        if !is_intact {
            self.entry.discard();
        }
        Ok(is_intact)
    }

    /// How many frames of the mix can be read.
    pub fn decoded(&self) -> u64 {
        self.decoded.load(Acquire)
    }

    /// How many frames of the stems can be read.
    pub fn separated(&self) -> u64 {
        self.separated.load(Acquire)
    }

    pub(super) fn end_decoding(&self) {
        self.is_decoded.store(true, Release);
    }

    /// The length in frames, once the whole file has been decoded.
    pub fn length(&self) -> Option<u64> {
        self.is_decoded.load(Acquire).then(|| self.decoded())
    }

    pub fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.layout.rate)
    }

    /// In seconds. Until the whole file has been decoded, it is an estimate.
    pub fn duration(&self) -> f64 {
        self.seconds(self.length().unwrap_or(self.estimate.max(self.decoded())))
    }
}
