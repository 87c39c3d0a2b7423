//! Walks a Matroska or WebM file for what Symphonia lacks. It does not say where a track starts and
//! ends, and it gives up at the first damaged element, be that a block, the index or a tag.

use std::fs::File;

use super::ebml::{self, Element, VOID};
use crate::read::bytes::Window;
use crate::read::repair::Repair;

const HEADER: u64 = 0x1A45_DFA3;
const SEGMENT: u64 = 0x1853_8067;
const SEEK_HEAD: u64 = 0x114D_9B74;
pub const INFO: u64 = 0x1549_A966;
const TRACKS: u64 = 0x1654_AE6B;
const CLUSTER: u64 = 0x1F43_B675;
const CUES: u64 = 0x1C53_BB6B;
pub const TAGS: u64 = 0x1254_C367;
pub const CHAPTERS: u64 = 0x1043_A770;
pub const ATTACHMENTS: u64 = 0x1941_A469;
const SECTIONS: [u64; 8] = [SEEK_HEAD, INFO, TRACKS, CLUSTER, CUES, TAGS, CHAPTERS, ATTACHMENTS];

const CHECKSUM: u64 = 0xBF;
const TIMESTAMP_SCALE: u64 = 0x2A_D7B1;
pub const TITLE: u64 = 0x7BA9;
const TRACK_ENTRY: u64 = 0xAE;
const TRACK_NUMBER: u64 = 0xD7;
const TRACK_UID: u64 = 0x73C5;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const CODEC_DELAY: u64 = 0x56AA;
const CONTENT_ENCODINGS: u64 = 0x6D80;
const TIMESTAMP: u64 = 0xE7;
const BLOCK_GROUP: u64 = 0xA0;
const BLOCK: u64 = 0xA1;
const SIMPLE_BLOCK: u64 = 0xA3;
const DISCARD_PADDING: u64 = 0x75A2;
/// What else a cluster may hold: its position, the size of the last one, and its silent tracks.
const CLUSTER_NOTES: [u64; 3] = [0xA7, 0xAB, 0x5854];
const VIDEO: u64 = 1;
const AUDIO: u64 = 2;
/// Limits the work on a file that is nearly all damage.
const MAX_HOLES: usize = 1024;

/// Times are in nanoseconds.
#[derive(Clone, Default)]
pub struct Track {
    pub number: u64,
    pub uid: u64,
    kind: u64,
    is_default: bool,
    /// Whether its packets are compressed or encrypted once more by the container.
    pub is_wrapped: bool,
    /// The encoder's delay.
    pub delay: u64,
    first: Option<i128>,
    /// What to cut from the last packet.
    pub padding: u64,
    /// When the first block after each hole starts.
    pub resumptions: Vec<i128>,
    holes_passed: usize,
}

pub struct Survey {
    pub repair: Repair,
    /// The default audio track.
    pub audio: Option<Track>,
    /// How long after the first picture its first packet comes, if there is a picture.
    pub offset: Option<i128>,
    /// The segment's children but for the clusters.
    pub sections: Vec<Element>,
}

struct Walk<'a> {
    file: &'a mut Window<File>,
    repair: Repair,
    tracks: Vec<Track>,
    scale: i128,
    holes: usize,
}

/// `None` if the file has no segment.
pub fn survey(file: &mut Window<File>) -> Option<Survey> {
    let header = Element::at(file, 0)?;
    let segment = Element::at(file, header.end).filter(|element| element.id == SEGMENT)?;
    let repair = Repair::none(segment.end.min(file.end));
    let mut walk = Walk { file, repair, tracks: Vec::new(), scale: 1_000_000, holes: 0 };
    let (mut offset, mut sections) = (segment.start, Vec::new());
    while offset < walk.repair.end {
        offset = match Element::at(walk.file, offset) {
            Some(cluster) if cluster.id == CLUSTER => walk.cluster(cluster),
            Some(filler)
                if matches!(filler.id, VOID | CHECKSUM) && filler.end <= walk.repair.end =>
            {
                filler.end
            }
            Some(section) if SECTIONS.contains(&section.id) && section.end <= walk.repair.end => {
                walk.section(section);
                sections.push(section);
                section.end
            }
            other => {
                // An index or tags may be all that is missing.
                let is_audio = other.is_none_or(|element| !SECTIONS.contains(&element.id));
                walk.pass_damage(offset, offset, None, is_audio)
            }
        };
    }
    let Walk { file, mut repair, tracks, .. } = walk;
    repair.patches.extend(segment.ended_at(repair.end));
    // The table of contents is needed only if an editor has moved the list of tracks to the end.
    let is_whole = repair.end == segment.end.min(file.end) && segment.end <= file.end;
    let is_hidden =
        |id| matches!(id, CUES | TAGS | CHAPTERS | ATTACHMENTS) || id == SEEK_HEAD && !is_whole;
    let hidden = sections.iter().filter(|section| is_hidden(section.id));
    repair.patches.extend(hidden.map(|section| ebml::void(section.offset, section.end)));

    let default = |kind| tracks.iter().filter(|it| it.kind == kind).min_by_key(|it| !it.is_default);
    let [sound, picture] = [AUDIO, VIDEO].map(|kind| default(kind).and_then(|track| track.first));
    let offset = sound.zip(picture).map(|(sound, picture)| sound - picture);
    Some(Survey { repair, audio: default(AUDIO).cloned(), offset, sections })
}

