//! The text tags of a CAF file.

use std::fs::File;

use crate::read::bytes::Window;
use crate::read::formats::chunks;
use crate::tags::entry::Entry;
use crate::tags::text::lenient_text;

pub fn read(file: &mut Window<File>) -> Vec<Entry> {
    let mut entries = Vec::new();
    for chunk in chunks::of_caf(file) {
        match &chunk.name {
            b"info" => {
                // A count is followed by names and values, each of which ends in a zero.
                let texts =
                    file.range(&chunk.body).get(4..).unwrap_or_default().split(|&byte| byte == 0);
                let texts = Vec::from_iter(texts.map(lenient_text));
                entries.extend(texts.chunks_exact(2).map(|pair| Entry::field(&pair[0], &pair[1])));
            }
            b"mark" | b"regn" => entries.push(Entry::foreign("markers", None)),
            _ => {}
        }
    }
    entries
}
