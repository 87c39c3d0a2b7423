//! Audio files in, samples out.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use descant_audio::{Layout, Reader};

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
    let mut reader = Reader::open(path)?;
    let Layout { rate, channels, .. } = reader.layout();
    let (stretches, rate) = (choose(rate.into(), reader.estimated_length()), rate as usize);
    ensure!(RATES.contains(&rate), "its sample rate, {rate} Hz, is not from 8 to 192 kHz");
    ensure!(channels <= 2, "it has {channels} channels, not 1 or 2");
    if stretches.is_empty() {
        return Ok((Vec::new(), rate));
    }
    let (mut signals, mut more) = (vec![Signal(vec![Vec::new(); channels]); stretches.len()], true);
    while more {
        let index = stretches.iter().position(|stretch| stretch.contains(&reader.position()));
        more = reader.read_packet(index.map(|index| &mut signals[index].0[..]))?;
        ensure!(signals[0].len() <= LONGEST_SECONDS * rate, "it is over an hour long");
    }
    ensure!(!reader.is_damaged(), reader.warnings().pop().unwrap_or_default());
    signals.retain(|signal| signal.len() >= rate / 2);
    ensure!(!signals.is_empty(), "it holds less than half a second of audio");
    Ok((signals, rate))
}

fn everything(_rate: u64, _length: Option<u64>) -> Vec<Range<u64>> {
    std::iter::once(0..u64::MAX).collect()
}

/// Excerpts spread over a file. Those of `round` 1 and 2 lie just after and before those of 0.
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
        let name = path.display();
        ensure!(own_rate == rate, "{name}: it is at {own_rate} Hz, the other stems at {rate}");
        if signal.len() > total.len() {
            std::mem::swap(&mut signal, &mut total);
        }
        total.add(&signal, 1.0);
    }
    Ok(Sound::new(total, rate))
}
