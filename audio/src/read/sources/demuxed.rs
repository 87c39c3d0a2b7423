//! Chooses the audio track of a file that Symphonia recognises, and finds the song's span in it.

use std::fs::File;

use anyhow::{Result, ensure};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_ALAC};
use symphonia::core::formats::{FormatReader, Track, TrackType};

use super::packets::{Packets, parameters};
use crate::Layout;
use crate::read::bytes::Window;
use crate::read::codecs::HE_AAC;
use crate::read::formats::matroska::Survey;
use crate::read::formats::{chunks, mp4};
use crate::read::source::{MAX_HE_AAC_CORE_RATE, Opened, unsupported};
use crate::read::speakers::Speakers;
use crate::read::trim::Span;

/// The usual step of a Matroska file's clock, in nanoseconds.
const MATROSKA_TICK: i128 = 1_000_000;

/// `file` is a second handle on what `format` reads. `index` is an MP4 file's `moov` box, and
/// `survey` is of a Matroska file.
pub fn open(
    format: Box<dyn FormatReader>,
    mut file: Window<File>,
    index: Option<&[u8]>,
    survey: Option<Survey>,
) -> Result<Opened> {
    let container = format.format_info().short_name;
    let (timing, offset) = survey.map_or((None, None), |survey| (survey.audio, survey.offset));
    let is_wrapped = timing.as_ref().is_some_and(|timing| timing.is_wrapped);
    ensure!(!is_wrapped, unsupported("compressed or encrypted Matroska tracks are unsupported"));
    let chosen = index.and_then(mp4::default_track).and_then(mp4::track_id);
    let track = match chosen.or(timing.as_ref().map(|timing| timing.number)) {
        Some(id) => format.tracks().iter().find(|track| u64::from(track.id) == id),
        None => format.default_track(TrackType::Audio),
    };
    let track =
        track.ok_or_else(|| unsupported("it has no audio track of a supported kind"))?.clone();
    // An Ogg stream that was recorded from a broadcast starts at any time, and counts on from there.
    let start = if container == "ogg" { track.start_ts.get().max(0) as u64 } else { 0 };
    let stated = track.num_frames.map(|end| end.saturating_sub(start)).filter(|&it| it > 0);
    let caf_layout = (container == "caf").then(|| caf_layout(&mut file));
    let media = format.media_info();
    let seconds = media.time_base.zip(media.duration).map(|(base, ticks)| {
        ticks.get() as f64 * f64::from(base.numer.get()) / f64::from(base.denom.get())
    });
    let mut packets = Packets::new(format, file, track.clone())?;
    let (mut layout, delay) = (packets.layout, packets.codec.delay());
    let mut speakers = Speakers::default();
    if parameters(&track)?.codec == CODEC_ID_ALAC {
        speakers = Speakers::of_decoded_alac(layout.channels);
    } else if matches!(container, "caf" | "wave" | "aiff") {
        // Symphonia makes up speakers for these.
        speakers = Speakers::of_core_audio(&caf_layout.unwrap_or_default(), layout.channels);
        layout = Layout::checked(layout.rate, layout.channels, speakers.mask())?;
    } else if container == "matroska" {
        // It has no way to name speakers.
        layout = layout.or_usual_speakers();
    }
    let may_be_he_aac = check_aac(&track, layout.rate)?;
    let samples =
        |nanoseconds: i128| (nanoseconds as f64 * 1e-9 * f64::from(layout.rate)).round() as i64;

    let (mut span, mut lead) = (Span { skip: delay, ..Span::default() }, 0);
    let mut stated_length = None;
    if let Some(timing) = &timing {
        let withheld = packets.codec.withheld();
        let declared = samples(timing.delay.into());
        let whole_delay = delay.max(withheld).max(declared as u64);
        span.skip = whole_delay - withheld;
        packets.padding = samples(timing.padding.into()) as u64;
        packets.resumptions =
            timing.resumptions.iter().map(|&time| samples(time) - declared).collect();
        // Older ffmpeg delays the picture by the codec's delay, which is cut already.
        let is_real =
            |offset: &i64| !(-(whole_delay as i64) - samples(MATROSKA_TICK)..0).contains(offset);
        let offset = offset.map(samples).filter(is_real).unwrap_or(0);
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
        // Without a delay, the length counts the last packet as full.
        let gapless = |delay: u32| Span { skip: delay.into(), length: stated, is_doubtful: true };
        span = track.delay.map_or(span, gapless);
        stated_length = span.length;
    } else if container != "wave" && delay == 0 {
        stated_length = stated;
    }
    if container != "wave" {
        layout.check_length(stated_length.or(stated).unwrap_or(0))?;
    }
    Ok(Opened {
        speakers,
        span,
        lead,
        stated_length,
        length_tolerance: if container == "ogg" { packets.min_gap() as u64 } else { 0 },
        estimated_length: stated
            .or(seconds.map(|seconds| (seconds * f64::from(layout.rate)) as u64)),
        may_be_he_aac,
        ..Opened::new(packets, layout)
    })
}

fn caf_layout(file: &mut Window<File>) -> Vec<u8> {
    let chunk = chunks::of_caf(file).into_iter().find(|chunk| &chunk.name == b"chan");
    chunk.map(|chunk| file.range(&chunk.body).to_vec()).unwrap_or_default()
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
