//! Audio files in, samples out.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::formats::TrackType;
use symphonia::core::io::MediaSourceStream;

use crate::dsp::Signal;
use crate::sound::Sound;

const RATES: std::ops::RangeInclusive<usize> = 8000..=192_000;
const LONGEST_SECONDS: usize = 3600;
const EXCERPT_SECONDS: u64 = 13;

/// Decodes the stretches that `choose` picks, given the rate and the length in samples.
fn decode(
    path: &Path,
    choose: impl Fn(u64, Option<u64>) -> Vec<Range<u64>>,
) -> Result<(Vec<Signal>, usize)> {
    let stream = MediaSourceStream::new(Box::new(File::open(path)?), Default::default());
    let mut format = symphonia::default::get_probe()
        .probe(&Default::default(), stream, Default::default(), Default::default())
        .context("it is not WAV, FLAC, Ogg Vorbis or MP3 audio")?;
    let track = format.default_track(TrackType::Audio).context("it has no audio track")?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio());
    let codec = codec.context("its codec is unknown")?;
    let rate = codec.sample_rate.unwrap_or(0) as usize;
    ensure!(RATES.contains(&rate), "its sample rate, {rate} Hz, is not from 8 to 192 kHz");
    let mut decoder =
        symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default())?;
    let (track_id, stretches) = (track.id, choose(rate as u64, track.num_frames));
    if stretches.is_empty() {
        return Ok((Vec::new(), rate));
    }
    let mut signals = vec![Signal(Vec::new()); stretches.len()];
    let (mut position, mut planes) = (0, Vec::<Vec<f32>>::new());
    while let Some(packet) = format.next_packet()? {
        if packet.track_id != track_id {
            continue;
        }
        match stretches.iter().position(|stretch| stretch.contains(&position)) {
            None => decoder.reset(),
            Some(index) => {
                decoder.decode(&packet)?.copy_to_vecs_planar(&mut planes);
                append(&mut signals[index], &planes)?;
                ensure!(signals[index].len() <= LONGEST_SECONDS * rate, "it is over an hour long");
            }
        }
        position += packet.dur.get();
    }
    signals.retain(|signal| !signal.0.is_empty() && signal.len() >= rate / 2);
    ensure!(!signals.is_empty(), "it holds less than half a second of audio");
    Ok((signals, rate))
}

fn append(signal: &mut Signal, planes: &[Vec<f32>]) -> Result<()> {
    ensure!(matches!(planes.len(), 1 | 2), "it has {} channels, not 1 or 2", planes.len());
    ensure!(signal.0.is_empty() || signal.0.len() == planes.len(), "its channel count changes");
    signal.0.resize(planes.len(), Vec::new());
    for (channel, plane) in signal.0.iter_mut().zip(planes) {
        let sane = plane.iter().fold(true, |sane, sample| sane & (sample.abs() < 1e6));
        ensure!(sane, "it has samples that are huge or not numbers");
        channel.extend_from_slice(plane);
    }
    Ok(())
}

fn everything(_rate: u64, _length: Option<u64>) -> Vec<Range<u64>> {
    std::iter::once(0..u64::MAX).collect()
}

/// Those of the second and third `round` lie just after and just before those of the first.
fn spread_excerpts(rate: u64, length: Option<u64>, round: usize) -> Vec<Range<u64>> {
    let excerpt = EXCERPT_SECONDS * rate;
    let Some(length) = length.filter(|&length| length > 3 * excerpt) else {
        return if round == 0 { everything(rate, length) } else { Vec::new() };
    };
    let count = (length / (50 * rate)).clamp(2, 6);
    let span = |index: u64| {
        let first = (length - excerpt) / (count + 1) * (index + 1);
        let start = [first, first + excerpt, first.saturating_sub(excerpt)][round];
        Some(start..start + excerpt).filter(|span| span.end <= length)
    };
    (0..count).filter_map(span).collect()
}

/// A whole file, and its sample rate.
pub fn whole(path: &Path) -> Result<(Signal, usize)> {
    let (mut signals, rate) =
        decode(path, everything).with_context(|| path.display().to_string())?;
    Ok((signals.swap_remove(0), rate))
}

/// A few excerpts of a long file, or the whole of a short one.
pub fn excerpts(path: &Path, round: usize) -> Result<Vec<Sound>> {
    let (signals, rate) = decode(path, |rate, length| spread_excerpts(rate, length, round))
        .with_context(|| path.display().to_string())?;
    Ok(signals.into_iter().map(|signal| Sound::new(signal, rate)).collect())
}

/// The sum of files that start together.
pub fn sum(paths: &[PathBuf]) -> Result<Sound> {
    let [first, others @ ..] = paths else { bail!("it has no audio files") };
    let (mut total, rate) = whole(first)?;
    for path in others {
        let (mut signal, own_rate) = whole(path)?;
        ensure!(
            own_rate == rate,
            "{}: it is at {own_rate} Hz, its fellows at {rate}",
            path.display()
        );
        if signal.len() > total.len() {
            std::mem::swap(&mut signal, &mut total);
        }
        total.add(&signal, 1.0);
    }
    Ok(Sound::new(total, rate))
}
