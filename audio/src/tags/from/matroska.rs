//! The tags, attachments and chapters of Matroska and WebM files.

use std::fs::File;

use crate::read::bytes::Window;
use crate::read::formats::ebml::Element;
use crate::read::formats::matroska::{self, ATTACHMENTS, CHAPTERS, INFO, TAGS, TITLE};
use crate::tags::entry::{Content, Entry, Marker};
use crate::tags::text::lenient_text;

const TAG: u64 = 0x7373;
const TARGETS: u64 = 0x63C0;
const TARGET_LEVEL: u64 = 0x68CA;
const TARGET_TRACK: u64 = 0x63C5;
/// A tag with one of these is about an edition, a chapter or an attachment.
const OTHER_TARGETS: [u64; 3] = [0x63C9, 0x63C4, 0x63C6];
const SIMPLE_TAG: u64 = 0x67C8;
const TAG_NAME: u64 = 0x45A3;
const TAG_STRING: u64 = 0x4487;
const ATTACHED_FILE: u64 = 0x61A7;
const FILE_NAME: u64 = 0x466E;
const FILE_DATA: u64 = 0x465C;
const EDITION: u64 = 0x45B9;
const CHAPTER: u64 = 0xB6;
const CHAPTER_START: u64 = 0x91;
const CHAPTER_END: u64 = 0x92;
const CHAPTER_DISPLAY: u64 = 0x80;
const CHAPTER_STRING: u64 = 0x85;
/// The level of an album, which tags have unless they name another.
const ALBUM_LEVEL: u64 = 50;

struct Tree<'a>(&'a mut Window<File>);

impl Tree<'_> {
    fn all(&mut self, parent: Element, id: u64) -> Vec<Element> {
        parent.children(self.0).into_iter().filter(|child| child.id == id).collect()
    }

    fn first(&mut self, parent: Element, id: u64) -> Option<Element> {
        parent.children(self.0).into_iter().find(|child| child.id == id)
    }

    fn number(&mut self, parent: Element, id: u64) -> Option<u64> {
        Some(self.first(parent, id)?.number(self.0))
    }

    fn bytes(&mut self, parent: Element, id: u64) -> Option<&[u8]> {
        let element = self.first(parent, id)?;
        Some(self.0.range(&(element.start..element.end)))
    }

    fn text(&mut self, parent: Element, id: u64) -> Option<String> {
        self.bytes(parent, id).map(lenient_text)
    }

    /// The level, the name and any text of each tag about the whole file or the track `uid`.
    fn tags(&mut self, section: Element, uid: u64) -> Vec<(u64, String, Option<String>)> {
        let mut found = Vec::new();
        for tag in self.all(section, TAG) {
            let targets = self.first(tag, TARGETS);
            let mut target =
                |id| targets.and_then(|targets| self.number(targets, id)).filter(|&it| it > 0);
            let level = target(TARGET_LEVEL).unwrap_or(ALBUM_LEVEL);
            if target(TARGET_TRACK).is_some_and(|track| track != uid)
                || OTHER_TARGETS.into_iter().any(|id| target(id).is_some())
            {
                continue;
            }
            for simple in self.all(tag, SIMPLE_TAG) {
                found.extend(
                    self.text(simple, TAG_NAME)
                        .map(|name| (level, name, self.text(simple, TAG_STRING))),
                );
            }
        }
        found
    }

    fn attachment(&mut self, attached: Element) -> Entry {
        let cover = self.bytes(attached, FILE_DATA).and_then(Content::cover);
        let name = self.text(attached, FILE_NAME).unwrap_or_default();
        Entry::foreign(&format!("the attachment {name}"), cover.map(|cover| vec![cover]))
    }

    fn chapter(&mut self, chapter: Element) -> Option<Marker> {
        let [start, end] =
            [CHAPTER_START, CHAPTER_END].map(|id| Some(self.number(chapter, id)? as f64 * 1e-9));
        let title =
            self.first(chapter, CHAPTER_DISPLAY).and_then(|it| self.text(it, CHAPTER_STRING));
        Some(Marker { start: start?, end, title: title.unwrap_or_default() })
    }
}

pub fn read(file: &mut Window<File>) -> Vec<Entry> {
    let Some(survey) = matroska::survey(file) else { return Vec::new() };
    let (mut tree, mut entries, mut tags, mut title) = (Tree(file), Vec::new(), Vec::new(), None);
    for section in survey.sections {
        match section.id {
            INFO => title = tree.text(section, TITLE),
            TAGS => {
                tags.extend(tree.tags(section, survey.audio.as_ref().map_or(0, |track| track.uid)))
            }
            ATTACHMENTS => entries
                .extend(tree.all(section, ATTACHED_FILE).into_iter().map(|it| tree.attachment(it))),
            CHAPTERS if let Some(edition) = tree.first(section, EDITION) => {
                entries.push(Entry::markers(
                    tree.all(edition, CHAPTER).into_iter().filter_map(|it| tree.chapter(it)),
                ));
            }
            _ => {}
        }
    }
    // ffmpeg puts a song's tags at the album's level. They are the album's only if the song has its own.
    let has_levels = tags.iter().any(|(level, name, _)| *level < ALBUM_LEVEL && name == "TITLE");
    for (level, name, text) in &tags {
        let name = match (&name[..], has_levels && *level >= ALBUM_LEVEL) {
            ("TITLE", true) => "ALBUM",
            ("ARTIST", true) => "ALBUMARTIST",
            ("PART_NUMBER", true) => "DISCNUMBER",
            (name, _) => name,
        };
        entries.push(Entry::foreign(name, text.as_ref().map(|text| Content::fields(name, text))));
    }
    // Most programs put a song's title into the segment, and not into a tag.
    let is_untitled = entries.iter().all(|entry| entry.name != "TITLE");
    entries.extend(title.filter(|_| is_untitled).map(|title| Entry::field("TITLE", &title)));
    entries
}