impl Walk<'_> {
    fn section(&mut self, section: Element) {
        if !matches!(section.id, INFO | TRACKS) {
            return;
        }
        for child in section.children(self.file) {
            match child.id {
                TIMESTAMP_SCALE => self.scale = i128::from(child.number(self.file) as u32),
                TITLE => self.repair.patches.push(ebml::void(child.offset, child.end)),
                TRACK_ENTRY => {
                    let mut track = Track { is_default: true, ..Track::default() };
                    for field in child.children(self.file) {
                        let value = field.number(self.file);
                        match field.id {
                            TRACK_NUMBER => track.number = value,
                            TRACK_UID => track.uid = value,
                            TRACK_TYPE => track.kind = value,
                            FLAG_DEFAULT => track.is_default = value != 0,
                            CODEC_DELAY => track.delay = value,
                            CONTENT_ENCODINGS => track.is_wrapped = true,
                            _ => {}
                        }
                    }
                    self.tracks.push(track);
                }
                _ => {}
            }
        }
    }

    /// Returns where the cluster ends.
    fn cluster(&mut self, cluster: Element) -> u64 {
        let (mut offset, mut time, mut last_block) = (cluster.start, None, None);
        while offset < cluster.end.min(self.repair.end) {
            let end = cluster.end.min(self.repair.end);
            match Element::at(self.file, offset) {
                Some(next) if cluster.end == u64::MAX && SECTIONS.contains(&next.id) => {
                    return offset;
                }
                Some(child) if child.end <= end && child.id == TIMESTAMP => {
                    (time, offset) = (Some(child.number(self.file)), child.end);
                }
                Some(child)
                    if child.end <= end
                        && (matches!(child.id, VOID | CHECKSUM)
                            || CLUSTER_NOTES.contains(&child.id)) =>
                {
                    offset = child.end;
                }
                Some(child)
                    if let Some(time) = time
                        && let Some(block) = self.block(child, end) =>
                {
                    self.note(block, time);
                    (last_block, offset) = (Some(offset), child.end);
                }
                _ => {
                    // A hole begins inside the block before it, which would decode as noise.
                    let start = last_block.take().unwrap_or(offset);
                    let resumption = self.pass_damage(start, offset, time.map(|_| end), true);
                    if resumption == self.repair.end || self.is_cluster(resumption) {
                        self.repair.patches.extend(cluster.ended_at(start));
                        return resumption;
                    }
                    offset = resumption;
                }
            }
        }
        self.repair.truncated |= offset < cluster.end && cluster.end != u64::MAX;
        self.repair.patches.extend(cluster.ended_at(offset));
        offset
    }

    /// The track, the time in its cluster and the padding of a block that is whole before `end`.
    fn block(&mut self, element: Element, end: u64) -> Option<(u64, i16, u64)> {
        let (block, padding) = match element.id {
            _ if element.end > end => return None,
            SIMPLE_BLOCK => (element, 0),
            BLOCK_GROUP => {
                let children = element.children(self.file);
                children.last().filter(|last| last.end == element.end)?;
                let find = |id| children.iter().find(|child| child.id == id);
                let padding =
                    find(DISCARD_PADDING).filter(|it| self.file.at(it.start, 1) < &[0x80][..]);
                (*find(BLOCK)?, padding.map_or(0, |padding| padding.number(self.file)))
            }
            _ => return None,
        };
        let (track, length) = ebml::integer(self.file, block.start)?;
        let time = i16::from_be_bytes(self.file.array(block.start + length)?);
        let is_known = self.tracks.is_empty() || self.tracks.iter().any(|it| it.number == track);
        (is_known && block.start + length + 3 <= block.end).then_some((track, time, padding))
    }

    fn note(&mut self, (number, time, padding): (u64, i16, u64), cluster_time: u64) {
        let Some(track) = self.tracks.iter_mut().find(|it| it.number == number) else { return };
        let time = (i128::from(cluster_time) + i128::from(time)) * self.scale;
        track.first.get_or_insert(time);
        track.padding = padding;
        if std::mem::replace(&mut track.holes_passed, self.holes) < self.holes {
            track.resumptions.push(time);
        }
    }

    fn is_cluster(&mut self, offset: u64) -> bool {
        let cluster = Element::at(self.file, offset).filter(|element| element.id == CLUSTER);
        let first = cluster.and_then(|cluster| Element::at(self.file, cluster.start));
        first.is_some_and(|first| matches!(first.id, TIMESTAMP | CHECKSUM))
    }

    /// Bytes look like a block by chance, but not three times in a row.
    fn is_run_of_blocks(&mut self, mut offset: u64, end: u64) -> bool {
        for _ in 0..3 {
            match Element::at(self.file, offset) {
                Some(block) if self.block(block, end).is_some() => offset = block.end,
                _ => return false,
            }
            if offset == end || self.is_cluster(offset) {
                break;
            }
        }
        true
    }

    /// Hides the bytes from `start` to the first sound place after `bad`, and returns that place:
    /// a cluster, or a block before `cluster_end`. Without one, the file is ended at `start`.
    fn pass_damage(
        &mut self,
        start: u64,
        bad: u64,
        cluster_end: Option<u64>,
        is_audio: bool,
    ) -> u64 {
        let searched = if self.holes < MAX_HOLES { bad + 2..self.repair.end } else { 0..0 };
        let is_next_file = Element::at(self.file, bad).is_some_and(|element| element.id == HEADER);
        let found = searched.take_while(|_| !is_next_file).find(|&offset| {
            self.is_cluster(offset)
                || cluster_end.is_some_and(|end| self.is_run_of_blocks(offset, end))
        });
        match found {
            Some(offset) => {
                self.holes += 1;
                self.repair.patches.push(ebml::void(start, offset));
            }
            None => (self.repair.end, self.repair.truncated) = (start, is_audio),
        }
        found.unwrap_or(start)
    }
}
