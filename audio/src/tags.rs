//! Carries a song's tags and cover art over to the files that are made from it.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::Result;
use lofty::config::{ParseOptions, ParsingMode, WriteOptions};
use lofty::picture::Picture;
use lofty::prelude::*;
use lofty::probe::Probe;
use lofty::tag::{ItemValue, Tag, TagItem, TagType};
use symphonia::core::io::MediaSourceStream;

use crate::Encoding;
use crate::read::{ffmpeg_tags, matroska_title};
use crate::wav::chunk;

/// These describe the encoding or the loudness of the song's own file, and are wrong for a stem.
const LEFT_OUT: [ItemKey; 11] = {
    use ItemKey::*;
    [
        EncoderSoftware,
        EncoderSettings,
        EncodingTime,
        Length,
        AcoustIdFingerprint,
        ReplayGainAlbumGain,
        ReplayGainAlbumPeak,
        ReplayGainTrackGain,
        ReplayGainTrackPeak,
        R128AlbumGain,
        R128TrackGain,
    ]
};

/// Text tags and pictures, in no format's terms.
#[derive(Clone, Default)]
pub struct Tags {
    items: Vec<TagItem>,
    pub(crate) pictures: Vec<Picture>,
    /// The name of the program that wrote the file.
    pub software: String,
}

/// A file's tags, the preferred kind first. A kind of file that lofty does not know has none.
fn read_tags(path: &Path, with_pictures: bool) -> Result<Vec<Tag>> {
    let mut options = ParseOptions::new().read_properties(false).read_cover_art(with_pictures);
    let probe = Probe::new(BufReader::new(File::open(path)?));
    let probe = probe.options(options.parsing_mode(ParsingMode::Relaxed)).guess_file_type()?;
    if probe.file_type().is_none() {
        return Ok(Vec::new());
    }
    let file = probe.read()?;
    let mut tags = file.tags().to_vec();
    tags.sort_by_key(|tag| tag.tag_type() != file.primary_tag_type());
    Ok(tags)
}

/// The text tags of what only Symphonia reads, such as Matroska and WebM.
fn read_with_symphonia(path: &Path) -> Option<Vec<(String, String)>> {
    let stream = MediaSourceStream::new(Box::new(File::open(path).ok()?), Default::default());
    let probe = symphonia::default::get_probe();
    let mut format =
        probe.probe(&Default::default(), stream, Default::default(), Default::default()).ok()?;
    let (mut metadata, mut pairs) = (format.metadata(), Vec::new());
    loop {
        let tags = metadata.current().into_iter().flat_map(|revision| &revision.media.tags);
        pairs.extend(tags.map(|tag| (tag.raw.key.clone(), tag.raw.value.to_string())));
        if metadata.pop().is_none() {
            return Some(pairs);
        }
    }
}

fn head(path: &Path) -> Option<Vec<u8>> {
    let mut head = Vec::new();
    File::open(path).ok()?.take(256).read_to_end(&mut head).ok()?;
    Some(head)
}

/// The text tags of a file in which lofty finds none.
fn read_otherwise(path: &Path) -> Option<Tag> {
    let is_for_ffmpeg = |head: &[u8]| {
        head.starts_with(b"\x30\x26\xB2\x75") || matches!(head.get(8..12), Some(b"qt  " | b"AVI "))
    };
    let pairs =
        if is_for_ffmpeg(&head(path)?) { ffmpeg_tags(path) } else { read_with_symphonia(path) };
    let title = matroska_title(path).map(|title| ("TITLE".into(), title));
    let mut tag = Tag::new(TagType::VorbisComments);
    for (name, value) in title.into_iter().chain(pairs.unwrap_or_default()) {
        // The names are mostly Vorbis's. Matroska's come after the level that they apply to.
        let name = name.rsplit('@').next().unwrap_or_default().to_uppercase();
        let name = match &*name {
            "PART_NUMBER" | "TRACK" => "TRACKNUMBER",
            "ALBUM_ARTIST" => "ALBUMARTIST",
            other => other,
        };
        if let Some(key) = ItemKey::from_key(TagType::VorbisComments, name) {
            tag.insert_text(key, value);
        }
    }
    Some(tag)
}

