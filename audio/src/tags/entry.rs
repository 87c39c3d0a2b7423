//! One thing that a tag says, both as its file has it and in no format's terms.

use lofty::picture::{Picture, PictureType};

use super::id3::frames::Frame;
use super::names;

#[derive(Clone)]
pub struct Entry {
    /// What a warning calls it.
    pub name: String,
    pub original: Original,
    /// What it means. `None` if that is unknown, so that only its own format can hold it.
    pub contents: Option<Vec<Content>>,
}

/// An entry as its file has it, if stems can have that kind of tag.
#[derive(Clone)]
pub enum Original {
    Id3(Frame),
    /// A Vorbis comment, as `NAME=value`.
    Comment(String),
    /// A FLAC metadata block's kind and body.
    Block(u8, Vec<u8>),
    /// An item of a WAV file's INFO list.
    Info([u8; 4], Vec<u8>),
    /// Any other chunk of a WAV file.
    Chunk([u8; 4], Vec<u8>),
    Foreign,
    Damaged,
}

#[derive(Clone)]
pub enum Content {
    /// A value under its name as a Vorbis comment.
    Field(String, String),
    Picture(Picture),
    Marker(Marker),
}

/// A cue point, a region or a chapter. Times are in seconds.
#[derive(Clone)]
pub struct Marker {
    pub start: f64,
    pub end: Option<f64>,
    pub title: String,
}

impl Content {
    /// One field, or two for a track or a disc that is given as `3/12`. An empty value gives none.
    pub fn fields(name: &str, value: &str) -> Vec<Self> {
        let name = names::canonical(name);
        let pairs = match names::total_of(&name).zip(value.split_once('/')) {
            Some((total, (number, count))) if count.parse::<u32>().is_ok() => {
                vec![(name, number), (total.into(), count)]
            }
            _ => vec![(name, value)],
        };
        let filled = pairs.into_iter().filter(|(_, value)| !value.is_empty());
        filled.map(|(name, value)| Self::Field(name, value.into())).collect()
    }

    /// `None` unless `data` is an image of a known kind.
    pub fn cover(mut data: &[u8]) -> Option<Self> {
        let mut picture = Picture::from_reader(&mut data).ok()?;
        picture.set_pic_type(PictureType::CoverFront);
        Some(Self::Picture(picture))
    }

    fn repeats(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Field(name, _), Self::Field(other, _)) => name.eq_ignore_ascii_case(other),
            (Self::Picture(picture), Self::Picture(other)) => picture.data() == other.data(),
            (Self::Marker(marker), Self::Marker(other)) => {
                (marker.start - other.start).abs() < 0.001
            }
            _ => false,
        }
    }
}

impl Entry {
    /// Of a kind of tag that no stem has.
    pub fn foreign(name: &str, contents: Option<Vec<Content>>) -> Self {
        Self { name: names::canonical(name), original: Original::Foreign, contents }
    }

    pub fn field(name: &str, value: &str) -> Self {
        Self::foreign(name, Some(Content::fields(name, value)))
    }

    pub fn markers(markers: impl IntoIterator<Item = Marker>) -> Self {
        Self::foreign("markers", Some(markers.into_iter().map(Content::Marker).collect()))
    }

    pub fn damaged(name: &str) -> Self {
        Self { name: name.into(), original: Original::Damaged, contents: None }
    }

    pub fn contents(&self) -> &[Content] {
        self.contents.as_deref().unwrap_or_default()
    }

    /// Whether it says nothing.
    pub fn is_empty(&self) -> bool {
        self.contents.as_ref().is_some_and(Vec::is_empty)
    }

    /// About the room that its fields and markers take as comments.
    pub fn text_bytes(&self) -> usize {
        const OVERHEAD: usize = 64;
        let bytes = |content: &Content| match content {
            Content::Field(name, value) => name.len() + value.len(),
            Content::Marker(marker) => marker.title.len(),
            Content::Picture(_) => 0,
        };
        let own = if let Original::Comment(comment) = &self.original { comment.len() } else { 0 };
        (own + OVERHEAD).max(self.contents().iter().map(|content| OVERHEAD + bytes(content)).sum())
    }

    /// About the room that it takes in an ID3 tag.
    pub fn bytes(&self) -> usize {
        let image = |it: &Content| if let Content::Picture(it) = it { it.data().len() } else { 0 };
        match &self.original {
            Original::Id3(frame) => frame.body.len() + 10,
            _ => self.text_bytes() + self.contents().iter().map(image).sum::<usize>(),
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.contents().iter().filter_map(|content| match content {
            Content::Field(name, value) => Some((&name[..], &value[..])),
            _ => None,
        })
    }

    /// Drops what the entries of a `preferred` tag say already. Returns whether it is still of use.
    pub fn adds_to(&mut self, preferred: &[Self]) -> bool {
        let Some(contents) = self.contents.as_mut().filter(|it| !it.is_empty()) else {
            return true;
        };
        contents.retain(|own| !preferred.iter().flat_map(Self::contents).any(|it| own.repeats(it)));
        // A WAV file has these beside its ID3 tag.
        !contents.is_empty() || matches!(self.original, Original::Info(..) | Original::Chunk(..))
    }
}

/// The entries' contents by kind.
#[derive(Default)]
pub struct Gathered<'a> {
    /// Each name once, with its values.
    pub fields: Vec<(&'a str, Vec<&'a str>)>,
    pub pictures: Vec<&'a Picture>,
    /// In the order of their times.
    pub markers: Vec<&'a Marker>,
}

impl<'a> FromIterator<&'a Entry> for Gathered<'a> {
    fn from_iter<I: IntoIterator<Item = &'a Entry>>(entries: I) -> Self {
        let (mut all, mut places) = (Self::default(), std::collections::HashMap::new());
        for content in entries.into_iter().flat_map(Entry::contents) {
            match content {
                Content::Field(name, value) => {
                    let place = *places.entry(name.to_uppercase()).or_insert_with(|| {
                        all.fields.push((name, Vec::new()));
                        all.fields.len() - 1
                    });
                    all.fields[place].1.push(value);
                }
                Content::Picture(picture) => all.pictures.push(picture),
                Content::Marker(marker) => all.markers.push(marker),
            }
        }
        all.fields.iter_mut().for_each(|(_, values)| values.dedup());
        all.markers.sort_by(|a, b| a.start.total_cmp(&b.start));
        all
    }
}
