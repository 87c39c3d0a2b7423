//! A set of files that appear together.
//!
//! Only the standard library renames them. It handles paths past 260 characters on Windows, and
//! needs none of the exclusive renames that macOS refuses on SMB and exFAT.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::partial::Partial;

/// What happens if a file of that name exists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Existing {
    /// It stays, and the publication fails.
    Keep,
    /// The new file takes its place.
    Replace,
}

struct Pending {
    path: PathBuf,
    existing: Existing,
    unpublished: PathBuf,
}

/// Files that are written in a hidden folder, and then all get their names. Dropping it leaves
/// nothing behind.
pub struct Publication {
    files: Vec<Pending>,
    _partials: HashMap<PathBuf, Partial>,
    link: fn(&Path, &Path) -> io::Result<()>,
}

/// Publishes one file.
pub fn write(path: &Path, bytes: &[u8], existing: Existing) -> Result<()> {
    let publication = Publication::begin([(path.into(), existing)])?;
    publication.write(path, bytes)?;
    publication.publish()
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The deepest folder above `path` that exists. It lies on the file system that `path` will.
fn nearest_folder(path: &Path) -> Result<&Path> {
    let folder = path.ancestors().skip(1).find(|it| exists(it)).unwrap_or(Path::new("."));
    ensure!(folder.is_dir(), "{} is in the way, and is not a folder", folder.display());
    Ok(folder)
}

fn check_is_free(path: &Path, existing: Existing) -> Result<()> {
    ensure!(!path.is_dir(), "{} is in the way, and is a folder", path.display());
    ensure!(existing == Existing::Replace || !exists(path), "{} exists already", path.display());
    Ok(())
}

impl Publication {
    /// Fails at once if a path is taken or its folder cannot be written. Folders that are missing
    /// are made when the files are published.
    pub fn begin(paths: impl IntoIterator<Item = (PathBuf, Existing)>) -> Result<Self> {
        let (mut files, mut partials) = (Vec::new(), HashMap::new());
        for (path, existing) in paths {
            let folder = nearest_folder(&path)?;
            check_is_free(&path, existing)?;
            let partial = match partials.entry(folder.to_owned()) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(
                    Partial::create_in(folder)
                        .with_context(|| format!("cannot write in {}", folder.display()))?,
                ),
            };
            let unpublished = partial.path().join(files.len().to_string());
            files.push(Pending { path, existing, unpublished });
        }
        Ok(Self { files, _partials: partials, link: |from, to| fs::hard_link(from, to) })
    }

    /// The message for a failed write to `path`.
    pub fn cannot_write(path: &Path) -> String {
        format!("cannot write {}", path.display())
    }

    /// Where the file that will be `path` lies until it is published.
    pub fn unpublished(&self, path: &Path) -> Result<&Path> {
        let file = self.files.iter().find(|file| file.path == path);
        Ok(&file.with_context(|| Self::cannot_write(path))?.unpublished)
    }

    /// Opens the file that will be `path`. Close it before [`Self::publish`].
    pub fn create(&self, path: &Path) -> Result<File> {
        File::create(self.unpublished(path)?).with_context(|| Self::cannot_write(path))
    }

    /// Fills the file that will be `path`.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.create(path)?.write_all(bytes).with_context(|| Self::cannot_write(path))
    }

    /// Gives the files their names, in order. If one fails, all paths are left as they were.
    pub fn publish(self) -> Result<()> {
        for Pending { path, existing, unpublished } in &self.files {
            check_is_free(path, *existing)?;
            sync(unpublished).with_context(|| Self::cannot_write(path))?;
        }
        for (index, file) in self.files.iter().enumerate() {
            if let Err(error) = self.put(file) {
                let _ = fs::rename(file.replaced(), &file.path);
                self.files[..index].iter().for_each(Pending::take_back);
                return Err(error).context(Self::cannot_write(&file.path));
            }
        }
        Ok(())
    }

    fn put(&self, file: &Pending) -> io::Result<()> {
        let Pending { path, existing, unpublished } = file;
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        if *existing == Existing::Keep {
            // Unlike a rename, a link fails if another program has just written the same file.
            // FAT, exFAT and many network drives have no links.
            if (self.link)(unpublished, path).is_ok() {
                return Ok(());
            } else if exists(path) {
                return Err(ErrorKind::AlreadyExists.into());
            }
        } else if self.files.len() > 1 && exists(path) {
            (self.link)(path, &file.replaced()).or_else(|_| fs::rename(path, file.replaced()))?;
        }
        fs::rename(unpublished, path)
    }
}

