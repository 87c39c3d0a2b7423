//! Bars and beats, pieced together from what the host said while it played.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::division::Division;

/// Enough for a tempo that changes all the time, for as long as the curve is kept.
const MAX_CHANGES: usize = 20_000;
/// Two positions agree if they are within this many beats.
pub(crate) const TOLERANCE: f64 = 0.02;

/// The host's bars and beats from one moment on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Meter {
    pub(crate) seconds: f64,
    /// Quarter notes a minute.
    pub(crate) tempo: f64,
    pub(crate) signature: [u8; 2],
    /// Quarter notes since the timeline's start: at `seconds`, and at the start of its bar.
    pub(crate) quarters: f64,
    pub(crate) bar_start: f64,
    /// Counted from 0.
    bar: i32,
}

/// A beat on the timeline. `bar` and `beat` count from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    pub seconds: f64,
    pub bar: i64,
    pub beat: i64,
}

impl Meter {
    /// At `seconds` the host is at `quarters`, in a bar that has this start and number, counted from
    /// 0. None for impossible values.
    pub fn new(
        seconds: f64,
        tempo: f64,
        (beats_in_bar, unit): (i32, i32),
        quarters: f64,
        (bar_start, bar): (f64, i32),
    ) -> Option<Self> {
        let signature = [beats_in_bar.try_into().ok()?, unit.try_into().ok()?];
        Some(Self { seconds, tempo, signature, quarters, bar_start, bar }).filter(Self::is_valid)
    }

    fn is_valid(&self) -> bool {
        (1.0..=1000.0).contains(&self.tempo)
            && self.signature.iter().all(|number| (1..=64).contains(number))
            && [self.seconds, self.quarters, self.bar_start].iter().all(|it| it.abs() < 1e9)
    }

    fn beat_quarters(&self) -> f64 {
        4.0 / f64::from(self.signature[1])
    }

    pub(crate) fn bar_quarters(&self) -> f64 {
        self.beat_quarters() * f64::from(self.signature[0])
    }

    pub fn bar_seconds(&self) -> f64 {
        self.bar_quarters() * 60.0 / self.tempo
    }

    pub(crate) fn quarters_at(&self, seconds: f64) -> f64 {
        self.quarters + (seconds - self.seconds) * self.tempo / 60.0
    }

    fn seconds_at(&self, quarters: f64) -> f64 {
        self.seconds + (quarters - self.quarters) * 60.0 / self.tempo
    }

    /// Beats since the first bar began, had all bars been like this one.
    fn beats_at(&self, seconds: f64) -> f64 {
        f64::from(self.bar) * f64::from(self.signature[0])
            + (self.quarters_at(seconds) - self.bar_start) / self.beat_quarters()
    }

    fn beat(&self, count: i64) -> Beat {
        let beats_in_bar = i64::from(self.signature[0]);
        let from_bar = count - i64::from(self.bar) * beats_in_bar;
        Beat {
            seconds: self.seconds_at(self.bar_start + from_bar as f64 * self.beat_quarters()),
            bar: count.div_euclid(beats_in_bar) + 1,
            beat: count.rem_euclid(beats_in_bar) + 1,
        }
    }

    fn predicts(&self, other: &Self) -> bool {
        self.signature == other.signature
            && (self.tempo / other.tempo - 1.0).abs() < 0.002
            && (self.beats_at(other.seconds) - other.beats_at(other.seconds)).abs() < TOLERANCE
    }
}

/// The meters at which something changed, in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TempoMap(pub(crate) Vec<Meter>);

impl TempoMap {
    /// 4/4 at one tempo. It is empty for an impossible tempo.
    pub fn constant(tempo: f64) -> Self {
        Self(Meter::new(0.0, tempo, (4, 4), 0.0, (0.0, 0)).into_iter().collect())
    }

    /// Whether a map that was read from a file can be used.
    pub fn is_valid(&self) -> bool {
        self.0.len() <= MAX_CHANGES
            && self.0.iter().all(Meter::is_valid)
            && self.0.is_sorted_by(|a, b| a.seconds < b.seconds)
    }

