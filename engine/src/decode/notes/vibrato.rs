//! Detects vibrato by the autocorrelation of the pitch's slope.

use std::ops::RangeInclusive;

use super::observation::Observation;

/// The frames that are looked at on each side.
const RADIUS: usize = 12;
/// In frames of 20 ms: 4.5 to 7 Hz.
const PERIODS: RangeInclusive<usize> = 7..=11;
/// The correlations at which a vibrato begins to count, and counts in full.
const CORRELATIONS: [f32; 2] = [0.66, 0.81];
/// Keeps the jitter of a steady note from correlating, in squared semitones per frame.
const NOISE_FLOOR: f32 = 0.03;

/// How surely the frame `at` lies in a vibrato, 0 to 1, and its pitch with that vibrato removed.
pub(super) fn flatten(frames: &[Observation], at: usize) -> (f32, f32) {
    let here = &frames[at];
    if !here.is_voiced {
        return (0.0, here.pitch);
    }
    let slopes: [f32; 2 * RADIUS + 1] = std::array::from_fn(|index| {
        let (before, now) = (&frames[at + index - RADIUS - 1], &frames[at + index - RADIUS]);
        if before.is_voiced && now.is_voiced {
            (now.pitch - before.pitch).clamp(-1.0, 1.0)
        } else {
            0.0
        }
    });
    let periods = PERIODS.map(|period| (correlation(&slopes, period), period));
    let (best, period) = periods.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let share = ((best - CORRELATIONS[0]) / (CORRELATIONS[1] - CORRELATIONS[0])).clamp(0.0, 1.0);
    let cycle = frames[at - period / 2..][..period].iter().filter(|frame| frame.is_voiced);
    let mean = cycle.clone().map(|frame| frame.pitch).sum::<f32>() / cycle.count() as f32;
    (share, here.pitch + share * (mean - here.pitch))
}

/// Near 1 if the slope repeats after `period` and is reversed halfway. The steps of a run repeat
/// too, but are not reversed.
fn correlation(slopes: &[f32], period: usize) -> f32 {
    let (mut product, mut energy) = (0.0, NOISE_FLOOR);
    for cycle in slopes.windows(period + 1) {
        let (first, last) = (cycle[0], cycle[period]);
        let halfway = 0.5 * (cycle[period / 2] + cycle[period.div_ceil(2)]);
        product += first * last - 0.5 * halfway * (first + last);
        energy += 0.75 * (first * first + last * last) + 0.5 * halfway * halfway;
    }
    product / energy
}
