//! Keeps file names within the length that file systems allow.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

const LONGEST: usize = 255;

/// Windows and macOS count UTF-16 units, and other systems bytes.
fn length(name: &OsStr) -> usize {
    if cfg!(any(windows, target_os = "macos")) {
        name.to_string_lossy().encode_utf16().count()
    } else {
        name.len()
    }
}

/// By how much the longest name in `path` is too long; 0 if all fit.
pub fn excess(path: &Path) -> usize {
    path.iter().map(length).max().unwrap_or(0).saturating_sub(LONGEST)
}

/// `name`, shorter by at least `excess`. It ends in a hash of the whole name, so that names which
/// differ only at their ends stay apart.
pub fn shortened(name: &OsStr, excess: usize) -> OsString {
    if excess == 0 {
        return name.into();
    }
    let ending = format!("~{:08x}", xxh3_64(name.as_encoded_bytes()) as u32);
    let room = length(name).saturating_sub(excess + ending.len());
    let mut start = name.to_string_lossy().into_owned();
    while length(start.as_ref()) > room {
        start.pop();
    }
    (start + &ending).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_fit_afterwards_and_stay_apart() {
        let file = |song: &OsStr| Path::new("out").join(song).with_extension("vocals.wav");
        for letter in ["x", "é", "歌", "🎤"] {
            let [one, two] = [1, 2].map(|take| {
                let song = OsString::from(format!("{} {take}", letter.repeat(250)));
                shortened(&song, excess(&file(&song)))
            });
            assert!(one != two && excess(&file(&one)) == 0 && length(&one) > 238, "{one:?}");
        }
        assert_eq!(shortened("Song".as_ref(), excess(&file("Song".as_ref()))), "Song");
    }
}
