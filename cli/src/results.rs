//! A song's result files, each of which appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use descant_audio::Encoding;
use descant_split::Stem;
use tempfile::TempDir;

const PARTIAL: &str = ".descant-partial-";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    Stem(Stem),
    PitchTable,
    Plot,
    NoteTable,
    Midi,
}

impl Output {
    pub const OF_PITCH: [Self; 4] = [Self::PitchTable, Self::Plot, Self::NoteTable, Self::Midi];

    /// What stands for `{stem}` in its path, and its extension.
    pub fn name(self, encoding: Encoding) -> (String, &'static str) {
        match self {
            Self::Stem(stem) => (stem.name(), encoding.extension()),
            Self::PitchTable => ("pitch".into(), "csv"),
            Self::Plot => ("pitch".into(), "png"),
            Self::NoteTable => ("notes".into(), "csv"),
            Self::Midi => ("notes".into(), "mid"),
        }
    }
}

/// Whether an earlier run wrote `folder`, whose stems are then no songs to split.
pub fn is_result_folder(folder: &Path) -> bool {
    let names = Output::OF_PITCH.map(|output| output.name(Encoding::FloatWav));
    names.iter().all(|(name, extension)| folder.join(name).with_extension(extension).exists())
}

pub fn is_partial(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(PARTIAL.as_bytes()))
}

/// Removes what killed runs have left in `out`. A run that is alive holds its folder's lock.
pub fn remove_abandoned(out: &Path) {
    let folders = out.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    for folder in folders.filter(|path| is_partial(path)) {
        let lock = File::options().write(true).open(folder.join("lock"));
        // The lock file is empty until its run has locked it.
        let is_free =
            |lock: File| lock.metadata().is_ok_and(|it| it.len() > 0) && lock.try_lock().is_ok();
        if lock.is_ok_and(is_free) {
            let _ = fs::remove_dir_all(folder);
        }
    }
}

/// Files are written in a hidden folder in `--out`, and then moved into place.
pub struct Results<'a> {
    outputs: &'a [(Output, PathBuf)],
    force: bool,
    // Before the folder, because Windows removes no folder that has an open file.
    _lock: File,
    partial: TempDir,
}

impl<'a> Results<'a> {
    pub fn begin(out: &Path, outputs: &'a [(Output, PathBuf)], force: bool) -> Result<Self> {
        let create = || -> io::Result<Self> {
            let partial = tempfile::Builder::new().prefix(PARTIAL).tempdir_in(out)?;
            let mut lock = File::create(partial.path().join("lock"))?;
            // Where the file system has no locks, the folder is never taken for abandoned.
            if lock.try_lock().is_ok() {
                lock.write_all(b"locked")?;
            }
            Ok(Self { outputs, force, _lock: lock, partial })
        };
        let results = create().with_context(|| format!("cannot write in {}", out.display()))?;
        results.check_paths_are_free()?;
        Ok(results)
    }

    fn check_paths_are_free(&self) -> Result<()> {
        let exists = |path: &Path| path.symlink_metadata().is_ok();
        for (_, path) in self.outputs {
            if let Some(file) = path.ancestors().skip(1).find(|it| exists(it) && !it.is_dir()) {
                bail!("{} is in the way, and is not a folder", file.display());
            }
            ensure!(!path.is_dir(), "{} is in the way, and is a folder", path.display());
            let advice = "--force replaces it, and --skip-existing leaves it";
            ensure!(self.force || !exists(path), "{} exists already; {advice}", path.display());
        }
        Ok(())
    }

    fn destination(&self, output: Output) -> Option<&Path> {
        self.outputs.iter().find(|(it, _)| *it == output).map(|(_, path)| &**path)
    }

    /// Where `output` is until it is published.
    pub fn unpublished(&self, output: Output) -> PathBuf {
        self.partial.path().join(format!("{output:?}"))
    }

    pub fn cannot_write(&self, output: Output) -> String {
        format!(
            "cannot write {}",
            self.destination(output).unwrap_or(self.partial.path()).display()
        )
    }

    pub fn create(&self, output: Output) -> Result<File> {
        File::create(self.unpublished(output)).with_context(|| self.cannot_write(output))
    }

    /// Does nothing for an output that is not wanted.
    pub fn write(
        &self,
        output: Output,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        if self.destination(output).is_none() {
            return Ok(());
        }
        let mut file = BufWriter::new(self.create(output)?);
        fill(&mut file).and_then(|()| file.flush()).with_context(|| self.cannot_write(output))
    }

    /// Moves the files into place, the stems first, as they say whose results these are.
    pub fn publish(self) -> Result<()> {
        self.check_paths_are_free()?;
        for &(output, ref path) in self.outputs {
            let made = path.parent().map_or(Ok(()), fs::create_dir_all);
            made.and_then(|()| self.put(&self.unpublished(output), path))
                .with_context(|| self.cannot_write(output))?;
        }
        Ok(())
    }

    fn put(&self, from: &Path, to: &Path) -> io::Result<()> {
        // Unlike a rename, a link fails if another run has just written the same file.
        match (!self.force).then(|| fs::hard_link(from, to)) {
            Some(Err(error)) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
            Some(Ok(())) => Ok(()),
            // Not every file system has links.
            _ => fs::rename(from, to),
        }
    }
}
