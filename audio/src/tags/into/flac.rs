//! Builds a FLAC file's comments, pictures and other metadata.

use lofty::picture::PictureInformation;

use crate::read::formats::flac::{COMMENTS, MASK_COMMENT, PICTURE, block};
use crate::tags::entry::{Content, Entry, Gathered, Marker, Original};
use crate::tags::names;

/// A block holds less than 2^24 bytes.
const MAX_BLOCK_BYTES: usize = 16_700_000;
const VENDOR: &str = "Descant";

/// The blocks, and the entries that the file goes without. `mask` names its speakers.
pub fn blocks<'a>(
    entries: &'a [Entry],
    software: &str,
    mask: Option<u32>,
) -> (Vec<u8>, Vec<&'a Entry>) {
    let mut comments = vec![format!("{}={software}", names::SOFTWARE)];
    comments.extend(mask.map(|mask| format!("{MASK_COMMENT}=0x{mask:04X}")));
    let (mut blocks, mut converted, mut left, mut bytes) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for entry in entries {
        let size = entry.text_bytes();
        let is_carried = match &entry.original {
            Original::Block(kind, body) => add(&mut blocks, *kind, body),
            _ if bytes + size > MAX_BLOCK_BYTES => false,
            Original::Comment(comment) => {
                comments.push(comment.clone());
                true
            }
            _ if entry.contents.is_none() || !entry.fields().all(|(name, _)| is_valid(name)) => {
                false
            }
            _ => {
                converted.push(entry);
                entry.contents().iter().all(|content| add_picture(&mut blocks, content))
            }
        };
        if is_carried { bytes += size } else { left.push(entry) }
    }
    let gathered = Gathered::from_iter(converted);
    for (name, values) in gathered.fields {
        comments.extend(values.iter().map(|value| format!("{name}={value}")));
    }
    comments.extend((1..).zip(gathered.markers).flat_map(chapter));
    let sized = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let mut body = [sized(VENDOR), (comments.len() as u32).to_le_bytes().into()].concat();
    body.extend(comments.iter().flat_map(|comment| sized(comment)));
    ([block(COMMENTS, &body), blocks].concat(), left)
}

fn is_valid(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| (b' '..=b'}').contains(&byte) && byte != b'=')
}

fn chapter((number, marker): (u32, &Marker)) -> [String; 2] {
    let time = (marker.start * 1000.0).round() as u64;
    let [hours, minutes, seconds] = [time / 3_600_000, time / 60_000 % 60, time / 1000 % 60];
    let time = format!("{hours:02}:{minutes:02}:{seconds:02}.{:03}", time % 1000);
    [format!("CHAPTER{number:03}={time}"), format!("CHAPTER{number:03}NAME={}", marker.title)]
}

/// Returns false for a picture that does not fit a block.
fn add_picture(blocks: &mut Vec<u8>, content: &Content) -> bool {
    let Content::Picture(picture) = content else { return true };
    let sizes = PictureInformation::from_picture(picture).unwrap_or_default();
    add(blocks, PICTURE, &picture.as_flac_bytes(sizes, false))
}

/// Returns whether `body` fits a block.
fn add(blocks: &mut Vec<u8>, kind: u8, body: &[u8]) -> bool {
    let fits = body.len() <= MAX_BLOCK_BYTES;
    if fits {
        blocks.extend(block(kind, body));
    }
    fits
}
