//! The tags that come after the audio: APE, ID3v1 and Lyrics3.

use lofty::id3::v1::GENRES;
use lofty::picture::Picture;
use lofty::tag::TagType;

use crate::read::bytes::little_endian;
use crate::tags::entry::{Content, Entry};
use crate::tags::names;
use crate::tags::text::lenient_text;

const APE_SIGNATURE: &[u8] = b"APETAGEX";
/// The size of an APE tag's footer, and of its header if it has one.
const APE_FRAME_BYTES: usize = 32;

/// `tag` is one whole tag of any of these kinds.
pub fn read(tag: &[u8]) -> Vec<Entry> {
    match <&[u8; 128]>::try_from(tag) {
        Ok(tag) if tag.starts_with(b"TAG") => id3v1(tag),
        _ if tag.starts_with(b"LYRICSBEGIN") => lyrics3(&tag[11..]),
        _ => ape(tag),
    }
}

fn ape(tag: &[u8]) -> Vec<Entry> {
    let start = if tag.starts_with(APE_SIGNATURE) { APE_FRAME_BYTES } else { 0 };
    let mut items = tag.get(start..tag.len().saturating_sub(APE_FRAME_BYTES)).unwrap_or_default();
    let mut entries = Vec::new();
    while items.iter().any(|&byte| byte != 0) {
        let Some(entry) = ape_item(&mut items) else {
            entries.push(Entry::damaged("the last items of its APE tag"));
            break;
        };
        entries.push(entry);
    }
    entries
}

fn ape_item(items: &mut &[u8]) -> Option<Entry> {
    let (size, flags) = items.split_off(..8)?.split_at(4);
    let key = lenient_text(items.split_off(..=items.iter().position(|&byte| byte == 0)?)?);
    let value = items.split_off(..little_endian(size) as usize)?;
    let name = names::of(TagType::Ape, &key).unwrap_or(&key);
    let contents = match flags[0] & 6 == 2 {
        true if key.to_lowercase().starts_with("cover art") => {
            Picture::from_ape_bytes(&key, value).ok().map(|picture| vec![Content::Picture(picture)])
        }
        true => None,
        false => {
            Some(lenient_text(value).split('\0').flat_map(|it| Content::fields(name, it)).collect())
        }
    };
    Some(Entry::foreign(name, contents))
}

fn id3v1(tag: &[u8; 128]) -> Vec<Entry> {
    let text =
        |bytes: &[u8]| lenient_text(bytes.split(|&byte| byte == 0).next().unwrap_or_default());
    let texts = [
        ("TITLE", 3..33),
        ("ARTIST", 33..63),
        ("ALBUM", 63..93),
        ("DATE", 93..97),
        ("COMMENT", 97..127),
    ];
    let mut entries =
        Vec::from(texts.map(|(name, place)| Entry::field(name, text(&tag[place]).trim())));
    if let [0, track @ 1..=255] = tag[125..127] {
        entries.push(Entry::field("TRACKNUMBER", &track.to_string()));
    }
    entries.extend(GENRES.get(usize::from(tag[127])).map(|genre| Entry::field("GENRE", genre)));
    entries
}

/// Each field has three letters, and its length in five digits.
fn lyrics3(mut fields: &[u8]) -> Vec<Entry> {
    let next = || {
        let (id, length) = fields.split_off(..8)?.split_at(3);
        Some((id, fields.split_off(..str::from_utf8(length).ok()?.parse().ok()?)?))
    };
    let entry = |(id, value): (&[u8], &[u8])| {
        let name = match id {
            b"LYR" => "LYRICS",
            b"ETT" => "TITLE",
            b"EAR" => "ARTIST",
            b"EAL" => "ALBUM",
            b"AUT" => "LYRICIST",
            b"INF" => "COMMENT",
            _ => return None,
        };
        Some(Entry::field(name, &lenient_text(value)))
    };
    std::iter::from_fn(next).filter_map(entry).collect()
}
