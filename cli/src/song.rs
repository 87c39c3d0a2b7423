//! An input file.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Result, anyhow, ensure};
use descant_split::{Identity, Memory, Origin};

use crate::{interrupt, parallel};

pub struct Song {
    pub path: PathBuf,
    /// Its folder under the one that was given.
    pub folder: PathBuf,
    /// Its file's name, without the extension.
    pub name: OsString,
    pub bytes: u64,
    /// As in [`Origin::place`].
    pub place: u64,
    identity: OnceLock<Result<Identity>>,
}

impl Song {
    pub fn new(path: &Path, folder: PathBuf) -> Result<Self> {
        let metadata = path.metadata()?;
        ensure!(metadata.is_file(), "it is not a file or a folder");
        // The stem of `...wav` is `..`, which would lead out of the output folder.
        let is_plain =
            |stem: &&_| matches!(Path::new(stem).components().next(), Some(Component::Normal(_)));
        let name = path.file_stem().filter(is_plain).or(path.file_name()).unwrap_or_default();
        Ok(Self {
            path: path.into(),
            folder,
            name: name.into(),
            bytes: metadata.len(),
            place: Origin::place_of(path)?,
            identity: OnceLock::new(),
        })
    }

    /// The first call may decode the whole file.
    pub fn identity(&self, memory: &Memory) -> Result<Identity> {
        let find = || parallel::guarded(|| Identity::of(&self.path, memory, &interrupt::check));
        self.identity.get_or_init(find).as_ref().copied().map_err(|error| anyhow!("{error:#}"))
    }
}