impl Pending {
    /// Where the file that this one replaces waits until the whole set is in place.
    fn replaced(&self) -> PathBuf {
        self.unpublished.with_extension("replaced")
    }

    fn take_back(&self) {
        let _ = if exists(&self.replaced()) {
            fs::rename(self.replaced(), &self.path)
        } else {
            fs::remove_file(&self.path)
        };
    }
}

/// A power cut must not leave a name without its content, and a network drive reports a full disk
/// only now. Some drives cannot be asked.
fn sync(path: &Path) -> io::Result<()> {
    use ErrorKind::{QuotaExceeded, StorageFull};
    const IO_ERROR: i32 = 5;
    match File::options().write(true).open(path)?.sync_all() {
        Err(error) if matches!(error.kind(), StorageFull | QuotaExceeded) => Err(error),
        Err(error) if error.raw_os_error() == Some(IO_ERROR) => Err(error),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn without_links(_: &Path, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }

    fn filled(paths: &[PathBuf], existing: Existing, has_links: bool) -> Publication {
        let mut publication =
            Publication::begin(paths.iter().map(|path| (path.clone(), existing))).unwrap();
        if !has_links {
            publication.link = without_links;
        }
        paths.iter().for_each(|path| publication.write(path, b"new").unwrap());
        publication
    }

    #[test]
    fn a_set_whose_last_file_fails_leaves_all_as_it_was() {
        for has_links in [true, false] {
            let out = tempfile::tempdir().unwrap();
            let paths = ["old", "fresh", &"x".repeat(300)].map(|name| out.path().join(name));
            fs::write(&paths[0], "old").unwrap();
            let error = filled(&paths, Existing::Replace, has_links).publish().unwrap_err();
            assert!(error.to_string().contains("xxx"), "{error}");
            assert_eq!(fs::read(&paths[0]).unwrap(), b"old");
            assert_eq!(out.path().read_dir().unwrap().count(), 1);

            filled(&paths[..2], Existing::Replace, has_links).publish().unwrap();
            assert_eq!(fs::read(&paths[0]).unwrap(), b"new");
            assert_eq!(out.path().read_dir().unwrap().count(), 2);
        }
    }

    #[test]
    fn a_file_that_appears_meanwhile_is_kept_with_or_without_links() {
        for has_links in [true, false] {
            let out = tempfile::tempdir().unwrap();
            let paths = ["a/first", "second"].map(|name| out.path().join(name));
            let late = filled(&paths, Existing::Keep, has_links);
            fs::write(&paths[1], "theirs").unwrap();
            assert!(late.put(&late.files[1]).is_err() && late.publish().is_err());
            assert!(fs::read(&paths[1]).unwrap() == b"theirs" && !paths[0].exists());

            filled(&paths[..1], Existing::Keep, has_links).publish().unwrap();
            assert_eq!(fs::read(&paths[0]).unwrap(), b"new");
        }
    }

    #[test]
    fn a_path_may_be_far_longer_than_260_characters() {
        let out = tempfile::tempdir().unwrap();
        let path = (0..4).fold(out.path().to_owned(), |path, _| path.join("folder".repeat(20)));
        for (bytes, existing) in [(b"one", Existing::Keep), (b"two", Existing::Replace)] {
            write(&path, bytes, existing).unwrap();
            assert_eq!(fs::read(&path).unwrap(), bytes);
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_set_may_span_file_systems() {
        let (out, other) =
            (tempfile::tempdir().unwrap(), tempfile::tempdir_in("/dev/shm").unwrap());
        std::os::unix::fs::symlink(other.path(), out.path().join("drive")).unwrap();
        let paths = ["here", "drive/song/there"].map(|name| out.path().join(name));
        filled(&paths, Existing::Keep, true).publish().unwrap();
        assert_eq!(fs::read(other.path().join("song/there")).unwrap(), b"new");
    }
}
