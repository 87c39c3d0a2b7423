//! Finds the songs, and gives each a folder name of its own.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use anyhow::{Error, anyhow};
use descant_audio::may_be_audio;
use walkdir::{DirEntry, WalkDir};

use crate::results;

pub struct Song {
    pub path: PathBuf,
    /// The name of its folder of results.
    pub name: OsString,
    pub bytes: u64,
}

#[derive(Default)]
pub struct Inputs {
    pub songs: Vec<Song>,
    pub failures: Vec<(PathBuf, Error)>,
    seen: HashSet<PathBuf>,
}

impl Inputs {
    pub fn find(paths: &[PathBuf]) -> Self {
        let mut inputs = Self::default();
        for path in paths {
            if path.is_dir() { inputs.search(path) } else { inputs.add(path) }
        }
        name_apart(&mut inputs.songs);
        inputs
    }

    fn search(&mut self, folder: &Path) {
        let wanted = |entry: &DirEntry| {
            let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            let earlier = entry.file_type().is_dir() && results::is_result_folder(entry.path());
            entry.depth() == 0 || !(hidden || earlier)
        };
        let mut found = false;
        for entry in WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(wanted) {
            match entry {
                Ok(entry) if entry.path().is_dir() || !may_be_audio(entry.path()) => continue,
                Ok(entry) => self.add(entry.path()),
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    let cause =
                        error.into_io_error().map_or(anyhow!("a loop of links"), Error::from);
                    self.failures.push((path, cause));
                }
            }
            found = true;
        }
        if !found {
            self.failures.push((folder.to_owned(), anyhow!("this folder holds no audio files")));
        }
    }

    fn add(&mut self, path: &Path) {
        match path.metadata() {
            Ok(facts) if facts.is_file() => {
                let name = folder_name(path);
                // The same file is done once, but a link by another name gets its own folder.
                let place = path.canonicalize().unwrap_or_else(|_| path.to_owned());
                if self.seen.insert(place.join(&name)) {
                    self.songs.push(Song { path: path.to_owned(), name, bytes: facts.len() });
                }
            }
            Ok(_) => self.failures.push((path.to_owned(), anyhow!("it is not a file or a folder"))),
            Err(error) => self.failures.push((path.to_owned(), error.into())),
        }
    }
}

fn folder_name(path: &Path) -> OsString {
    // The stem of `...wav` is `..`, which would lead out of the output folder.
    let plain =
        |stem: &&_| matches!(Path::new(stem).components().next(), Some(Component::Normal(_)));
    path.file_stem().filter(plain).or(path.file_name()).unwrap_or_default().to_owned()
}

/// Makes the second `song` into `song-2`, or the first such name that no other input has.
/// Case is ignored, as many file systems do.
fn name_apart(songs: &mut [Song]) {
    let key = |name: &OsString| name.to_string_lossy().to_lowercase();
    let by_right: HashSet<_> = songs.iter().map(|song| key(&song.name)).collect();
    let mut given = HashSet::new();
    for song in songs {
        let (base, mut number) = (song.name.clone(), 1);
        while (number > 1 && by_right.contains(&key(&song.name))) || !given.insert(key(&song.name))
        {
            number += 1;
            song.name = base.clone();
            song.name.push(format!("-{number}"));
        }
    }
}
