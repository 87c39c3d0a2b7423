//! Changes a voice's pitch and timing, and keeps its formants: pitch-synchronous overlap-add.

use super::filter::copy_padded;
use super::resample::{self, MARGIN};
use super::{hertz_of, ratio_of, smoothstep, with_wide_vectors};
use crate::{HOP, SAMPLES_PER_SECOND};

/// The spacing of grains in unvoiced frames, in samples.
const UNVOICED_PERIOD: f64 = 160.0;
const LONGEST_PERIOD: usize = 1024;

/// Interpolates a curve that has one value per frame, at a position in samples.
fn curve_at(curve: &[f32], sample: f64) -> f32 {
    let position = (sample / HOP as f64).clamp(0.0, (curve.len() - 1) as f64);
    let (a, b) = (curve[position as usize], curve[position.ceil() as usize]);
    a + (b - a) * position.fract() as f32
}

/// The pitch period in samples at a position, if the nearest frame is voiced.
fn period_at(pitches: &[f32], sample: f64) -> Option<f64> {
    let nearest = *pitches.get((sample / HOP as f64).round() as usize)?;
    let between = curve_at(pitches, sample);
    let pitch = if (between - nearest).abs() < 1.5 { between } else { nearest };
    let period = f64::from(SAMPLES_PER_SECOND / hertz_of(pitch));
    (nearest > 0.0).then_some(period.clamp(8.0, LONGEST_PERIOD as f64))
}

/// The pitch marks, as (position, period). Each voiced run starts on a peak of the waveform.
fn marks(input: &[f32], pitches: &[f32]) -> Vec<(f64, Option<f64>)> {
    let (mut marks, mut position, mut was_voiced) = (Vec::new(), 0.0, false);
    while position < input.len() as f64 {
        let period = period_at(pitches, position);
        if let (Some(period), false) = (period, was_voiced) {
            let cycle = input[position as usize..].iter().take(period as usize).enumerate();
            position +=
                cycle.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map_or(0, |p| p.0) as f64;
        }
        was_voiced = period.is_some();
        marks.push((position, period));
        let halfway = |period: f64| period_at(pitches, position + period / 2.0).unwrap_or(period);
        position += period.map_or(UNVOICED_PERIOD, halfway);
    }
    marks
}

/// Like [`shift_pitch`], but also shifts the formants by `formants` semitones: it synthesises the
/// voice that much lower and slower, and then resamples it.
pub fn shift_with_formants(
    input: &[f32],
    pitches: &[f32],
    shifts: &[f32],
    delays: &[f32],
    formants: f32,
) -> Vec<f32> {
    if formants == 0.0 {
        return shift_pitch(input, pitches, shifts, delays);
    }
    let speed = f64::from(ratio_of(formants));
    let mut padded = input.to_vec();
    padded.resize(input.len().max((input.len() as f64 * speed) as usize + 2), 0.0);
    let delay = |frame: usize| {
        let (slow, played) = ((frame * HOP) as f64, (frame * HOP) as f64 / speed);
        (slow - played) as f32 / SAMPLES_PER_SECOND + curve_at(delays, played)
    };
    let delays: Vec<f32> = (0..=padded.len() / HOP).map(delay).collect();
    let shifts: Vec<f32> = shifts.iter().map(|shift| shift - formants).collect();
    let slow =
        [&[0.0; MARGIN][..], &shift_pitch(&padded, pitches, &shifts, &delays), &[0.0; MARGIN]];
    resample::read(&slow.concat(), MARGIN as f64, speed, input.len())
}

/// Shifts `input` up by `shifts` semitones and delays it by `delays` seconds. All curves have one
/// value per frame: `delays` is indexed by output time, the others by input time.
pub fn shift_pitch(input: &[f32], pitches: &[f32], shifts: &[f32], delays: &[f32]) -> Vec<f32> {
    overlap_grains(input, pitches, input.len(), |position| {
        let source = position - f64::from(curve_at(delays, position) * SAMPLES_PER_SECOND);
        (source, curve_at(shifts, source))
    })
}

