//! Finds free names, and publishes files under them.

use std::io;
use std::path::{Path, PathBuf};

use descant_publish::{Existing, Publication};

/// `stem` and `ending` joined or, while that exists, with `-2`, `-3` between them.
fn free_path(stem: &Path, ending: &str) -> PathBuf {
    let numbered = |number: u32| {
        let mut path = stem.as_os_str().to_owned();
        path.push(if number == 1 { ending.into() } else { format!("-{number}{ending}") });
        PathBuf::from(path)
    };
    (1..).map(numbered).find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

/// Keeps the causes in the message.
fn explained(error: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("{error:#}"))
}

/// Makes a folder with all `files`, each a name and its content, or makes nothing.
pub fn new_folder(path: &Path, files: &[(&str, Vec<u8>)]) -> io::Result<PathBuf> {
    let folder = free_path(path.components().as_path(), "");
    let paths = files.iter().map(|(name, _)| (folder.join(name), Existing::Keep));
    let publication = Publication::begin(paths).map_err(explained)?;
    for (name, bytes) in files {
        publication.write(&folder.join(name), bytes).map_err(explained)?;
    }
    publication.publish().map_err(explained)?;
    Ok(folder)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

/// Adds `extension` if `path` lacks it.
pub fn new_file(path: &Path, extension: &str, bytes: &[u8]) -> io::Result<PathBuf> {
    let stem = if has_extension(path, extension) { path.with_extension("") } else { path.into() };
    let path = free_path(&stem, &format!(".{extension}"));
    descant_publish::write(&path, bytes, Existing::Keep).map_err(explained)?;
    Ok(path)
}

/// A track's name as a file name that every system takes, and that names no other folder or device.
pub fn file_name(track: &str) -> String {
    let safe = |c: char| if c.is_alphanumeric() || " -_()&+,'".contains(c) { c } else { '_' };
    format!("{} notes", track.trim().chars().map(safe).collect::<String>())
}
