//! Tells which names a file system may take for the same.

use std::ffi::OsStr;

use unicode_normalization::UnicodeNormalization;

pub type Key = Vec<u8>;

/// Case is ignored, as on Windows and macOS, and so is the way in which accents are composed, as on
/// macOS. Bytes that are not UTF-8 stay as they are.
pub fn key(name: impl AsRef<OsStr>) -> Key {
    let mut key = Key::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
        key.extend(chunk.valid().nfc().collect::<String>().to_lowercase().bytes());
        key.extend(chunk.invalid());
    }
    // Windows drops the dots and spaces that end a name.
    while cfg!(windows) && matches!(key.last(), Some(b'.' | b' ')) {
        key.pop();
    }
    key
}