/// Output frame `t` is the fractional frame `sources[t]` of `input`, at the pitch `targets[t]`.
pub fn time_stretch(input: &[f32], pitches: &[f32], sources: &[f32], targets: &[f32]) -> Vec<f32> {
    overlap_grains(input, pitches, sources.len() * HOP, |position| {
        let source = f64::from(curve_at(sources, position)) * HOP as f64;
        (source, curve_at(targets, position) - curve_at(pitches, source))
    })
}

/// `plan` maps an output position to an input position, both in samples, and a shift in semitones.
fn overlap_grains(
    input: &[f32],
    pitches: &[f32],
    length: usize,
    plan: impl Fn(f64) -> (f64, f32),
) -> Vec<f32> {
    let marks = marks(input, pitches);
    let mut output = vec![0.0; length + 2 * LONGEST_PERIOD + 2];
    let mut grain = [0.0; 2 * LONGEST_PERIOD + 2];
    let mut position = 0.0;
    with_wide_vectors(
        #[inline(always)]
        || {
            while position < length as f64 {
                let (source, shift) = plan(position);
                let after = marks.partition_point(|mark| mark.0 < source).min(marks.len() - 1);
                let (early, late) = (marks[after.saturating_sub(1)], marks[after]);
                let nearest = if source - early.0 < late.0 - source { early } else { late };
                let (centre, reach, spacing) = match nearest {
                    (mark, Some(period)) => {
                        let ratio = f64::from(ratio_of(shift));
                        let halfway = period_at(pitches, source + period / ratio / 2.0);
                        (mark, period.min(1.3 * period / ratio), halfway.unwrap_or(period) / ratio)
                    }
                    (_, None) => {
                        (position + (source - position).round(), UNVOICED_PERIOD, UNVOICED_PERIOD)
                    }
                };
                let (first, count) = ((position - reach).ceil(), 2 * reach as usize + 1);
                let from = first - position + centre;
                copy_padded(&mut grain[..=count], input, from.floor() as isize);
                let (part, offset) = ((from - from.floor()) as f32, (first - position) as f32);
                let (slope, gain) = (1.0 / reach as f32, (spacing / reach).sqrt().min(1.3) as f32);
                let to = &mut output[(first + LONGEST_PERIOD as f64) as usize..][..count];
                for (i, ((to, a), b)) in to.iter_mut().zip(&grain).zip(&grain[1..]).enumerate() {
                    let window = smoothstep(1.0 - (i as i32 as f32 + offset).abs() * slope);
                    *to += gain * window * (a + (b - a) * part);
                }
                position += spacing;
            }
        },
    );
    output.drain(..LONGEST_PERIOD);
    output.truncate(length);
    output
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Signal, sine};
    use crate::track_pitch;

    fn harmonic_tone(frames: usize) -> Signal {
        let mut tone = Signal::silence(frames * HOP);
        for harmonic in (1..12).map(|it| it as f32) {
            tone.add(&Signal::mono(sine(220.0 * harmonic, frames * HOP)), 1.0 / harmonic);
        }
        tone
    }

    #[test]
    fn other_formants_leave_the_pitch_and_the_timing_alone() {
        let mut voice = Signal::silence(80 * HOP);
        voice.add(&harmonic_tone(60), 1.0);
        let pitches = [&[57.0; 60][..], &[0.0; 20]].concat();
        for formants in [-2.0, 2.0] {
            let moved = shift_with_formants(&voice.0[0], &pitches, &[3.0], &[0.0], formants);
            let tracked = track_pitch(&moved, &[]);
            assert!(tracked[5..58].iter().all(|frame| (frame.pitch - 60.0).abs() < 0.03));
            assert!(moved[61 * HOP..].iter().all(|sample| sample.abs() < 1e-3));
        }
    }

    #[test]
    fn a_voice_moves_by_the_interval_and_keeps_its_level() {
        let voice = harmonic_tone(40);
        for shift in [-12.0, -5.0, 0.1, 4.0, 12.0] {
            let moved = Signal::mono(shift_pitch(&voice.0[0], &[57.0; 40], &[shift], &[0.013]));
            for frame in &track_pitch(&moved.0[0], &[])[5..35] {
                assert!((frame.pitch - 57.0 - shift).abs() < 0.03, "{shift}: {}", frame.pitch);
            }
            let gain = moved.rms() / voice.rms();
            assert!((0.5..1.5).contains(&gain), "{shift}: {gain}");
        }
    }
}
