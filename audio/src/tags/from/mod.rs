//! Finds a file's tags, and turns each into entries.

mod aiff;
mod ape;
mod caf;
mod ffmpeg;
mod id3;
mod matroska;
mod mp4;
mod vorbis;
mod wave;

use std::path::Path;

use super::entry::Entry;
use crate::read::bytes::Window;
use crate::read::formats::flac::COMMENTS;
use crate::read::formats::tags;
use crate::read::sniff::{self, Kind};

/// The file's tags, the preferred one first.
pub fn all(path: &Path) -> Vec<Vec<Entry>> {
    let Ok(mut file) = Window::open(path) else { return Vec::new() };
    let (kind, start) =
        sniff::recognise(&mut file).map_or((None, 0), |(kind, at)| (Some(kind), at));
    let mut found = match kind {
        Some(Kind::Wave) => wave::read(&mut file),
        Some(Kind::Aiff) => aiff::read(&mut file),
        Some(Kind::Caf) => vec![caf::read(&mut file)],
        Some(Kind::Flac) => vec![vorbis::read_flac(&mut file, start, |_| true)],
        Some(Kind::Ogg) => vec![vorbis::read_ogg(&mut file, start)],
        Some(Kind::Mp4) => vec![mp4::read(path)],
        Some(Kind::Matroska) => vec![matroska::read(&mut file)],
        Some(Kind::Frames | Kind::Foreign(_)) | None => Vec::new(),
    };
    for range in tags::around_audio(&mut file) {
        let bytes = file.range(&range);
        found.push(if bytes.starts_with(b"ID3") { id3::read(bytes) } else { ape::read(bytes) });
    }
    if found.is_empty() && kind != Some(Kind::Frames) {
        found.push(ffmpeg::read(path));
    }
    found
}

/// The entries of a WAV, FLAC or MP3 file that may name its encoder.
pub fn texts_of_stem(path: &Path) -> Vec<Entry> {
    let Ok(mut file) = Window::open(path) else { return Vec::new() };
    let start = tags::audio_start(&mut file);
    match sniff::kind(file.at(start, sniff::HEAD_BYTES)) {
        Some(Kind::Wave) => wave::read(&mut file).concat(),
        Some(Kind::Flac) => vorbis::read_flac(&mut file, start, |kind| kind == COMMENTS),
        _ => {
            let length = tags::length_at(&mut file, 0).unwrap_or(0);
            id3::read(file.range(&(0..length)))
        }
    }
}
