//! The chunks of a WAV file beside its audio.

use std::fs::File;

use lofty::tag::TagType;

use super::id3;
use crate::read::bytes::{Window, little_endian};
use crate::read::formats::chunks;
use crate::tags::entry::{Content, Entry, Marker, Original};
use crate::tags::names;
use crate::tags::text::lenient_text;

/// The audio, its format, and filler.
const STRUCTURE: [&[u8; 4]; 9] =
    [b"fmt ", b"data", b"fact", b"ds64", b"JUNK", b"junk", b"PAD ", b"FLLR", b"Fake"];
/// The texts of a broadcast WAV's `bext` chunk (EBU Tech 3285), and where each ends.
const BROADCAST_TEXTS: [(&str, usize); 5] = [
    ("DESCRIPTION", 256),
    ("ORIGINATOR", 288),
    ("ORIGINATOR_REFERENCE", 320),
    ("ORIGINATION_DATE", 330),
    ("ORIGINATION_TIME", 338),
];

/// Its ID3 tags, and then its other chunks.
pub fn read(file: &mut Window<File>) -> Vec<Vec<Entry>> {
    let (mut rate, mut found) = (0.0, Vec::new());
    let end = file.end;
    for chunk in chunks::all(file).into_iter().filter(|chunk| chunk.is_real(end)) {
        match &chunk.name {
            b"fmt " => rate = little_endian(file.at(chunk.body.start + 4, 4)) as f64,
            name if STRUCTURE.contains(&name) => {}
            _ => found.push((chunk.name, file.range(&chunk.body).to_vec())),
        }
    }
    let list = |kind: &'static [u8]| {
        found
            .iter()
            .filter(|(name, _)| name == b"LIST")
            .filter_map(move |(_, body)| body.strip_prefix(kind))
    };
    let labels = Vec::from_iter(list(b"adtl").flat_map(items));
    let (mut tags, mut others) =
        (Vec::new(), Vec::from_iter(list(b"INFO").flat_map(items).map(info)));
    for (name, body) in &found {
        let mut body = body.clone();
        let contents = match name {
            b"id3 " | b"ID3 " => {
                tags.push(id3::read(&body));
                continue;
            }
            b"LIST" if body.starts_with(b"INFO") => continue,
            b"LIST" if body.starts_with(b"adtl") => Some(Vec::new()),
            b"cue " => Some(cue_points(&body, &labels, rate)),
            b"smpl" => Some(loops(&body, rate)).filter(|loops| !loops.is_empty()),
            b"acid" => body
                .get(20..24)
                .and_then(|tempo| tempo.try_into().ok())
                .map(|tempo| Content::fields("BPM", &f32::from_le_bytes(tempo).to_string())),
            b"bext" => broadcast(&mut body),
            _ => None,
        };
        others.push(Entry {
            name: lenient_text(name),
            original: Original::Chunk(*name, body),
            contents,
        });
    }
    tags.push(others);
    tags
}

/// The names and the bodies of a list's items.
fn items(mut list: &[u8]) -> Vec<([u8; 4], &[u8])> {
    let next = || {
        // Not every program pads an item to an even length, and no name starts with a zero.
        list = list.strip_prefix(&[0]).unwrap_or(list);
        let (name, size) = list.split_off(..8)?.split_first_chunk()?;
        Some((*name, list.split_off(..list.len().min(little_endian(size) as usize))?))
    };
    std::iter::from_fn(next).collect()
}

/// A text that ends at its first zero, after which anything may follow.
fn text(bytes: &[u8]) -> String {
    lenient_text(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
}

fn info((id, body): ([u8; 4], &[u8])) -> Entry {
    let key = lenient_text(&id);
    let name = names::of(TagType::RiffInfo, &key).unwrap_or(&key);
    let contents = Some(Content::fields(name, &text(body)));
    Entry { name: name.into(), original: Original::Info(id, body.into()), contents }
}

fn cue_points(body: &[u8], labels: &[([u8; 4], &[u8])], rate: f64) -> Vec<Content> {
    let marker = |point: &[u8]| {
        let detail = |kind: &[u8; 4]| {
            labels
                .iter()
                .filter(|(name, _)| name == kind)
                .find_map(|(_, body)| body.strip_prefix(&point[..4]))
        };
        let start = little_endian(&point[20..]) as f64 / rate;
        let length = detail(b"ltxt").and_then(|region| region.get(..4)).map(little_endian);
        let end = length.filter(|&length| length > 0).map(|length| start + length as f64 / rate);
        let title = detail(b"labl").or_else(|| detail(b"note")).map(text).unwrap_or_default();
        Content::Marker(Marker { start, end, title })
    };
    body.get(4..).unwrap_or_default().chunks_exact(24).map(marker).collect()
}

/// A sampler's loops.
fn loops(body: &[u8], rate: f64) -> Vec<Content> {
    let count = body.get(28..32).map_or(0, little_endian) as usize;
    let marker = |bounds: &[u8]| {
        let [start, end] = [8, 12].map(|place| little_endian(&bounds[place..][..4]) as f64 / rate);
        Content::Marker(Marker { start, end: Some(end), title: "Loop".into() })
    };
    body.get(36..).unwrap_or_default().chunks_exact(24).take(count).map(marker).collect()
}

/// Also marks the song's loudness in `body` as unknown, since a stem has another.
fn broadcast(body: &mut [u8]) -> Option<Vec<Content>> {
    let (mut contents, mut start) = (Vec::new(), 0);
    for (name, end) in BROADCAST_TEXTS {
        contents.extend(Content::fields(name, &text(body.get(start..end)?)));
        start = end;
    }
    contents
        .extend(Content::fields("TIME_REFERENCE", &little_endian(body.get(338..346)?).to_string()));
    contents.extend(Content::fields("CODING_HISTORY", &text(body.get(602..).unwrap_or_default())));
    if let Some(loudness) = body.get_mut(412..422).filter(|loudness| *loudness != [0; 10]) {
        loudness.copy_from_slice(&[0xFF, 0x7F].repeat(5));
    }
    Some(contents)
}
