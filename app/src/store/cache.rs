//! Split songs, each in a folder of its own. Those that were opened longest ago go first.
//!
//! A folder that is in use has its lock file locked, so several windows can share the cache.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};

use super::versioned::{self, Versioned};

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
    pub fn finish(&self, summary: &impl Versioned) -> Result<()> {
        versioned::write(&self.folder.join(SUMMARY), summary)
    }

    /// Marks it as unfinished, so that it is never found again and is the first to go.
    pub fn discard(&self) {
        let _ = fs::remove_file(self.folder.join(SUMMARY));
    }
}

/// A song's folder, as a candidate for removal.
struct Listed {
    /// If it is not in use, it now holds the lock alone.
    entry: Entry,
    is_free: bool,
    is_finished: bool,
    opened: SystemTime,
    bytes: u64,
}

impl Listed {
    fn of(folder: PathBuf) -> Option<Self> {
        let lock = lock_file(&folder).ok()?;
        let bytes = children(&folder).filter_map(|file| Some(file.metadata().ok()?.len())).sum();
        let (opened, is_free) = (lock.metadata().ok()?.modified().ok()?, lock.try_lock().is_ok());
        let is_finished = folder.join(SUMMARY).exists();
        Some(Self { entry: Entry { folder, _lock: lock }, is_free, is_finished, opened, bytes })
    }

    /// Says whether it has gone.
    fn remove(self) -> bool {
        // The summary goes first, so that a half-removed song is not taken for a whole one.
        self.entry.discard();
        fs::remove_dir_all(&self.entry.folder).is_ok()
    }
}

fn children(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

fn lock_file(folder: &Path) -> io::Result<File> {
    File::options().read(true).write(true).open(folder.join(LOCK))
}

pub fn is_disk_full(error: &anyhow::Error) -> bool {
    let kind = error.chain().find_map(|cause| Some(cause.downcast_ref::<io::Error>()?.kind()));
    matches!(kind, Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded))
}

impl Cache {
    /// A finished song, and its summary.
    pub fn find<T: Versioned>(&self, key: u64) -> impl Iterator<Item = (Entry, T)> + use<T> {
        let prefix = format!("{key:016x}");
        let named = children(&self.folder)
            .filter(move |it| it.file_name().to_string_lossy().starts_with(&prefix));
        named.map(|it| it.path()).filter_map(|folder| {
            let lock = lock_file(&folder).ok()?;
            // Some network drives have no locks, and then nothing is ever removed.
            let _ = lock.lock_shared();
            let bytes = fs::read(folder.join(SUMMARY)).ok()?;
            let _ = lock.set_modified(SystemTime::now());
            let entry = Entry { folder, _lock: lock };
            let summary = versioned::parse(&bytes).inspect_err(|_| entry.discard()).ok()?;
            Some((entry, summary))
        })
    }

    pub fn create(&self, key: u64) -> Result<Entry> {
        let create = || {
            fs::create_dir_all(&self.folder)?;
            let folder = tempfile::TempDir::with_prefix_in(format!("{key:016x}-"), &self.folder)?;
            // It gets its name once it is locked, so that another window cannot remove it first.
            let unnamed = folder.path().join("unlocked");
            let lock = File::create_new(&unnamed)?;
            let _ = lock.lock_shared();
            fs::rename(unnamed, folder.path().join(LOCK))?;
            anyhow::Ok(Entry { folder: folder.keep(), _lock: lock })
        };
        self.with_room(create).with_context(|| format!("cannot write to {}", self.folder.display()))
    }

    /// Those that are in use come first, and those that should go first come last.
    fn list(&self) -> Vec<Listed> {
        let mut songs =
            Vec::from_iter(children(&self.folder).filter_map(|it| Listed::of(it.path())));
        songs.sort_by_key(|song| (song.is_free, !song.is_finished, Reverse(song.opened)));
        songs
    }

