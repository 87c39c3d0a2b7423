//! The tags of MP4 and QuickTime files.

use std::fs::File;
use std::path::Path;

use lofty::id3::v1::GENRES;
use lofty::tag::TagType;

use crate::read::bytes::big_endian;
use crate::read::formats::boxes::{all, boxes, find};
use crate::read::formats::mp4;
use crate::tags::entry::{Content, Entry, Marker};
use crate::tags::names;
use crate::tags::text::lenient_text;

// The types of a value.
const UNTYPED: u64 = 0;
const UTF_8: u64 = 1;
const UTF_16: u64 = 2;
const SIGNED: u64 = 21;
const UNSIGNED: u64 = 22;

pub fn read(path: &Path) -> Vec<Entry> {
    let index = File::open(path).ok().and_then(|mut file| mp4::read_index(&mut file));
    let (index, mut entries) = (index.unwrap_or_default().1, Vec::new());
    let user_data = find(&index, "udta").unwrap_or_default();
    for meta in boxes(user_data, "meta").chain(boxes(&index, "meta")) {
        // In MP4 it starts with a version, and in QuickTime it does not.
        let meta = meta.strip_prefix(&[0; 4]).unwrap_or(meta);
        let keys = find(meta, "keys").and_then(|keys| keys.get(8..)).unwrap_or_default();
        let keys = Vec::from_iter(all(keys).map(|(_, key)| lenient_text(key)));
        entries.extend(boxes(meta, "ilst").flat_map(all).map(|(id, body)| item(id, body, &keys)));
    }
    // QuickTime's older texts come behind their length and their language.
    for (id, body) in all(user_data).filter(|(id, _)| id[0] == 0xA9) {
        let text = body.get(4..).and_then(|text| text.get(..big_endian(&body[..2]) as usize));
        let name = name_of(id);
        entries
            .push(text.map_or(Entry::damaged(&name), |it| Entry::field(&name, &lenient_text(it))));
    }
    match find(user_data, "chpl") {
        Some(list) => entries.push(Entry::markers(chapters(list))),
        None if boxes(&index, "trak").any(|track| find(track, "tref/chap").is_some()) => {
            entries.push(Entry::damaged("a track of chapters"))
        }
        None => {}
    }
    entries
}

fn name_of(id: &[u8]) -> String {
    let key = String::from_iter(id.iter().map(|&byte| char::from(byte)));
    match &key[..] {
        "trkn" => "TRACKNUMBER",
        "disk" => "DISCNUMBER",
        "gnre" => "GENRE",
        "©lyr" => "LYRICS",
        "©swr" => names::SOFTWARE,
        key => names::of(TagType::Mp4Ilst, key).unwrap_or(key.trim_start_matches('©')),
    }
    .into()
}

/// An item is named by its ID, by a box of its own, or by its number among `keys`.
fn item(id: &[u8], body: &[u8], keys: &[String]) -> Entry {
    let own = find(body, "name").and_then(|name| name.get(4..)).filter(|_| id == b"----");
    let listed = (big_endian(id) as usize).checked_sub(1).and_then(|number| keys.get(number));
    let name = match (own.map(lenient_text), listed) {
        (Some(own), _) => names::of(TagType::Mp4Ilst, &format!("----:com.apple.iTunes:{own}"))
            .map_or(own, String::from),
        (_, Some(key)) => key.trim_start_matches("com.apple.quicktime.").into(),
        _ => name_of(id),
    };
    let values = boxes(body, "data")
        .map(|data| value(id, &name, big_endian(data.get(1..4)?), data.get(8..)?));
    match values.collect::<Option<Vec<_>>>() {
        Some(values) if values.is_empty() => Entry::damaged(&name),
        values => Entry::foreign(&name, values.map(|values| values.concat())),
    }
}

fn value(id: &[u8], name: &str, kind: u64, bytes: &[u8]) -> Option<Vec<Content>> {
    let text = match (id, kind) {
        (_, UTF_8) => lenient_text(bytes),
        (_, UTF_16) => String::from_utf16_lossy(&Vec::from_iter(
            bytes.as_chunks().0.iter().map(|&it| u16::from_be_bytes(it)),
        )),
        (b"trkn" | b"disk", _) => {
            match [2, 4].map(|place| bytes.get(place..place + 2).map_or(0, big_endian)) {
                [0, _] => String::new(),
                [number, 0] => number.to_string(),
                [number, total] => format!("{number}/{total}"),
            }
        }
        (b"gnre", _) => GENRES.get((big_endian(bytes) as usize).checked_sub(1)?)?.to_string(),
        // iTunes writes 0 for a tempo or a flag that is not set.
        (_, UNTYPED | SIGNED | UNSIGNED) if bytes.len() <= 8 => Some(big_endian(bytes))
            .filter(|&it| it > 0)
            .map(|it| it.to_string())
            .unwrap_or_default(),
        _ => return Content::cover(bytes).map(|cover| vec![cover]),
    };
    Some(Content::fields(name, &text))
}

/// Nero's list of chapters. Each has its start in units of 100 ns, and a title behind its length.
fn chapters(list: &[u8]) -> impl Iterator<Item = Marker> {
    let mut rest = list.get(if list.first() == Some(&0) { 5.. } else { 9.. }).unwrap_or_default();
    std::iter::from_fn(move || {
        let (start, length) = (big_endian(rest.split_off(..8)?), *rest.split_off_first()?);
        Some(Marker {
            start: start as f64 * 1e-7,
            end: None,
            title: lenient_text(rest.split_off(..length.into())?),
        })
    })
}
