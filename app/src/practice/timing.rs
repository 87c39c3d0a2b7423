//! Finds how late or early the singer is, so that pitch can be judged apart from timing.

use descant_editor::score::{interval, median};

use super::moment::{Moment, pairs};

/// The seconds by which a singer may be early, and late. Bluetooth alone can add 0.3 s.
const EARLIEST: f64 = 0.3;
const LATEST: f64 = 0.6;
/// This many seconds of singing are compared: a phrase, so that no single note can pick the delay
/// that flatters it.
const WINDOW: f64 = 4.0;
/// Fewer seconds of singing with the record than this tell nothing.
const LEAST_EVIDENCE: f64 = 0.1;
/// What singing at the right time is worth whatever its pitch, where the right pitch is worth 1.
const RHYTHM: f64 = 0.2;
/// The seconds of agreement that it takes to move the delay by a second. This decides where repeated
/// notes or a vibrato make several delays fit.
const INERTIA: f64 = 0.3;

/// The seconds by which the singer has lately followed the record. `moments` are `step` apart.
pub fn delay(moments: &[Moment], step: f64, previous: f64) -> Option<f64> {
    let [earliest, latest, window] = [EARLIEST, LATEST, WINDOW].map(|it| (it / step) as usize);
    // The newest moments are left out, as an early singer has not yet been answered by the record.
    let end = moments.len().saturating_sub(earliest);
    let agreement = |lag: isize| {
        let pairs = pairs(moments, end.saturating_sub(window)..end, lag);
        step * agreement(pairs.map(|(wanted, sung)| interval(wanted, sung)).collect())
    };
    let worth = |lag: isize| agreement(lag) - INERTIA * (lag as f64 * step - previous).abs();
    let lags = (-(earliest as isize)..=latest as isize).map(|lag| (lag, worth(lag)));
    let (lag, _) = lags.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let [before, peak, after] = [lag - 1, lag, lag + 1].map(agreement);
    // The peak is a triangle, whose tip lies between two steps.
    let tip = 0.5 * (after - before) / (peak - before.min(after)).max(f64::EPSILON);
    (peak >= LEAST_EVIDENCE).then_some((lag as f64 + tip.clamp(-0.5, 0.5)) * step)
}

/// Counts how many of the `intervals` agree with each other. A singer who is always flat agrees.
fn agreement(intervals: Vec<f32>) -> f64 {
    let bias = median(intervals.clone()).unwrap_or(0.0);
    let closeness = |semitones: &f32| 1.0 - interval(bias, *semitones).abs().min(1.0);
    intervals.iter().map(|semitones| RHYTHM + f64::from(closeness(semitones))).sum()
}
