//! Builds a WAV file's chunks: its own list of tags, its markers, and, as that list holds few
//! fields and no picture, an ID3 tag.

use lofty::tag::TagType;

use super::id3;
use crate::tags::entry::{Content, Entry, Gathered, Marker, Original};
use crate::tags::names;
use crate::wav::chunk;

/// Whether the entry is for the ID3 chunk. Markers become cue points, which DAWs show.
fn is_for_id3(entry: &&Entry) -> bool {
    match entry.original {
        Original::Chunk(..) => false,
        Original::Id3(_) => true,
        _ => !matches!(entry.contents(), [Content::Marker(_), ..]),
    }
}

/// The entries that the file goes without.
pub fn left(entries: &[Entry]) -> Vec<&Entry> {
    id3::tag(entries.iter().filter(is_for_id3), "").1
}

pub fn chunks(entries: &[Entry], software: &str, rate: u32) -> Vec<u8> {
    let is_chunk = |entry: &&Entry| matches!(entry.original, Original::Chunk(..));
    let mut items = vec![(*b"ISFT", terminated(software))];
    let mut chunks = Vec::new();
    for entry in entries {
        match &entry.original {
            Original::Info(id, body) => items.push((*id, body.clone())),
            Original::Chunk(id, body) => chunks.push(chunk(id, body)),
            _ => {}
        }
    }
    for (name, values) in Gathered::from_iter(entries.iter().filter(|it| !is_chunk(it))).fields {
        let id = names::key(TagType::RiffInfo, name).and_then(|id| id.as_bytes().try_into().ok());
        if let Some(id) = id.filter(|id| items.iter().all(|(taken, _)| taken != id)) {
            items.push((id, terminated(&values.join("/"))));
        }
    }
    let markers =
        Gathered::from_iter(entries.iter().filter(|it| !is_chunk(it) && !is_for_id3(it))).markers;
    if !markers.is_empty() {
        chunks.push(cue_points(&markers, rate));
    }
    if entries.iter().filter(is_for_id3).any(|entry| !entry.is_empty()) {
        chunks.push(chunk(b"id3 ", &id3::tag(entries.iter().filter(is_for_id3), software).0));
    }
    let items = items.iter().map(|(id, body)| chunk(id, body));
    [list(b"INFO", items), chunks.concat()].concat()
}

fn terminated(text: &str) -> Vec<u8> {
    [text.as_bytes(), &[0]].concat()
}

fn list(kind: &[u8; 4], items: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    chunk(b"LIST", &Vec::from_iter(kind.iter().copied().chain(items.flatten())))
}

/// The `cue ` chunk, and the list of the points' names and lengths.
fn cue_points(markers: &[&Marker], rate: u32) -> Vec<u8> {
    let samples = |seconds: f64| ((seconds * f64::from(rate)).round() as u32).to_le_bytes();
    let mut points = (markers.len() as u32).to_le_bytes().to_vec();
    let (mut labels, mut regions) = (Vec::new(), Vec::new());
    for (id, marker) in (1_u32..).map(u32::to_le_bytes).zip(markers) {
        let start = samples(marker.start);
        points.extend([id, start, *b"data", [0; 4], [0; 4], start].concat());
        labels.push(chunk(b"labl", &[&id[..], &terminated(&marker.title)].concat()));
        let region =
            |end: f64| [id, samples(end - marker.start), *b"rgn ", [0; 4], [0; 4]].concat();
        regions.extend(marker.end.map(|end| chunk(b"ltxt", &region(end))));
    }
    // ffmpeg reads names only up to the first length.
    [chunk(b"cue ", &points), list(b"adtl", labels.into_iter().chain(regions))].concat()
}
