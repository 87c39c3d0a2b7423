//! Recognises a file by its content, and chooses how to decode it.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::formats::probe::Hint;
use symphonia::core::io::MediaSourceStream;

use super::bytes::Window;
use super::formats::pcm::Stored;
use super::formats::{aiff, matroska, mp4, ogg, quicktime, tags, wave};
use super::repair::{Repair, Repaired};
use super::sniff::{self, Kind};
use super::source::{ENDS_EARLY, Opened, Unsupported, explain, unsupported};
use super::sources::ffmpeg::{self, Attempt};
use super::sources::{demuxed, flac, mpeg, pcm};
use super::speakers::Speakers;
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
    ensure!(!path.is_dir(), "it is a folder");
    let mut file = Window::open(path)?;
    let length = file.end;
    ensure!(length > 0, "the file is empty");
    let (kind, start) = sniff::recognise(&mut file).ok_or_else(|| unsupported(NOT_AUDIO))?;
    let head = file.array(0).unwrap_or_default();
    let mut repair =
        Repair::find(&mut File::open(path)?, &head, length).unwrap_or(Repair::none(length));
    let (mut index, mut survey) = (None, None);
    match kind {
        Kind::Foreign(name) => return Err(unsupported(format!("{name} is unsupported"))),
        Kind::Flac | Kind::Frames => {
            // A tag after the audio would be taken for part of the last frame.
            file.end = tags::audio_end(&mut file).max(start);
            return if kind == Kind::Flac {
                flac::open(file, start)
            } else {
                mpeg::open(file, start)
            };
        }
        Kind::Ogg => {
            file.end = tags::audio_end(&mut file).max(start);
            repair = ogg::repair(&mut file, start);
        }
        // These are not meant to follow a tag. Symphonia reads some that do.
        _ if start > 0 => {}
        Kind::Wave => {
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
                return pcm::open(
                    file,
                    Stored { format, speakers: Speakers::default(), extents, has_length },
                );
            } else if description.is_mpeg() {
                file.end = repair.end;
                return Ok(Opened {
                    truncated: repair.truncated,
                    ..mpeg::open(file, extent.start)?
                });
            }
        }
        Kind::Aiff => match aiff::read(&mut file) {
            Some(stored) => return pcm::open(file, stored),
            None => repair.patches.extend(aiff::hide_tags(&mut file)),
        },
        Kind::Mp4 => {
            let found = mp4::read_index(&mut File::open(path)?);
            let (offset, found) = found
                .context("it is damaged or truncated: the index of its audio (moov) is missing")?;
            if let Some(track) = mp4::default_track(&found)
                && let Some(format) = quicktime::format(track)
            {
                return open_quicktime(file, &found, track, quicktime::stored(track, format));
            }
            repair.patches.extend(mp4::hide_all_but_audio(&found, offset));
            index = Some(found);
        }
        Kind::Matroska => {
            let found = matroska::survey(&mut file).ok_or_else(|| unsupported(ENDS_EARLY))?;
            repair = survey.insert(found).repair.clone();
        }
        Kind::Caf => {}
    }

    let truncated = repair.truncated;
    let repaired = Box::new(Repaired::new(File::open(path)?, repair));
    let mut stream = MediaSourceStream::new(repaired, Default::default());
    stream.seek(SeekFrom::Start(start))?;
    let probe = symphonia::default::get_probe();
    let format = probe.probe(&Hint::new(), stream, Default::default(), Default::default());
    let opened = demuxed::open(format.map_err(explain)?, file, index.as_deref(), survey)?;
    Ok(Opened { truncated, ..opened })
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
