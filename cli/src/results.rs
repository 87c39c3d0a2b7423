//! A song's folder of results, which appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

pub const PITCH_TABLE: &str = "pitch.csv";
pub const PLOT: &str = "pitch.png";
pub const NOTE_TABLE: &str = "notes.csv";
pub const MIDI: &str = "notes.mid";
const SCORE_FILES: [&str; 4] = [PITCH_TABLE, PLOT, NOTE_TABLE, MIDI];

/// Whether an earlier run wrote `folder`, whose stems are then no songs to split.
pub fn is_result_folder(folder: &Path) -> bool {
    SCORE_FILES.iter().all(|name| folder.join(name).exists())
}

/// Files are written in a hidden folder beside the real one, which is removed unless published.
pub struct Results {
    folder: PathBuf,
    partial: TempDir,
    names: Vec<String>,
    force: bool,
}

impl Results {
    /// `stems` are the names of the audio files.
    pub fn begin(
        folder: PathBuf,
        stems: impl Iterator<Item = String>,
        force: bool,
    ) -> Result<Self> {
        let names = SCORE_FILES.map(String::from).into_iter().chain(stems);
        let out = folder.parent().context("a song's folder lies in the output folder")?;
        let partial = tempfile::Builder::new().prefix(".descant-partial-").tempdir_in(out);
        let partial = partial.with_context(|| format!("cannot write in {}", out.display()))?;
        let results = Self { folder, partial, names: names.collect(), force };
        results.check_paths_are_free()?;
        Ok(results)
    }

    /// Whether publishing would replace the file `path`.
    pub fn replaces(&self, path: &Path) -> bool {
        let (Ok(folder), Ok(path)) = (self.folder.canonicalize(), path.canonicalize()) else {
            return false;
        };
        self.names.iter().any(|name| folder.join(name) == path)
    }

    fn check_paths_are_free(&self) -> Result<()> {
        let exists = |path: &Path| path.symlink_metadata().is_ok();
        if exists(&self.folder) && !self.folder.is_dir() {
            bail!("{} is in the way, and is not a folder", self.folder.display());
        }
        for path in self.names.iter().map(|name| self.folder.join(name)).filter(|path| exists(path))
        {
            ensure!(self.force, "{} exists already; --force replaces it", path.display());
            ensure!(!path.is_dir(), "{} is in the way, and is a folder", path.display());
        }
        Ok(())
    }

    pub fn cannot_write(&self, name: &str) -> String {
        format!("cannot write {}", self.folder.join(name).display())
    }

    pub fn create(&self, name: &str) -> Result<File> {
        File::create(self.partial.path().join(name)).with_context(|| self.cannot_write(name))
    }

    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let mut file = BufWriter::new(self.create(name)?);
        fill(&mut file).and_then(|()| file.flush()).with_context(|| self.cannot_write(name))
    }

    /// Moves the files into place, and returns their folder. The user's own files in it stay.
    pub fn publish(mut self) -> Result<PathBuf> {
        self.check_paths_are_free()?;
        if self.folder.exists() {
            for name in &self.names {
                let moved = fs::rename(self.partial.path().join(name), self.folder.join(name));
                moved.with_context(|| self.cannot_write(name))?;
            }
        } else {
            fs::rename(&self.partial, &self.folder).with_context(|| self.cannot_write(""))?;
            self.partial.disable_cleanup(true);
        }
        Ok(self.folder)
    }
}
