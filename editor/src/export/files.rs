//! Creates files and folders without overwriting any.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Calls `create` with `stem` and `ending` joined or, while that exists, with `-2`, `-3` between.
fn numbered<T>(
    stem: &Path,
    ending: &str,
    create: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(PathBuf, T)> {
    let mut number = 1;
    loop {
        let mut path = stem.as_os_str().to_owned();
        path.push(if number == 1 { ending.into() } else { format!("-{number}{ending}") });
        match create(path.as_ref()) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => number += 1,
            created => return created.map(|it| (path.into(), it)),
        }
    }
}

pub fn new_folder(path: &Path) -> io::Result<PathBuf> {
    Ok(numbered(path.components().as_path(), "", |path| fs::create_dir(path))?.0)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

/// Adds `extension` if `path` lacks it. A file that cannot be filled is removed.
pub fn new_file(
    path: &Path,
    extension: &str,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<PathBuf> {
    let stem = if has_extension(path, extension) { path.with_extension("") } else { path.into() };
    let (path, file) = numbered(&stem, &format!(".{extension}"), |path| File::create_new(path))?;
    let mut file = BufWriter::new(file);
    let filled = fill(&mut file).and_then(|()| file.flush());
    drop(file);
    filled.inspect_err(|_| drop(fs::remove_file(&path)))?;
    Ok(path)
}

/// A track's name as a file name that every system takes, and that names no other folder or device.
pub fn file_name(track: &str) -> String {
    let safe = |c: char| if c.is_alphanumeric() || " -_()&+,'".contains(c) { c } else { '_' };
    format!("{} notes", track.trim().chars().map(safe).collect::<String>())
}
