//! A value in a JSON file of the form `{"version": 1, "content": …}`.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    content: T,
}

/// Replaces the file in one step, so that a crash leaves the old one whole.
pub fn write(path: &Path, content: &impl Serialize) -> Result<()> {
    let write = || {
        let folder = path.parent().context("it is in no folder")?;
        fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(&serde_json::to_vec(&Versioned { version: VERSION, content })?)?;
        anyhow::Ok(file.persist(path)?)
    };
    write().map(drop).with_context(|| format!("cannot write {}", path.display()))
}

/// `None` if it is damaged, or of another version.
pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let Versioned { version, content } = serde_json::from_slice(bytes).ok()?;
    (version == VERSION).then_some(content)
}

pub struct Document<T> {
    pub content: T,
    saved: T,
    /// `None` if the file must be left alone.
    path: Option<PathBuf>,
}

impl<T: Clone + Default + PartialEq + Serialize + DeserializeOwned> Document<T> {
    /// A file that cannot be used gives the defaults and a warning, and is never overwritten.
    pub fn open(path: PathBuf, is_valid: fn(&T) -> bool, warnings: &mut Vec<String>) -> Self {
        let with = |content: T, path| Self { saved: content.clone(), content, path };
        let why = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return with(T::default(), Some(path));
            }
            Err(error) => format!("cannot be read ({error})"),
            Ok(bytes) => {
                if let Some(content) = parse(&bytes).filter(is_valid) {
                    return with(content, Some(path));
                }
                let header = serde_json::from_slice::<Versioned<IgnoredAny>>(&bytes);
                let aside = path.with_added_extension("damaged");
                if header.is_ok_and(|header| header.version > VERSION) {
                    "is from a newer Descant".into()
                } else if fs::rename(&path, &aside).is_ok() {
                    warnings.push(format!("A damaged file was set aside as {}", aside.display()));
                    return with(T::default(), Some(path));
                } else {
                    "is damaged".into()
                }
            }
        };
        warnings.push(format!("{} {why}, so changes will not be kept.", path.display()));
        with(T::default(), None)
    }

    /// Writes only what has changed. After a failure, it tries again at the next change.
    pub fn save(&mut self) -> Result<()> {
        let Some(path) = self.path.as_ref().filter(|_| self.content != self.saved) else {
            return Ok(());
        };
        self.saved = self.content.clone();
        write(path, &self.content)
    }
}
