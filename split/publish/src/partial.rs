//! The hidden folders in which files are written before they get their names.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tempfile::TempDir;

const PREFIX: &str = ".descant-partial-";
const LOCK: &str = "lock";
/// A folder without a lock counts as abandoned once nothing in it has changed for this long.
const STALE: Duration = Duration::from_secs(24 * 3600);

/// A hidden folder, which is removed when this is dropped.
pub(crate) struct Partial {
    // Before the folder, because Windows removes no folder that has an open file.
    _lock: File,
    folder: TempDir,
}

impl Partial {
    pub fn create_in(parent: &Path) -> io::Result<Self> {
        remove_abandoned(parent);
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent)?;
        let mut lock = File::create(folder.path().join(LOCK))?;
        // The file stays empty where the file system has no locks.
        if lock.try_lock().is_ok() {
            lock.write_all(b"locked")?;
        }
        Ok(Self { _lock: lock, folder })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

/// Whether `path` is a folder of files that have not been published.
pub fn is_partial(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(PREFIX.as_bytes()))
}

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

fn is_abandoned(folder: &Path) -> bool {
    match File::options().write(true).open(folder.join(LOCK)) {
        Ok(lock) if lock.metadata().is_ok_and(|it| it.len() > 0) => lock.try_lock().is_ok(),
        _ => {
            let age = |path: PathBuf| path.metadata().ok()?.modified().ok()?.elapsed().ok();
            children(folder).chain([folder.into()]).all(|path| age(path) > Some(STALE))
        }
    }
}

/// Removes what killed programs have left in `folder`. A process searches each folder only once,
/// or a library's songs would each cost a listing of all the others.
pub fn remove_abandoned(folder: &Path) {
    static SEARCHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    if SEARCHED.lock().unwrap_or_else(PoisonError::into_inner).insert(folder.into()) {
        for partial in children(folder).filter(|path| is_partial(path) && is_abandoned(path)) {
            let _ = fs::remove_dir_all(partial);
        }
    }
}

#[cfg(test)]
#[cfg(unix)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn only_the_folders_of_dead_programs_are_removed() {
        let out = tempfile::tempdir().unwrap();
        let alive = Partial::create_in(out.path()).unwrap();
        let [killed, starting, old] =
            [("killed", "locked"), ("starting", ""), ("old", "")].map(|(name, lock)| {
                let folder = out.path().join(format!("{PREFIX}{name}"));
                fs::create_dir(&folder).unwrap();
                fs::write(folder.join(LOCK), lock).unwrap();
                folder
            });
        for path in [old.join(LOCK), old.clone()] {
            File::open(path).unwrap().set_modified(SystemTime::now() - 2 * STALE).unwrap();
        }
        let verdicts = [alive.path(), &killed, &starting, &old].map(is_abandoned);
        assert_eq!(verdicts, [false, true, false, true]);
    }
}
