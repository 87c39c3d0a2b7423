//! Starts ONNX Runtime: the library in the bundle if there is one, or else the one inside the binary.

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use descant_engine::{Error, runtime};

static CARRIED: &[u8] = include_bytes!(env!("CARRIED_LIBRARY"));

pub fn start() -> Result<()> {
    let chosen = std::env::var_os(runtime::VARIABLE).is_some_and(|path| !path.is_empty());
    match runtime::start() {
        Err(Error::RuntimeMissing(_)) if !chosen && !CARRIED.is_empty() => {
            #[cfg(target_os = "linux")]
            if in_memory().is_ok_and(|path| runtime::start_from(&path).is_ok()) {
                return Ok(());
            }
            Ok(runtime::start_from(&in_cache().context("cannot unpack ONNX Runtime")?)?)
        }
        started => Ok(started?),
    }
}

/// Writes the library to a file in memory, so that no folder needs to be writable.
#[cfg(target_os = "linux")]
fn in_memory() -> io::Result<PathBuf> {
    use std::io::Write;
    use std::os::fd::{FromRawFd, IntoRawFd};

    // SAFETY: the name is a C string.
    let descriptor = unsafe { libc::memfd_create(c"onnxruntime".as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor is open, and nothing else owns it.
    let mut file = unsafe { std::fs::File::from_raw_fd(descriptor) };
    file.write_all(CARRIED)?;
    Ok(format!("/proc/self/fd/{}", file.into_raw_fd()).into())
}

/// Writes the library to the user's own cache. In a shared folder, another user could replace it.
fn in_cache() -> io::Result<PathBuf> {
    use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, OS};

    let (variable, inside) = match OS {
        "windows" => ("LOCALAPPDATA", ""),
        "macos" => ("HOME", "Library/Caches"),
        _ => ("HOME", ".cache"),
    };
    let base = std::env::var_os(variable).filter(|base| !base.is_empty());
    let base = base.ok_or_else(|| io::Error::other(format!("{variable} is not set")))?;
    let version = format!("{}-{ARCH}", env!("CARRIED_VERSION"));
    let folder = PathBuf::from(base).join(inside).join("descant").join(version);
    let path = folder.join(format!("{DLL_PREFIX}onnxruntime{DLL_SUFFIX}"));
    if !std::fs::read(&path).is_ok_and(|bytes| bytes == CARRIED) {
        std::fs::create_dir_all(&folder)?;
        let partial = tempfile::NamedTempFile::new_in(&folder)?;
        std::fs::write(&partial, CARRIED)?;
        partial.persist(&path)?;
    }
    Ok(path)
}
