//! Bars and beats, pieced together from what the host said while it played.

use std::ops::Range;

/// Enough for a tempo that changes all the time, for as long as the curve is kept.
const MAX_CHANGES: usize = 20_000;

/// The host's bars and beats from one moment on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Meter {
    seconds: f64,
    beat_seconds: f64,
    beats_in_bar: i64,
    /// Beats since the first bar began, had all bars been like this one.
    beats: f64,
}

/// A beat on the timeline. `bar` and `beat` count from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    pub seconds: f64,
    pub bar: i64,
    pub beat: i64,
}

impl Meter {
    /// At `seconds` the host is `quarters` into `bar`, counted from 0. None for impossible values.
    pub fn new(
        seconds: f64,
        tempo: f64,
        (beats_in_bar, unit): (i32, i32),
        quarters: f64,
        bar: i32,
    ) -> Option<Self> {
        let sane = (1.0..=1000.0).contains(&tempo)
            && [beats_in_bar, unit].iter().all(|number| (1..=64).contains(number))
            && quarters.abs() < 1e6;
        let beats_in_quarter = f64::from(unit) / 4.0;
        sane.then(|| Self {
            seconds,
            beat_seconds: 60.0 / tempo / beats_in_quarter,
            beats_in_bar: beats_in_bar.into(),
            beats: f64::from(bar) * f64::from(beats_in_bar) + quarters * beats_in_quarter,
        })
    }

    pub fn bar_seconds(&self) -> f64 {
        self.beat_seconds * self.beats_in_bar as f64
    }

    fn beats_at(&self, seconds: f64) -> f64 {
        self.beats + (seconds - self.seconds) / self.beat_seconds
    }

    fn beat(&self, count: i64) -> Beat {
        Beat {
            seconds: self.seconds + (count as f64 - self.beats) * self.beat_seconds,
            bar: count.div_euclid(self.beats_in_bar) + 1,
            beat: count.rem_euclid(self.beats_in_bar) + 1,
        }
    }

    fn predicts(&self, other: &Self) -> bool {
        self.beats_in_bar == other.beats_in_bar
            && (self.beat_seconds / other.beat_seconds - 1.0).abs() < 0.002
            && (self.beats_at(other.seconds) - other.beats).abs() < 0.02
    }
}

/// The meters at which something changed, in order.
#[derive(Default)]
pub struct TempoMap(Vec<Meter>);

impl TempoMap {
    pub fn observe(&mut self, meter: Meter) {
        if self.at(meter.seconds).is_some_and(|known| known.predicts(&meter)) {
            return;
        }
        // The song has been edited or is new from here on, so what lay ahead no longer holds.
        self.0.truncate(self.0.partition_point(|known| known.seconds < meter.seconds));
        if self.0.len() == MAX_CHANGES {
            self.0.remove(0);
        }
        self.0.push(meter);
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
            (0.2, 120.0, (4, 4), 0.4, 0),
            (1.0, 120.0, (4, 4), 2.0, 0),
            (2.0, 60.0, (6, 8), 0.0, 1),
        ];
        for (seconds, tempo, signature, quarters, bar) in said {
            map.observe(Meter::new(seconds, tempo, signature, quarters, bar).unwrap());
        }
        assert_eq!(map.0.len(), 2);
        let bars = map.beats(0.0..8.5).into_iter().filter(|beat| beat.beat == 1);
        let bars: Vec<_> = bars.map(|beat| (beat.bar, (beat.seconds * 1e3).round())).collect();
        assert_eq!(bars, [(1, 0.0), (2, 2000.0), (3, 5000.0), (4, 8000.0)]);
        assert_eq!(Meter::new(0.0, f64::NAN, (4, 4), 0.0, 0), None);
        assert_eq!(Meter::new(0.0, 120.0, (0, 0), 0.0, 0), None);
    }
}