impl Tags {
    /// Of a key that several of the file's tags have, the preferred tag's values are taken.
    /// What cannot be read is left out.
    pub fn read(path: &Path) -> Self {
        let mut tags = read_tags(path, true).unwrap_or_default();
        if tags.iter().all(Tag::is_empty) {
            tags.extend(read_otherwise(path));
        }
        let mut all = Self::default();
        for tag in tags {
            let known: Vec<_> = all.items.iter().map(TagItem::key).chain(LEFT_OUT).collect();
            // iTunes keeps its gapless lengths and its loudness in comments.
            let is_wanted =
                |it: &&TagItem| !known.contains(&it.key()) && !it.description().starts_with("iTun");
            all.items.extend(tag.items().filter(is_wanted).cloned());
            if all.pictures.is_empty() {
                all.pictures = tag.pictures().to_vec();
            }
        }
        all
    }

    /// The name of the program that wrote a WAV, FLAC or MP3 file, if it begins with `prefix`.
    pub fn software_of(path: &Path, prefix: &str) -> Option<String> {
        // lofty cannot read RF64, whose first tag lies in these bytes.
        let head = head(path)?;
        let head = String::from_utf8_lossy(&head);
        if let Some(start) = head.find(prefix).filter(|_| head.starts_with("RF64")) {
            return head[start..].split('\0').next().map(String::from);
        }
        let tags = read_tags(path, false).ok()?;
        let keys = [ItemKey::EncoderSoftware, ItemKey::EncoderSettings];
        let mut names =
            tags.iter().flat_map(|tag| keys.iter().flat_map(|&key| tag.get_strings(key)));
        names.find(|name| name.starts_with(prefix)).map(String::from)
    }

    /// Names the song's tags that a file of this encoding goes without.
    pub fn warnings(&self, encoding: Encoding) -> Vec<String> {
        let is_flac = matches!(encoding, Encoding::Flac { .. });
        let kind = if is_flac { TagType::VorbisComments } else { TagType::Id3v2 };
        let keys = self.items.iter().map(TagItem::key);
        let lost = keys.filter(|&key| key != ItemKey::Lyrics && key.map_key(kind).is_none());
        let extension = encoding.extension();
        lost.map(|key| format!("its tag {key:?} has no place in .{extension}")).collect()
    }

    /// Those that `kind` has a place for.
    fn as_kind(&self, kind: TagType) -> Tag {
        let mut tag = Tag::new(kind);
        tag.insert_text(ItemKey::EncoderSoftware, self.software.clone());
        for item in &self.items {
            // ID3 keeps plain lyrics under another key than the other kinds do.
            let is_lyrics = item.key() == ItemKey::Lyrics && kind == TagType::Id3v2;
            let lyrics = || TagItem::new(ItemKey::UnsyncLyrics, item.value().clone());
            tag.push(if is_lyrics { lyrics() } else { item.clone() });
        }
        tag
    }

    /// In version 2.3, which more players read than 2.4.
    pub(crate) fn id3(&self) -> Result<Vec<u8>> {
        let (mut tag, mut bytes) = (self.as_kind(TagType::Id3v2), Vec::new());
        self.pictures.iter().for_each(|picture| tag.push_picture(picture.clone()));
        tag.dump_to(&mut bytes, WriteOptions::new().use_id3v23(true))?;
        Ok(bytes)
    }

    /// A WAV file's own list of tags and, as that holds few and no picture, an ID3 chunk.
    pub(crate) fn wav_chunks(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.as_kind(TagType::RiffInfo).dump_to(&mut bytes, WriteOptions::new())?;
        if !self.items.is_empty() || !self.pictures.is_empty() {
            bytes.extend(chunk(b"id3 ", &self.id3()?));
        }
        Ok(bytes)
    }

    pub(crate) fn vorbis_comments(&self) -> Vec<(&'static str, String)> {
        let tag = self.as_kind(TagType::VorbisComments);
        let comment = |item: &TagItem| match item.value() {
            ItemValue::Binary(_) => None,
            ItemValue::Text(text) | ItemValue::Locator(text) => {
                Some((item.key().map_key(TagType::VorbisComments)?, text.clone()))
            }
        };
        tag.items().filter_map(comment).collect()
    }
}