    pub fn observe(&mut self, meter: Meter) {
        let known = self.at(meter.seconds);
        if known.is_some_and(|known| known.predicts(&meter)) {
            return;
        }
        // If a new tempo leads back to the timeline's start, the whole project's tempo was changed.
        let is_new_tempo =
            known.is_some_and(|it| (it.quarters_at(meter.seconds) - meter.quarters).abs() > 0.1);
        if is_new_tempo && meter.quarters_at(0.0).abs() < TOLERANCE {
            self.0.clear();
        }
        // The song has been edited or is new from here on, so what lay ahead no longer holds.
        self.0.truncate(self.0.partition_point(|known| known.seconds < meter.seconds));
        if self.0.len() == MAX_CHANGES {
            self.0.remove(0);
        }
        self.0.push(meter);
    }

    /// The grid line nearest to `seconds`, and the seconds to the next. Each bar starts on a line.
    pub fn nearest_line(&self, seconds: f64, division: Division) -> Option<(f64, f64)> {
        let (meter, step) = (self.at(seconds)?, division.quarters());
        let quarters = meter.quarters_at(seconds);
        let into_bar = (quarters - meter.bar_start).rem_euclid(meter.bar_quarters());
        let (before, bar) = ((into_bar / step).floor() * step, meter.bar_quarters());
        let after = (before + step).min(bar);
        let line = if into_bar - before < after - into_bar { before } else { after };
        Some((meter.seconds_at(quarters - into_bar + line), step * 60.0 / meter.tempo))
    }

    /// The bar, and the beat in it with its fraction. Both count from 1.
    pub fn position(&self, seconds: f64) -> Option<(i64, f64)> {
        let beats = self.at(seconds)?.beats_at(seconds);
        self.beat_at(seconds).map(|beat| (beat.bar, beat.beat as f64 + beats - beats.floor()))
    }

    fn index(&self, seconds: f64) -> usize {
        self.0.partition_point(|meter| meter.seconds <= seconds).saturating_sub(1)
    }

    pub fn at(&self, seconds: f64) -> Option<&Meter> {
        self.0.get(self.index(seconds))
    }

    /// The beat in which `seconds` falls.
    pub fn beat_at(&self, seconds: f64) -> Option<Beat> {
        self.at(seconds).map(|meter| meter.beat(meter.beats_at(seconds).floor() as i64))
    }

    pub fn beats(&self, span: Range<f64>) -> Vec<Beat> {
        let (mut beats, mut from) = (Vec::new(), span.start);
        for (index, meter) in self.0.iter().enumerate().skip(self.index(span.start)) {
            let until = self.0.get(index + 1).map_or(span.end, |next| next.seconds.min(span.end));
            let [first, end] = [from, until].map(|at| (meter.beats_at(at) - 1e-6).ceil() as i64);
            beats.extend((first..end).map(|count| meter.beat(count)));
            from = until;
            if from >= span.end {
                break;
            }
        }
        beats
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_follow_a_change_of_tempo_and_signature() {
        let mut map = TempoMap::default();
        // A bar of 4/4 at 120, then 6/8 at 60.
        let said = [
            (0.2, 120.0, (4, 4), 0.4, (0.0, 0)),
            (1.0, 120.0, (4, 4), 2.0, (0.0, 0)),
            (2.0, 60.0, (6, 8), 4.0, (4.0, 1)),
        ];
        for (seconds, tempo, signature, quarters, bar) in said {
            map.observe(Meter::new(seconds, tempo, signature, quarters, bar).unwrap());
        }
        assert_eq!(map.0.len(), 2);
        let bars = map.beats(0.0..8.5).into_iter().filter(|beat| beat.beat == 1);
        let bars: Vec<_> = bars.map(|beat| (beat.bar, (beat.seconds * 1e3).round())).collect();
        assert_eq!(bars, [(1, 0.0), (2, 2000.0), (3, 5000.0), (4, 8000.0)]);
        assert_eq!(Meter::new(0.0, f64::NAN, (4, 4), 0.0, (0.0, 0)), None);
        assert_eq!(Meter::new(0.0, 120.0, (0, 0), 0.0, (0.0, 0)), None);
        assert_eq!(map.position(5.75), Some((3, 2.5)));
        assert_eq!(map.nearest_line(5.3, "1/16".parse().unwrap()), Some((5.25, 0.25)));
    }

    #[test]
    fn a_new_tempo_for_the_whole_project_replaces_the_old_one() {
        let mut map = TempoMap::constant(120.0);
        map.observe(Meter::new(30.0, 160.0, (4, 4), 80.0, (80.0, 20)).unwrap());
        assert_eq!(map.position(1.5), Some((2, 1.0)));
    }
}
