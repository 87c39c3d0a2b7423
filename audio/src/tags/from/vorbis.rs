//! The Vorbis comments of FLAC and Ogg files, and FLAC's other metadata.

use std::collections::HashMap;
use std::fs::File;

use lofty::config::ParsingMode;
use lofty::picture::Picture;

use crate::read::bytes::{Window, big_endian};
use crate::read::formats::flac::{
    self, APPLICATION, COMMENTS, CUESHEET, MARKER, PICTURE, STREAMINFO,
};
use crate::read::formats::ogg::{COMMENT_SIGNATURES, Page};
use crate::tags::entry::{Content, Entry, Marker, Original};
use crate::tags::names;
use crate::tags::text::lenient_text;

/// How the first packets of Ogg's audio streams start.
const OGG_CODECS: [&[u8]; 4] = [b"\x01vorbis", b"OpusHead", b"\x7FFLAC", b"Speex"];
const MAX_OGG_HEADER_BYTES: usize = 1 << 26;
/// These hold the header of the file that the FLAC was made from.
const FOREIGN_HEADERS: [&[u8]; 3] = [b"riff", b"aiff", b"w64 "];

/// The blocks of the kinds that are `wanted`, of a stream that starts at `start`.
pub fn read_flac(file: &mut Window<File>, start: u64, wanted: impl Fn(u8) -> bool) -> Vec<Entry> {
    if file.at(start, MARKER.len()) != MARKER {
        return Vec::new();
    }
    let (mut entries, mut rate) = (Vec::new(), 0);
    for (kind, body) in flac::blocks(file, start + MARKER.len() as u64) {
        match kind {
            STREAMINFO => rate = big_endian(file.at(body.start + 10, 3)) >> 4,
            _ if wanted(kind) => entries.extend(block(kind, file.range(&body), rate)),
            _ => {}
        }
    }
    entries
}

/// Of the first audio stream. Its comments start its second page, and its audio a later one.
pub fn read_ogg(file: &mut Window<File>, start: u64) -> Vec<Entry> {
    let (mut next, mut serial, mut headers) = (Page::find(file, start), None, Vec::<u8>::new());
    while let Some(page) =
        next.filter(|page| page.time <= 0 && headers.len() < MAX_OGG_HEADER_BYTES)
    {
        let body = file.range(&page.body);
        match serial {
            None if OGG_CODECS.iter().any(|codec| body.starts_with(codec)) => {
                serial = Some(page.serial)
            }
            Some(serial) if serial == page.serial => headers.extend(body),
            _ => {}
        }
        next = page.next(file);
    }
    match COMMENT_SIGNATURES.iter().find_map(|signature| headers.strip_prefix(*signature)) {
        Some(body) => comments(body),
        // FLAC has its blocks here, the comments first. Speex has bare comments.
        None if headers.first().is_some_and(|kind| kind & 0x7F == COMMENTS) => {
            let mut headers = Window::of_bytes(headers);
            let blocks = flac::blocks(&mut headers, 0).into_iter();
            blocks.flat_map(|(kind, body)| block(kind, headers.range(&body), 0)).collect()
        }
        None if headers.is_empty() => Vec::new(),
        None => comments(&headers),
    }
}

fn block(kind: u8, body: &[u8], rate: u64) -> Vec<Entry> {
    let (name, contents) = match kind {
        COMMENTS => return comments(body),
        PICTURE => return vec![picture(body, false)],
        CUESHEET => match cue_sheet(body, rate) {
            None => return vec![Entry::damaged("a cue sheet")],
            markers => ("a cue sheet".into(), markers),
        },
        APPLICATION if let Some(id) = body.get(..4).filter(|id| !FOREIGN_HEADERS.contains(id)) => {
            (format!("APPLICATION {}", lenient_text(id)), None)
        }
        _ => return Vec::new(),
    };
    vec![Entry { name, original: Original::Block(kind, body.into()), contents }]
}

fn picture(bytes: &[u8], is_base_64: bool) -> Entry {
    match Picture::from_flac_bytes(bytes, is_base_64, ParsingMode::Relaxed) {
        Ok((picture, sizes)) => Entry {
            name: "a picture".into(),
            original: Original::Block(PICTURE, picture.as_flac_bytes(sizes, false)),
            contents: Some(vec![Content::Picture(picture)]),
        },
        Err(_) => Entry::damaged("a picture"),
    }
}

/// A marker where each track starts, which is at its index 1 (RFC 9639, section 8.7).
fn cue_sheet(body: &[u8], rate: u64) -> Option<Vec<Content>> {
    let (count, mut rest) = body.get(395..).filter(|_| rate > 0)?.split_first()?;
    // The last track only marks the end.
    let marker = |_| {
        let track = rest.split_off(..36)?;
        let mut indexes = rest.split_off(..12 * usize::from(track[35]))?.chunks_exact(12);
        let index = indexes.find(|index| index[8] == 1).map_or(0, |index| big_endian(&index[..8]));
        let start = big_endian(&track[..8]).saturating_add(index) as f64 / rate as f64;
        Some(Content::Marker(Marker { start, end: None, title: format!("Track {}", track[8]) }))
    };
    (1..*count).map(marker).collect()
}

fn comments(body: &[u8]) -> Vec<Entry> {
    let (comments, is_whole) = flac::comments(body);
    let comments = Vec::from_iter(comments.into_iter().map(lenient_text));
    let pairs = comments.iter().filter_map(|comment| comment.split_once('='));
    let values: HashMap<_, _> = pairs.map(|(name, value)| (name.to_uppercase(), value)).collect();
    let chapter_start = |name: &str| {
        name.strip_prefix("CHAPTER")?.parse::<u32>().ok()?;
        values
            .get(name)?
            .split(':')
            .try_fold(0.0, |time, part| Some(60.0 * time + part.parse::<f64>().ok()?))
    };
    let entry = |comment: &String| {
        let Some((name, value)) = comment.split_once('=') else { return Entry::damaged(comment) };
        let upper = name.to_uppercase();
        let contents = match chapter_start(&upper) {
            _ if upper == "METADATA_BLOCK_PICTURE" => return picture(value.as_bytes(), true),
            Some(start) => {
                let title = values.get(&format!("{upper}NAME")).copied().unwrap_or_default().into();
                vec![Content::Marker(Marker { start, end: None, title })]
            }
            None if upper.strip_suffix("NAME").and_then(chapter_start).is_some() => Vec::new(),
            None => Content::fields(name, value),
        };
        Entry {
            name: names::canonical(name),
            original: Original::Comment(comment.clone()),
            contents: Some(contents),
        }
    };
    let rest = (!is_whole).then(|| Entry::damaged("the last comments"));
    comments.iter().filter(|comment| !comment.is_empty()).map(entry).chain(rest).collect()
}
