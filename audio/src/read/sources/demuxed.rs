//! Chooses the audio track of a file that Symphonia recognises, and finds the song's span in it.

use std::fs::File;

use anyhow::{Result, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::formats::{FormatReader, Track, TrackType};

use super::codec::HE_AAC;
use super::mpeg;
use super::packets::{Packets, parameters};
use crate::read::bytes::Window;
use crate::read::formats::{matroska, mp4, tags};
use crate::read::source::{Opened, unsupported};
use crate::read::trim::Span;

/// The core of HE-AAC runs at half the song's rate.
const MAX_HE_AAC_CORE_RATE: u32 = 24_000;
/// The usual step of a Matroska file's clock, in nanoseconds.
const MATROSKA_TICK: i128 = 1_000_000;
/// A CAF file's layout chunk comes within this many bytes of its start.
const CAF_HEADER_BYTES: usize = 4096;

/// `file` is a second handle on what `format` reads. `index` is an MP4 file's `moov` box.
pub fn open(
    format: Box<dyn FormatReader>,
    mut file: Window<File>,
    index: Option<&[u8]>,
) -> Result<Opened> {
    let container = format.format_info().short_name;
    let timing = if container == "matroska" { matroska::timing(&mut file) } else { None };
    let chosen = index.and_then(mp4::default_track).and_then(mp4::track_id);
    let track = match chosen.or(timing.as_ref().map(|timing| timing.track)) {
        Some(id) => format.tracks().iter().find(|track| u64::from(track.id) == id),
        None => format.default_track(TrackType::Audio),
    };
    let track =
        track.ok_or_else(|| unsupported("it has no audio track of a supported kind"))?.clone();
    let stated = track.num_frames.filter(|&samples| samples > 0);
    // Without a delay, these lengths are guessed from the bit rate, or count a last packet as full.
    let gapless =
        track.delay.map(|delay| Span { skip: delay.into(), length: stated, is_doubtful: true });

    if matches!(container, "mp1" | "mp2" | "mp3" | "aac") {
        let (start, span) = (tags::audio_start(&mut file), gapless.unwrap_or_default());
        let opened = mpeg::open(file, start, span.skip)?;
        let estimated_length = stated.or(opened.estimated_length);
        let may_be_he_aac = check_aac(&track, opened.layout.rate)?;
        return Ok(Opened {
            span,
            stated_length: span.length,
            estimated_length,
            may_be_he_aac,
            ..opened
        });
    }

    // Symphonia makes up speakers for a file that names none.
    let names_speakers = match container {
        "caf" => file.at(0, CAF_HEADER_BYTES).windows(4).any(|name| name == b"chan"),
        other => !matches!(other, "wave" | "aiff"),
    };
    let media = format.media_info();
    let seconds = media.time_base.zip(media.duration).map(|(base, ticks)| {
        ticks.get() as f64 * f64::from(base.numer.get()) / f64::from(base.denom.get())
    });
    let mut packets = Packets::new(format, file, track.clone())?;
    let (mut layout, delay) = (packets.layout, packets.codec.delay());
    if !names_speakers && layout.channels > 2 {
        layout.mask = 0;
    }
    let may_be_he_aac = check_aac(&track, layout.rate)?;
    let samples =
        |nanoseconds: i128| (nanoseconds as f64 * 1e-9 * f64::from(layout.rate)).round() as i64;

    let (mut span, mut lead) = (Span { skip: delay, ..Span::default() }, 0);
    let mut stated_length = None;
    if let Some(timing) = &timing {
        span.skip = delay.max(samples(timing.delay.into()) as u64);
        packets.padding = samples(timing.padding.into()) as u64;
        // ffmpeg delays the picture by the codec's delay, and declares that delay as well.
        let is_real =
            |offset: &i128| !(-i128::from(timing.delay) - MATROSKA_TICK..0).contains(offset);
        let offset = samples(timing.offset.filter(is_real).unwrap_or(0));
        lead = offset.max(0) as u64;
        span.skip = span.skip.saturating_add(offset.min(0).unsigned_abs());
    } else if let Some(index) = index {
        let edited = mp4::span(index, track.id, layout.rate);
        span = edited.map_or(span, |edited| Span {
            skip: if edited.skip > 0 { edited.skip } else { delay },
            ..edited
        });
        lead = mp4::align(index, layout.rate, &mut span);
        stated_length = if edited.is_some() {
            span.length
        } else {
            stated.map(|it| it.saturating_sub(span.skip))
        };
    } else if container == "caf" {
        span = gapless.unwrap_or(span);
        stated_length = span.length;
    } else if container != "wave" && delay == 0 {
        stated_length = stated;
    }
    if container != "wave" {
        layout.check_length(stated_length.or(stated).unwrap_or(0))?;
    }
    Ok(Opened {
        span,
        lead,
        stated_length,
        length_tolerance: if container == "ogg" { packets.min_gap() as u64 } else { 0 },
        estimated_length: stated
            .or(seconds.map(|seconds| (seconds * f64::from(layout.rate)) as u64)),
        truncated: timing.is_some_and(|timing| timing.truncated),
        may_be_he_aac,
        ..Opened::new(packets, layout)
    })
}

/// HE-AAC that poses as AAC-LC would decode at half its rate, without its upper octave. It shows in
/// an extension of the configuration, or in the track's clock. Returns whether doubt remains.
fn check_aac(track: &Track, rate: u32) -> Result<bool> {
    let parameters = parameters(track)?;
    if parameters.codec != CODEC_ID_AAC {
        return Ok(false);
    }
    let has_upper_octave = match parameters.extra_data.as_deref() {
        Some([_, _, 0x56, 0xE5, flags, ..]) => Some(*flags >= 0x80),
        _ => None,
    };
    let doubled = track.time_base.is_some_and(|base| base.denom.get() == 2 * rate);
    ensure!(!has_upper_octave.unwrap_or(doubled), unsupported(HE_AAC));
    Ok(has_upper_octave.is_none() && rate <= MAX_HE_AAC_CORE_RATE)
}
