//! The chunks of an AIFF file beside its audio.

use std::fs::File;

use lofty::tag::TagType;

use super::id3;
use crate::read::bytes::{Window, big_endian};
use crate::read::formats::{aiff, chunks};
use crate::tags::entry::{Content, Entry, Marker};
use crate::tags::names;
use crate::tags::text::lenient_text;

/// The audio, its format, and filler.
const STRUCTURE: [&[u8; 4]; 5] = [b"COMM", b"SSND", b"FVER", b"CHAN", b"FLLR"];

/// Its ID3 tags, and then its other chunks.
pub fn read(file: &mut Window<File>) -> Vec<Vec<Entry>> {
    let (rate, end) = (aiff::read(file).map(|stored| f64::from(stored.format.rate)), file.end);
    let (mut tags, mut others) = (Vec::new(), Vec::new());
    for chunk in chunks::all(file) {
        if STRUCTURE.contains(&&chunk.name) || !chunk.is_real(end) {
            continue;
        }
        let (key, body) = (lenient_text(&chunk.name), file.range(&chunk.body));
        match (&chunk.name, names::of(TagType::AiffText, &key)) {
            (b"ID3 " | b"id3 ", _) => tags.push(id3::read(body)),
            (b"MARK", _) if let Some(rate) = rate => {
                others.push(Entry::markers(markers(body, rate)))
            }
            (b"COMT", _) => others.push(Entry::foreign(&key, Some(comments(body)))),
            (_, Some(name)) => others.push(Entry::field(name, &lenient_text(body))),
            (_, None) => others.push(Entry::foreign(&key, None)),
        }
    }
    tags.push(others);
    tags
}

/// The records of a chunk that counts them. Each has six bytes, and then a text behind a length of
/// `width` bytes, and is padded to an even size.
fn records(body: &[u8], width: usize) -> impl Iterator<Item = (&[u8], String)> {
    let (count, mut rest) = body.split_at(body.len().min(2));
    (0..big_endian(count)).map_while(move |_| {
        let (head, length) = (rest.split_off(..6)?, big_endian(rest.split_off(..width)?) as usize);
        let text = lenient_text(rest.split_off(..length)?);
        let _padding = rest.split_off(..(width + length) % 2);
        Some((head, text))
    })
}

fn markers(body: &[u8], rate: f64) -> impl Iterator<Item = Marker> {
    records(body, 1).map(move |(head, title)| Marker {
        start: big_endian(&head[2..]) as f64 / rate,
        end: None,
        title,
    })
}

fn comments(body: &[u8]) -> Vec<Content> {
    records(body, 2).flat_map(|(_, text)| Content::fields("COMMENT", &text)).collect()
}
