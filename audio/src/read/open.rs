//! Recognises a file by its content, and chooses how to decode it.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::common::Limit;
use symphonia::core::formats::probe::Hint;
use symphonia::core::io::MediaSourceStream;
use symphonia::core::meta::MetadataOptions;

use super::bytes::Window;
use super::formats::pcm::Stored;
use super::formats::{aiff, matroska, mp4, quicktime, tags, wave};
use super::repair::{Repair, Repaired};
use super::sniff::{self, Kind};
use super::source::{ENDS_EARLY, Opened, Unsupported, explain, unsupported};
use super::sources::ffmpeg::{self, Attempt};
use super::sources::{demuxed, mpeg, old_flac, pcm};
use crate::Layout;

const NOT_AUDIO: &str = "it is not audio of a supported kind";

/// Uses our own decoders if they can read the file, and otherwise ffmpeg.
pub fn open(path: &Path) -> Result<Opened> {
    match open_ourselves(path) {
        Ok(mut opened) if opened.may_be_he_aac => {
            // Only a decoder that knows HE-AAC can tell, and it then gives twice the rate.
            match ffmpeg::open(path)? {
                Attempt::Opened(whole) if whole.layout.rate > opened.layout.rate => {
                    return Ok(whole);
                }
                attempt => opened.may_be_he_aac = matches!(attempt, Attempt::NotInstalled),
            }
            Ok(opened)
        }
        Err(error) if error.is::<Unsupported>() => match ffmpeg::open(path)? {
            Attempt::Opened(opened) => Ok(opened),
            Attempt::NotInstalled => bail!(
                "{error}; installing ffmpeg may help, which Descant uses if it is on the path"
            ),
            Attempt::Failed => bail!("{error}, and ffmpeg finds no audio in it either"),
        },
        result => result,
    }
}

fn open_ourselves(path: &Path) -> Result<Opened> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "it is a folder");
    let length = metadata.len();
    ensure!(length > 0, "the file is empty");
    let mut file = Window::new(file, length);
    let start = tags::audio_start(&mut file);
    let kind = sniff::kind(file.at(0, sniff::HEAD_BYTES));
    let head = file.array(0).unwrap_or_default();
    let mut repair =
        Repair::find(&mut File::open(path)?, &head, length).unwrap_or(Repair::none(length));
    let mut index = None;
    match kind {
        Some(Kind::Wave) => {
            let header = wave::Header::read(&mut file).context(ENDS_EARLY)?;
            let (description, extent) = (header.description, header.data_start..header.data_end());
            Layout::checked(description.rate, description.channels, 0)?;
            repair = header.repair(length);
            if let Some(mut format) = description.pcm() {
                ensure!(
                    !header.hides_bitstream(&mut file),
                    unsupported("DTS or AC-3 in a WAV file is unsupported")
                );
                format.headroom = header.headroom(format, &mut file)?;
                let (extents, has_length) = (vec![extent], header.data_bytes.is_some());
                return pcm::open(file, Stored { format, extents, has_length });
            } else if description.is_mpeg() {
                file.end = repair.end;
                return Ok(Opened {
                    truncated: repair.truncated,
                    ..mpeg::open(file, extent.start, 0)?
                });
            }
        }
        Some(Kind::Aiff) if let Some(stored) = aiff::read(&mut file) => {
            return pcm::open(file, stored);
        }
        Some(Kind::Mp4) => {
            let found = mp4::read_index(&mut File::open(path)?);
            let found = found
                .context("it is damaged or truncated: the index of its audio (moov) is missing")?;
            if let Some(track) = mp4::default_track(&found)
                && let Some(format) = quicktime::format(track)
            {
                return open_quicktime(file, &found, track, quicktime::stored(track, format));
            }
            index = Some(found);
        }
        Some(Kind::Matroska) => repair = matroska::repair(&mut file),
        Some(Kind::Foreign(name)) => return Err(unsupported(format!("{name} is unsupported"))),
        Some(Kind::Frames) => {
            // A tag after the audio would be taken for part of the last frame.
            file.end = tags::audio_end(&mut file);
            repair.end = file.end;
            if let Some((info, offset)) = old_flac::recognise(&mut file, start) {
                return old_flac::open(file, info, offset);
            }
        }
        _ => {}
    }

    let truncated = repair.truncated;
    let stream = MediaSourceStream::new(
        Box::new(Repaired::new(File::open(path)?, repair)),
        Default::default(),
    );
    let no_pictures = MetadataOptions::default().limit_visual_bytes(Limit::Maximum(0));
    let format = match symphonia::default::get_probe().probe(
        &Hint::new(),
        stream,
        Default::default(),
        no_pictures,
    ) {
        Ok(format) => format,
        Err(_) if kind.is_none() => return Err(unsupported(NOT_AUDIO)),
        Err(error) => return Err(explain(error)),
    };
    let opened = demuxed::open(format, file, index.as_deref())?;
    Ok(Opened { truncated: truncated || opened.truncated, ..opened })
}

fn open_quicktime(
    file: Window<File>,
    index: &[u8],
    track: &[u8],
    stored: Option<Stored>,
) -> Result<Opened> {
    let stored =
        stored.ok_or_else(|| unsupported("uncompressed audio in fragments is unsupported"))?;
    let opened = pcm::open(file, stored)?;
    let rate = opened.layout.rate;
    let mut span =
        mp4::track_id(track).and_then(|id| mp4::span(index, id as u32, rate)).unwrap_or_default();
    let lead = mp4::align(index, rate, &mut span);
    let stated_length = span.length.or(opened.stated_length.map(|it| it.saturating_sub(span.skip)));
    Ok(Opened { span, lead, stated_length, ..opened })
}
