//! Builds a FLAC file's comments, pictures and other metadata.

use flac_codec::encode::Options;
use flac_codec::metadata::{Block, PictureType, VorbisComment, read_blocks, write_blocks};
use lofty::picture::PictureInformation;

use crate::read::formats::flac::{MASK_COMMENT, PICTURE, header_with};
use crate::tags::entry::{Content, Entry, Gathered, Original};
use crate::tags::names;

/// A block holds less than 2^24 bytes.
const MAX_BLOCK_BYTES: usize = 16_700_000;

/// The encoder's options, and the entries that the file goes without. `mask` names its speakers.
pub fn options<'a>(
    entries: &'a [Entry],
    software: &str,
    mask: Option<u32>,
) -> (Options, Vec<&'a Entry>) {
    let mut comments = vec![format!("{}={software}", names::SOFTWARE)];
    comments.extend(mask.map(|mask| format!("{MASK_COMMENT}=0x{mask:04X}")));
    let (mut blocks, mut converted, mut left, mut bytes) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for entry in entries {
        let size = entry.text_bytes();
        let is_named_well = entry.fields().all(|(name, _)| is_valid(name));
        let is_carried = match &entry.original {
            Original::Block(kind, body) => add(&mut blocks, *kind, body),
            _ if bytes + size > MAX_BLOCK_BYTES => false,
            Original::Comment(comment) => {
                comments.push(comment.clone());
                true
            }
            _ if entry.contents.is_none() || !is_named_well => false,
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
    for (number, marker) in (1..).zip(gathered.markers) {
        let time = (marker.start * 1000.0).round() as u64;
        let [hours, minutes, seconds] = [time / 3_600_000, time / 60_000 % 60, time / 1000 % 60];
        comments.push(format!(
            "CHAPTER{number:03}={hours:02}:{minutes:02}:{seconds:02}.{:03}",
            time % 1000
        ));
        comments.push(format!("CHAPTER{number:03}NAME={}", marker.title));
    }
    let options =
        Options::default().comment(VorbisComment { fields: comments, ..Default::default() });
    let with_block = |options: Options, block| match block {
        Block::Picture(picture) => options.picture(picture),
        Block::Cuesheet(sheet) => options.cuesheet(sheet),
        Block::Application(application) => options.application(application),
        _ => options,
    };
    (blocks.into_iter().fold(options, with_block), left)
}

fn is_valid(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| (b' '..=b'}').contains(&byte) && byte != b'=')
}

/// Returns false for a picture that FLAC cannot hold.
fn add_picture(blocks: &mut Vec<Block>, content: &Content) -> bool {
    let Content::Picture(picture) = content else { return true };
    let sizes = PictureInformation::from_picture(picture).unwrap_or_default();
    add(blocks, PICTURE, &picture.as_flac_bytes(sizes, false))
}

/// Returns whether the encoder takes the block, which it would otherwise refuse the stem for.
fn add(blocks: &mut Vec<Block>, kind: u8, body: &[u8]) -> bool {
    if body.len() > MAX_BLOCK_BYTES {
        return false;
    }
    // Any stream information will do in front of it.
    let header = header_with(&[0xFF; 34], Some((kind, body)));
    let Ok(mut parsed) = read_blocks(&header[..]).collect::<Result<Vec<_>, _>>() else {
        return false;
    };
    let is_writable = write_blocks(std::io::sink(), &parsed).is_ok();
    // A file may have only one icon of each kind.
    let icon = |block: &Block| match block {
        Block::Picture(picture) => Some(picture.picture_type)
            .filter(|kind| matches!(kind, PictureType::Png32x32 | PictureType::GeneralFileIcon)),
        _ => None,
    };
    let is_new =
        |block: &Block| icon(block).is_none() || blocks.iter().all(|it| icon(it) != icon(block));
    parsed
        .pop()
        .filter(|block| is_writable && is_new(block))
        .map(|block| blocks.push(block))
        .is_some()
}
