//! Split songs, each in a folder of its own. Those that were opened longest ago go first.
//!
//! A folder that is in use has its lock file locked, so several windows can share the cache.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::document;

const LOCK: &str = "lock";
/// It is written last, so a folder without it is unfinished.
const SUMMARY: &str = "summary.json";

#[derive(Clone)]
pub struct Cache {
    pub folder: PathBuf,
    /// In bytes.
    pub limit: u64,
}

/// A song's folder, which stays for as long as this is held.
pub struct Entry {
    pub folder: PathBuf,
    _lock: File,
}

impl Entry {
    pub fn finish(&self, summary: &impl Serialize) -> Result<()> {
        document::write(&self.folder.join(SUMMARY), summary)
    }
}

fn children(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

fn lock_file(folder: &Path) -> std::io::Result<File> {
    File::options().read(true).write(true).open(folder.join(LOCK))
}

impl Cache {
    /// A finished song, and its summary.
    pub fn find<T: DeserializeOwned>(&self, key: u64) -> impl Iterator<Item = (Entry, T)> + use<T> {
        let prefix = format!("{key:016x}");
        let named = children(&self.folder)
            .filter(move |it| it.file_name().to_string_lossy().starts_with(&prefix));
        named.map(|it| it.path()).filter_map(|folder| {
            let lock = lock_file(&folder).ok()?;
            // Some network drives have no locks, and then nothing is ever removed.
            let _ = lock.lock_shared();
            let summary = document::parse(&fs::read(folder.join(SUMMARY)).ok()?)?;
            let _ = lock.set_modified(SystemTime::now());
            Some((Entry { folder, _lock: lock }, summary))
        })
    }

    pub fn create(&self, key: u64) -> Result<Entry> {
        let create = || {
            fs::create_dir_all(&self.folder)?;
            let folder = tempfile::TempDir::with_prefix_in(format!("{key:016x}-"), &self.folder)?;
            // It gets its name once it is locked, so that another window cannot remove it first.
            let (folder, unnamed) = (folder.keep(), "unlocked");
            let lock = File::create_new(folder.join(unnamed))?;
            let _ = lock.lock_shared();
            fs::rename(folder.join(unnamed), folder.join(LOCK))?;
            anyhow::Ok(Entry { folder, _lock: lock })
        };
        create().with_context(|| format!("cannot write to {}", self.folder.display()))
    }

    /// Removes unfinished songs, and old ones until `room` more bytes fit the limit.
    pub fn trim(&self, room: u64) {
        let entry = |child: fs::DirEntry| {
            let (folder, lock) = (child.path(), lock_file(&child.path()).ok()?);
            let bytes =
                children(&folder).filter_map(|it| Some(it.metadata().ok()?.len())).sum::<u64>();
            let (opened, is_free) =
                (lock.metadata().ok()?.modified().ok()?, lock.try_lock().is_ok());
            Some((is_free, Reverse(opened), bytes, folder, lock))
        };
        let mut entries: Vec<_> = children(&self.folder).filter_map(entry).collect();
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let mut total = room;
        for (is_free, _, bytes, folder, _lock) in entries {
            if is_free && (total + bytes > self.limit || !folder.join(SUMMARY).exists()) {
                // The summary goes first, so that a half-removed song is not taken for a whole one.
                let _ = fs::remove_file(folder.join(SUMMARY));
                let _ = fs::remove_dir_all(folder);
            } else {
                total += bytes;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_songs_opened_longest_ago_go_first_and_those_in_use_stay() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: folder.path().into(), limit: 3500 };
        let add = |key: u64| {
            let entry = cache.create(key).unwrap();
            fs::write(entry.folder.join("samples"), [0; 1000]).unwrap();
            entry._lock.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(key)).unwrap();
            entry.finish(&key).unwrap();
            entry
        };
        let _in_use = add(1);
        (2..=5).map(add).for_each(drop);
        drop(cache.create(6));
        assert_eq!(cache.find::<u64>(2).count(), 1);
        cache.trim(0);
        assert_eq!(children(folder.path()).count(), 3);
        let kept = (1..=6).flat_map(|key| cache.find::<u64>(key)).map(|(_, key)| key);
        assert_eq!(Vec::from_iter(kept), [1, 2, 5]);
    }
}
