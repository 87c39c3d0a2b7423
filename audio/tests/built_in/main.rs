//! What is read without ffmpeg on the path.

#![allow(clippy::unwrap_used, reason = "the helpers are part of the tests")]

#[path = "../common/mod.rs"]
mod common;
mod damage;
mod flac;
mod fuzz;
mod headers;
mod matrix;
mod mp3;
mod surround;
#[cfg(feature = "write")]
mod tags;
mod video;

use std::sync::LazyLock;

/// Where `part` first is in `bytes`.
fn position(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

/// A folder whose own ffmpeg is hidden from the reader.
fn folder(seconds: f64) -> common::Folder {
    static FFMPEG: LazyLock<std::path::PathBuf> = LazyLock::new(|| {
        let ffmpeg = common::find_ffmpeg();
        // SAFETY: every test starts here, and so waits for this before it reads the environment.
        unsafe { std::env::set_var("PATH", env!("CARGO_TARGET_TMPDIR")) };
        ffmpeg
    });
    common::Folder::new(FFMPEG.clone(), seconds)
}
