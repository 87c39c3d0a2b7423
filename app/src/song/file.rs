//! What is known of a song's file. It is all read when the song is opened, because the file may be
//! moved or replaced afterwards.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Result, ensure};
use descant_audio::Tags;
use descant_split::{Identity, Memory, Origin};

#[derive(Clone)]
pub struct SongFile {
    pub path: PathBuf,
    pub identity: Identity,
    /// Its [`Identity::of_version_1`].
    pub pieces: u64,
    /// For its stems: its own tags, and the one that names their origin.
    pub tags: Tags,
    state: Option<(u64, SystemTime)>,
}

/// A file's length and the time of its last change.
fn state(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl SongFile {
    /// Fails as soon as `keep_going` does.
    pub fn read(path: &Path, memory: &Memory, keep_going: &dyn Fn() -> Result<()>) -> Result<Self> {
        ensure!(path.metadata()?.is_file(), "it is not a file");
        let (state, identity) = (state(path), Identity::of(path, memory, keep_going)?);
        let (pieces, mut tags) = (Identity::of_version_1(path)?, Tags::read(path));
        tags.software = Origin::tag(identity, Origin::place_of(path)?);
        Ok(Self { path: path.into(), identity, pieces, tags, state })
    }

    /// Without its extension.
    pub fn name(&self) -> &OsStr {
        self.path.file_stem().unwrap_or_default()
    }

    /// Fails if what was decoded since [`Self::read`] may be other audio than the identity's, as
    /// when a DAW is still writing the file.
    pub fn check_is_unchanged(&self) -> Result<()> {
        let is_unchanged = state(&self.path).is_none_or(|now| Some(now) == self.state);
        ensure!(is_unchanged, "it changed while it was being read");
        Ok(())
    }
}
