//! Carries a song's tags, cover art and markers over to the files that are made from it.
//!
//! The kinds of tag that stems have are read entry by entry, so that each entry can go over as it
//! is and a damaged one costs no other. Tag libraries do neither.

mod entry;
mod from;
mod id3;
mod into;
mod names;
mod text;

use std::path::Path;

use crate::{Encoding, Layout};
use entry::{Entry, Original};

/// A warning names at most this many tags.
const MAX_NAMED: usize = 12;

/// What a song says about itself.
#[derive(Clone, Default)]
pub struct Tags {
    entries: Vec<Entry>,
    /// The name of the program that wrote the file.
    pub software: String,
}

impl Tags {
    /// Of a field that several of the file's tags have, the preferred tag's values are taken.
    /// What cannot be read is left out, and named by [`Self::warnings`].
    pub fn read(path: &Path) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for mut tag in from::all(path) {
            tag.retain(|entry| !names::is_left_out(&entry.name));
            tag.retain_mut(|entry| entry.adds_to(&entries));
            entries.append(&mut tag);
        }
        Self { entries, software: String::new() }
    }

    /// The name of the program that wrote a WAV, FLAC or MP3 file, if it begins with `prefix`.
    pub fn software_of(path: &Path, prefix: &str) -> Option<String> {
        let entries = from::texts_of_stem(path);
        let fields = entries.iter().flat_map(Entry::fields);
        let mut values = fields.filter(|(name, _)| *name == names::SOFTWARE);
        values.find(|(_, value)| value.starts_with(prefix)).map(|(_, value)| value.into())
    }

    /// Names the song's tags that a file of this encoding goes without.
    pub fn warnings(&self, encoding: Encoding) -> Vec<String> {
        let left = match encoding {
            Encoding::FloatWav | Encoding::Wav { .. } => into::wave::left(&self.entries),
            Encoding::Flac { .. } => into::flac::blocks(&self.entries, "", None).1,
            Encoding::Mp3 { .. } => into::id3::tag(self.entries.iter(), "").1,
        };
        let (damaged, unfit): (Vec<_>, Vec<_>) =
            left.into_iter().partition(|entry| matches!(entry.original, Original::Damaged));
        let format = encoding.extension().to_uppercase();
        let causes =
            [(damaged, "cannot be read".into()), (unfit, format!("have no place in {format}"))];
        let warning = |(entries, cause): (Vec<&Entry>, String)| {
            (!entries.is_empty())
                .then(|| format!("tags that {cause} are left out: {}", list(&entries)))
        };
        causes.into_iter().filter_map(warning).collect()
    }

    pub(crate) fn id3(&self) -> Vec<u8> {
        into::id3::tag(self.entries.iter(), &self.software).0
    }

    pub(crate) fn wav_chunks(&self, layout: Layout) -> Vec<u8> {
        into::wave::chunks(&self.entries, &self.software, layout.rate)
    }

    pub(crate) fn flac_blocks(&self, layout: Layout) -> Vec<u8> {
        let mask = (layout.channels > 2).then_some(layout.mask);
        into::flac::blocks(&self.entries, &self.software, mask).0
    }
}

/// The names, each once, and fit to be printed.
fn list(entries: &[&Entry]) -> String {
    let printable =
        |name: &str| String::from_iter(name.chars().filter(|it| !it.is_control()).take(60));
    let mut names = Vec::from_iter(entries.iter().map(|entry| printable(entry.name.trim())));
    names.sort();
    names.dedup();
    if names.len() > MAX_NAMED {
        let more = names.drain(MAX_NAMED..).count();
        names.push(format!("and {more} more"));
    }
    names.join(", ")
}