    /// Removes unfinished songs, and old ones until `room` more bytes fit the limit.
    pub fn trim(&self, room: u64) {
        let mut total = room;
        for song in self.list() {
            if song.is_free && (total + song.bytes > self.limit || !song.is_finished) {
                song.remove();
            } else {
                total += song.bytes;
            }
        }
    }

    /// Calls `write` and, for as long as the disk is full, removes a song and calls it again.
    pub fn with_room<T>(&self, mut write: impl FnMut() -> Result<T>) -> Result<T> {
        let remove_one =
            || self.list().into_iter().rev().filter(|it| it.is_free).any(Listed::remove);
        loop {
            match write() {
                Err(error) if is_disk_full(&error) && remove_one() => {}
                result => return result,
            }
        }
    }
}

/// A file for which the cache makes room.
pub struct Preferred<W> {
    pub file: W,
    pub cache: Cache,
}

impl<W: Write> Write for Preferred<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.cache.with_room(|| Ok(self.file.write(bytes)?));
        written.map_err(|error| error.downcast().unwrap_or_else(io::Error::other))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl<W: Seek> Seek for Preferred<W> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.file.seek(place)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    impl Versioned for u64 {
        const VERSION: u32 = 1;
    }

    /// Songs 1 to 5 of 1000 bytes each, opened in that order, and an unfinished one. Song 1 is in use.
    fn filled(folder: &Path) -> (Cache, Entry) {
        let cache = Cache { folder: folder.into(), limit: 3500 };
        let add = |key: u64| {
            let entry = cache.create(key).unwrap();
            fs::write(entry.folder.join("samples"), [0; 1000]).unwrap();
            entry._lock.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(key)).unwrap();
            entry.finish(&key).unwrap();
            entry
        };
        let in_use = add(1);
        (2..=5).map(add).for_each(drop);
        drop(cache.create(6));
        (cache, in_use)
    }

    fn kept(cache: &Cache) -> Vec<u64> {
        (1..=6).flat_map(|key| cache.find::<u64>(key)).map(|(_, key)| key).collect()
    }

    #[test]
    fn the_songs_opened_longest_ago_go_first_and_those_in_use_stay() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, _in_use) = filled(folder.path());
        assert_eq!(cache.find::<u64>(2).count(), 1);
        cache.trim(0);
        assert_eq!((children(folder.path()).count(), kept(&cache)), (3, vec![1, 2, 5]));
    }

    #[test]
    fn on_a_full_disk_as_many_old_songs_go_as_must() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, _in_use) = filled(folder.path());
        // The write fails with `kind` while the cache has more than `most` songs.
        let write = |most: usize, kind: ErrorKind| {
            let fits = || children(folder.path()).count() <= most;
            let write = || fits().then_some(()).ok_or(io::Error::from(kind)).context("a file");
            cache.with_room(write).is_ok()
        };
        assert!(!write(3, ErrorKind::PermissionDenied) && children(folder.path()).count() == 6);
        assert!(write(3, ErrorKind::StorageFull) && kept(&cache) == [1, 4, 5]);
        assert!(!write(0, ErrorKind::QuotaExceeded) && kept(&cache) == [1]);
    }

    /// A file on a disk that holds 6000 bytes, counting the samples in a cache's folder.
    struct Disk<'a>(&'a Path, Vec<u8>);

    impl Write for Disk<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let songs = children(self.0).filter(|song| song.path().join("samples").exists());
            match 6000 - 1000 * songs.count() - self.1.len() {
                0 => Err(ErrorKind::StorageFull.into()),
                room => self.1.write(&bytes[..room.min(bytes.len())]),
            }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_preferred_file_loses_no_byte_while_songs_make_room() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, _in_use) = filled(folder.path());
        let bytes = Vec::from_iter((0..2500_u32).map(|index| (index % 251) as u8));
        let mut take = Preferred { file: Disk(folder.path(), Vec::new()), cache };
        take.write_all(&bytes).unwrap();
        assert!(take.file.1 == bytes && kept(&take.cache) == [1, 4, 5]);
        assert_eq!(take.write_all(&[0; 3000]).unwrap_err().kind(), ErrorKind::StorageFull);
    }
}
