//! Finds the songs among the files and folders that were given.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Error, anyhow};
use descant_audio::may_be_audio;
use descant_publish::is_partial;
use walkdir::WalkDir;

use crate::results::is_result;
use crate::song::Song;

#[derive(Default)]
pub struct Inputs {
    pub songs: Vec<Song>,
    pub failures: Vec<(PathBuf, Error)>,
    /// Audio that was found and is left alone, and why.
    pub passed_over: Vec<(PathBuf, &'static str)>,
    /// How many results of earlier runs were found.
    pub results: usize,
    seen: HashSet<PathBuf>,
}

/// `.git` is hidden, and `...Baby One More Time` and `.38 Special` are not.
fn is_hidden(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    matches!(name, [b'.', second, ..] if second.is_ascii_alphabetic() || *second == b'_')
}

/// A Mac's attribute files and our own unfinished results only look like audio.
fn holds_songs(hidden: &Path) -> bool {
    let is_song = |path: &Path| {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        !name.starts_with(b"._") && path.is_file() && may_be_audio(path)
    };
    !is_partial(hidden) && WalkDir::new(hidden).into_iter().flatten().any(|it| is_song(it.path()))
}

impl Inputs {
    /// In a folder, our own stems are not taken for songs. A stem that is named itself is split.
    pub fn find(paths: &[PathBuf]) -> Self {
        let mut inputs = Self::default();
        for path in paths {
            if path.is_dir() {
                inputs.search(path);
            } else {
                inputs.add(path, PathBuf::new());
            }
        }
        inputs
    }

    fn search(&mut self, root: &Path) {
        let (mut visited, mut found, results) = (HashSet::new(), false, self.results);
        // Links come last, so that a folder which can be reached both ways keeps its own name.
        let mut starts = std::collections::VecDeque::from([root.to_owned()]);
        while let Some(start) = starts.pop_front() {
            let mut entries = WalkDir::new(&start).sort_by_file_name().into_iter();
            while let Some(entry) = entries.next() {
                let entry = match entry {
                    Ok(entry) => entry,
                    Err(error) => {
                        let path = error.path().unwrap_or(root).to_owned();
                        self.failures.push((
                            path,
                            error.into_io_error().map_or(anyhow!("it cannot be read"), Error::from),
                        ));
                        found = true;
                        continue;
                    }
                };
                let (path, is_folder) = (entry.path(), entry.path().is_dir());
                let real = || path.canonicalize().unwrap_or_else(|_| path.to_owned());
                let mut should_enter = false;
                if path != root && is_hidden(path) {
                    self.passed_over
                        .extend(holds_songs(path).then(|| (path.to_owned(), "it is hidden")));
                } else if is_folder && entry.depth() > 0 && entry.path_is_symlink() {
                    starts.push_back(path.to_owned());
                } else if is_folder {
                    should_enter = visited.insert(real());
                } else if may_be_audio(path) && is_result(path) {
                    self.results += 1;
                } else if may_be_audio(path) {
                    let folder = path.parent().and_then(|it| it.strip_prefix(root).ok());
                    self.add(path, folder.unwrap_or(Path::new("")).to_owned());
                    found = true;
                }
                // The walk has entered a real folder by now, and its start even if that is a link.
                if is_folder && !should_enter && (entry.depth() == 0 || !entry.path_is_symlink()) {
                    entries.skip_current_dir();
                }
            }
        }
        if !found {
            let but = if self.results > results {
                " but stems; name a stem itself to split it"
            } else {
                ""
            };
            self.failures.push((root.to_owned(), anyhow!("this folder holds no audio files{but}")));
        }
    }

    fn add(&mut self, path: &Path, folder: PathBuf) {
        match Song::new(path, folder) {
            Ok(song) => {
                // The same file is done once, but a link by another name gets its own results.
                let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
                self.songs.extend(self.seen.insert(real.join(&song.name)).then_some(song));
            }
            Err(error) => self.failures.push((path.to_owned(), error)),
        }
    }
}
