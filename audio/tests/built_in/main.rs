//! What is read without ffmpeg on the path.

#[path = "../common/mod.rs"]
mod common;
mod damage;
mod fuzz;
mod headers;
mod matrix;
mod video;

use std::sync::LazyLock;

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
