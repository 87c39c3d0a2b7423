//! Changes a voice's pitch and timing, and keeps its formants: pitch-synchronous overlap-add.

use super::filter::copy_padded;
use super::{hertz_of, ratio_of, smoothstep, with_wide_vectors};
use crate::{HOP, SAMPLES_PER_SECOND};

/// The spacing of grains where there is no pitch.
const UNVOICED_PERIOD: f64 = 160.0;
const LONGEST_PERIOD: usize = 1024;

/// A curve with one value a frame, at a sample.
fn curve_at(curve: &[f32], sample: f64) -> f32 {
    let position = (sample / HOP as f64).clamp(0.0, (curve.len() - 1) as f64);
    let (a, b) = (curve[position as usize], curve[position.ceil() as usize]);
    a + (b - a) * position.fract() as f32
}

/// The period at a sample, if the nearest frame has a pitch.
fn period_at(pitches: &[f32], sample: f64) -> Option<f64> {
    let nearest = *pitches.get((sample / HOP as f64).round() as usize)?;
    let between = curve_at(pitches, sample);
    let pitch = if (between - nearest).abs() < 1.5 { between } else { nearest };
    let period = f64::from(SAMPLES_PER_SECOND / hertz_of(pitch));
    (nearest > 0.0).then_some(period.clamp(8.0, LONGEST_PERIOD as f64))
}

/// One mark a period, with that period; each voiced run starts on a peak of the waveform.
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

/// `input` sung `shifts` semitones higher and `delays` seconds later. All curves have one value a
/// frame: `delays` in the output's time, the others in the input's.
pub fn resing(input: &[f32], pitches: &[f32], shifts: &[f32], delays: &[f32]) -> Vec<f32> {
    let marks = marks(input, pitches);
    let mut output = vec![0.0; input.len() + 2 * LONGEST_PERIOD + 2];
    let mut grain = [0.0; 2 * LONGEST_PERIOD + 2];
    let mut position = 0.0;
    with_wide_vectors(
        #[inline(always)]
        || {
            while position < input.len() as f64 {
                let source = position - f64::from(curve_at(delays, position) * SAMPLES_PER_SECOND);
                let after = marks.partition_point(|mark| mark.0 < source).min(marks.len() - 1);
                let (early, late) = (marks[after.saturating_sub(1)], marks[after]);
                let (centre, reach, spacing) = match if source - early.0 < late.0 - source {
                    early
                } else {
                    late
                } {
                    (mark, Some(period)) => {
                        let ratio = f64::from(ratio_of(curve_at(shifts, source)));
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
    output.truncate(input.len());
    output
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Signal, sine};
    use crate::track_pitch;

    #[test]
    fn a_voice_moves_by_the_interval_and_keeps_its_level() {
        let mut voice = Signal::silence(40 * HOP);
        for harmonic in (1..12).map(|it| it as f32) {
            voice.add(&Signal::mono(sine(220.0 * harmonic, 40 * HOP)), 1.0 / harmonic);
        }
        for shift in [-12.0, -5.0, 0.1, 4.0, 12.0] {
            let moved = Signal::mono(resing(&voice.0[0], &[57.0; 40], &[shift], &[0.013]));
            for frame in &track_pitch(&moved.0[0], &[])[5..35] {
                assert!((frame.pitch - 57.0 - shift).abs() < 0.03, "{shift}: {}", frame.pitch);
            }
            assert!(
                (0.5..1.5).contains(&(moved.rms() / voice.rms())),
                "{shift}: {}",
                moved.rms() / voice.rms()
            );
        }
    }
}
