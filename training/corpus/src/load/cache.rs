//! Caches decoded audio, labels and renders on disk. A damaged entry is recomputed.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs};

use anyhow::Result;

use crate::example::{Frame, Note};
use crate::rng::stable_hash;
use crate::sound::Sound;

/// Increment the number when the binary format of an entry changes.
const FOLDER: &str = "corpus-1";

pub struct Cache {
    /// `None` if there is no cache folder.
    folder: Option<PathBuf>,
    /// Why a write has failed, after which nothing more is written.
    pub failure: OnceLock<String>,
}

fn default_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let users = || {
        let home = || variable("HOME").map(|home| home.join(".cache"));
        variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA")).or_else(home)
    };
    variable("DESCANT_CACHE").or_else(|| Some(users()?.join("descant")))
}

impl Cache {
    pub fn new(folder: Option<&Path>) -> Self {
        let folder = folder.map(Path::to_path_buf).or_else(default_folder);
        Self { folder: folder.map(|folder| folder.join(FOLDER)), failure: OnceLock::new() }
    }

    /// The cached result of `make`, keyed by `recipe` and by each file's path, size and mtime.
    pub fn get<T: Stored>(
        &self,
        recipe: &str,
        files: &[PathBuf],
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let mut key = recipe.to_owned();
        for file in files {
            let stamp = fs::metadata(file).ok().map(|meta| (meta.len(), meta.modified().ok()));
            write!(key, "|{:?}|{stamp:?}", fs::canonicalize(file).ok())?;
        }
        let Some(folder) = &self.folder else { return make() };
        let path = folder.join(format!("{:016x}", stable_hash(&key)));
        let parse = |bytes: Vec<u8>| {
            let mut rest = &bytes[..];
            T::read(&mut rest).filter(|_| rest.is_empty())
        };
        if let Some(value) = fs::read(&path).ok().and_then(parse) {
            return Ok(value);
        }
        let value = make()?;
        if self.failure.get().is_none()
            && let Err(error) = save(folder, &path, &value)
        {
            let message = || format!("{}: {error}; going on without a cache", folder.display());
            self.failure.get_or_init(message);
        }
        Ok(value)
    }
}

/// Writes a temporary file and renames it, so that another process never reads a partial entry.
fn save(folder: &Path, path: &Path, value: &impl Stored) -> std::io::Result<()> {
    static SAVES: AtomicUsize = AtomicUsize::new(0);
    let mut bytes = Vec::new();
    value.write(&mut bytes);
    let serial = SAVES.fetch_add(1, Ordering::Relaxed);
    let partial = path.with_extension(format!("{}-{serial}", std::process::id()));
    fs::create_dir_all(folder)?;
    let saved = fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, path));
    saved.inspect_err(|_| drop(fs::remove_file(&partial)))
}

pub trait Stored: Sized {
    fn write(&self, bytes: &mut Vec<u8>);
    fn read(bytes: &mut &[u8]) -> Option<Self>;
}

impl Stored for u32 {
    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.to_le_bytes());
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?))
    }
}

fn write_floats(values: &[f32], bytes: &mut Vec<u8>) {
    values.iter().for_each(|value| value.to_bits().write(bytes));
}

fn read_floats<const N: usize>(bytes: &mut &[u8]) -> Option<[f32; N]> {
    let words = bytes.split_off(..4 * N)?.as_chunks().0;
    Some(std::array::from_fn(|index| f32::from_le_bytes(words[index])))
}

impl<T: Stored> Stored for Vec<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        (self.len() as u32).write(bytes);
        self.iter().for_each(|value| value.write(bytes));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        (0..u32::read(bytes)?).map(|_| T::read(bytes)).collect()
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.0.write(bytes);
        self.1.write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::read(bytes)?, B::read(bytes)?))
    }
}

impl Stored for Note {
    fn write(&self, bytes: &mut Vec<u8>) {
        write_floats(&[self.onset, self.offset, self.pitch], bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        read_floats(bytes).map(|[onset, offset, pitch]| Self { onset, offset, pitch })
    }
}

/// Harmony voices are added in the mix, so stored frames have none.
impl Stored for Frame {
    fn write(&self, bytes: &mut Vec<u8>) {
        let active = f32::from(self.active);
        write_floats(&[self.pitch, self.pitch_trust, self.voicing_trust, active], bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let [pitch, pitch_trust, voicing_trust, active] = read_floats(bytes)?;
        Some(Self { pitch, pitch_trust, voicing_trust, active: active > 0.0, ..Self::SILENT })
    }
}

impl Stored for Sound {
    fn write(&self, bytes: &mut Vec<u8>) {
        let header = [self.rate, self.channels.len(), self.channels[0].len()];
        header.iter().for_each(|&n| (n as u32).write(bytes));
        write_floats(&[self.unit, self.loudness, self.bandwidth], bytes);
        for channel in &self.channels {
            bytes.extend(channel.iter().flat_map(|sample| sample.to_le_bytes()));
        }
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let rate = u32::read(bytes).filter(|&rate| rate > 0)? as usize;
        let count = u32::read(bytes).filter(|count| matches!(count, 1 | 2))?;
        let length = u32::read(bytes)? as usize;
        let [unit, loudness, bandwidth] = read_floats(bytes)?;
        let channel = |_| {
            let pairs = bytes.split_off(..2 * length)?.as_chunks().0;
            Some(pairs.iter().map(|&pair| i16::from_le_bytes(pair)).collect())
        };
        let channels = (0..count).map(channel).collect::<Option<_>>()?;
        Some(Self { rate, unit, loudness, bandwidth, channels })
    }
}
