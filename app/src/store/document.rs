//! A stored value that several windows may change. Each writes only its own changes.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use descant_editor::archive::Unreadable;

use super::merge;
use super::versioned::{self, Versioned};

pub trait Stored: Versioned + Clone + Default + PartialEq {
    /// Puts the changes from `base` to `ours` into `theirs`.
    fn merge(base: &Self, ours: &Self, theirs: &Self) -> Self {
        merge::fields(base, ours, theirs)
    }
}

pub struct Document<T> {
    pub content: T,
    /// The content as it was last read or written.
    saved: T,
    path: PathBuf,
}

impl<T: Stored> Document<T> {
    /// A file that is missing or cannot be used gives the defaults. None is ever lost.
    pub fn open(path: PathBuf, warnings: &mut Vec<String>) -> Self {
        let mut document = Self { content: T::default(), saved: T::default(), path };
        match document.read(warnings) {
            Ok(stored) => document.start_from(stored.unwrap_or_default()),
            Err(error) => warnings.push(format!("{error:#}")),
        }
        document
    }

    pub fn exists(&self) -> bool {
        self.path.exists()
    }

    /// Takes `content` without counting it as a change.
    pub fn start_from(&mut self, content: T) {
        (self.saved, self.content) = (content.clone(), content);
    }

    /// Counts all that differs from the defaults as a change.
    pub fn mark_changed(&mut self) {
        self.saved = T::default();
    }

    pub fn is_changed(&self) -> bool {
        self.content != self.saved
    }

    /// Writes the changes. After a failure they are still changes, for the next call.
    pub fn save(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        if !self.is_changed() {
            return Ok(());
        }
        let _lock = lock_folder_of(&self.path);
        let merged = match self.read(warnings)?.filter(|theirs| *theirs != self.saved) {
            Some(theirs) => T::merge(&self.saved, &self.content, &theirs),
            None => self.content.clone(),
        };
        versioned::write(&self.path, &merged)?;
        self.saved = self.content.clone();
        Ok(())
    }

    /// Sets a damaged file aside, and turns to another name if the file is a newer Descant's.
    fn read(&mut self, warnings: &mut Vec<String>) -> Result<Option<T>> {
        let name = self.path.display().to_string();
        let bytes = match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.with_context(|| format!("cannot read {name}"))?,
        };
        match versioned::parse(&bytes) {
            Ok(content) => Ok(Some(content)),
            Err(Unreadable::Newer) => {
                self.path.set_extension(format!("v{}.json", T::VERSION));
                let ours = self.path.display();
                warnings.push(format!("{name} is from a newer Descant, so this one uses {ours}"));
                self.read(warnings)
            }
            Err(Unreadable::Damaged) => {
                let mut aside = self.path.with_added_extension("damaged");
                while aside.exists() {
                    aside.add_extension("again");
                }
                fs::rename(&self.path, &aside).with_context(|| format!("{name} is damaged"))?;
                warnings.push(format!("A damaged file was set aside as {}", aside.display()));
                Ok(None)
            }
        }
    }
}

/// Keeps other windows from writing between this one's reading and writing. Some network drives
/// have no locks, and a folder that cannot be written is reported by the write that follows.
fn lock_folder_of(path: &Path) -> Option<File> {
    fs::create_dir_all(path.parent()?).ok()?;
    let lock = File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path.with_file_name("lock"))
        .ok()?;
    lock.lock().ok().map(|()| lock)
}
