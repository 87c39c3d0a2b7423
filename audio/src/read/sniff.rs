//! Tells songs from the other files in a folder.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Also those that we cannot decode, so that they are named and not silently left out.
const AUDIO_EXTENSIONS: [&str; 24] = [
    "aac", "ac3", "aif", "aifc", "aiff", "alac", "ape", "bwf", "caf", "dsf", "flac", "m4a", "m4b",
    "mka", "mp2", "mp3", "mp4", "oga", "ogg", "opus", "w64", "wav", "wma", "wv",
];
/// The brands of MP4 that hold pictures.
const PICTURE_BRANDS: [&[u8]; 5] = [b"heic", b"heix", b"mif1", b"avif", b"crx "];

/// Whether a file's name or its first bytes say that it is audio.
pub fn may_be_audio(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let mut head = [0; 12];
    AUDIO_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
        || path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
            && starts_as_audio(&head)
}

pub fn starts_as_audio(head: &[u8; 12]) -> bool {
    match (&head[..4], &head[4..8], &head[8..]) {
        (b"RIFF" | b"RF64" | b"BW64", _, b"WAVE") | (b"FORM", _, b"AIFF" | b"AIFC") => true,
        (b"caff" | b"fLaC" | b"OggS" | [b'I', b'D', b'3', 2..=4], ..) => true,
        (_, b"ftyp", brand) => !PICTURE_BRANDS.contains(&brand),
        // An MPEG frame, unless it is the byte-order mark of a UTF-16 text.
        (&[0xFF, second, ..], ..) => (0xE0..0xFE).contains(&second),
        _ => false,
    }
}
