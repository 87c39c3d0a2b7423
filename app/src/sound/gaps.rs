//! Finds where a microphone has paused, from the times at which its buffers were captured.

use std::collections::VecDeque;

use super::clock::{Clock, Stamp};

/// A buffer that is fewer seconds late than this is on time, as devices report times with jitter.
const SHORTEST_GAP: f64 = 0.1;
/// Late buffers wait for this many seconds, because a sound system that has stalled may catch up.
const PATIENCE: f64 = 0.5;

/// A buffer from the microphone.
pub struct Piece {
    /// When its first sample was captured, in seconds.
    pub time: f64,
    pub rate: u32,
    pub samples: Vec<f32>,
}

#[derive(Debug, PartialEq)]
pub enum Part {
    Sound(Vec<f32>),
    /// This many samples never came.
    Gap(u64),
}

pub struct Gaps {
    rate: f64,
    clock: Clock,
    /// The samples that have been passed on, with those of the gaps.
    passed: u64,
    waiting: VecDeque<Piece>,
}

impl Gaps {
    pub fn new(rate: u32) -> Self {
        Self { rate: rate.into(), clock: Clock::new(rate), passed: 0, waiting: VecDeque::new() }
    }

    /// Takes the next piece, or `None` at the end. Returns the parts that are now certain.
    pub fn pass(&mut self, piece: Option<Piece>) -> Vec<Part> {
        let (is_end, mut parts) = (piece.is_none(), Vec::new());
        self.waiting.extend(piece);
        while let (Some(first), Some(last)) = (self.waiting.front(), self.waiting.back()) {
            let (mut frame, mut least_delay) = (self.passed, f64::INFINITY);
            for piece in &self.waiting {
                least_delay = least_delay.min(piece.time - self.clock.time_of(frame));
                frame += piece.samples.len() as u64;
            }
            let waited = (last.time - first.time).min((frame - self.passed) as f64 / self.rate);
            if self.passed == 0 || least_delay < SHORTEST_GAP {
                parts.extend(self.pass_first());
            } else if is_end || waited >= PATIENCE {
                let samples = (least_delay * self.rate).round() as u64;
                self.passed += samples;
                parts.push(Part::Gap(samples));
            } else {
                break;
            }
        }
        parts
    }

    fn pass_first(&mut self) -> Option<Part> {
        let Piece { time, samples, .. } = self.waiting.pop_front()?;
        // The clock follows the device's drift, but not the buffers of a stall.
        if self.passed == 0 || time - self.clock.time_of(self.passed) < SHORTEST_GAP {
            self.clock.stamp(Stamp { frame: self.passed, time });
        }
        self.passed += samples.len() as u64;
        Some(Part::Sound(samples))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where the gaps are and how long, in samples, if buffers of 20 ms at 1 kHz come at `times`.
    fn gaps(times: impl Iterator<Item = f64>) -> Vec<(usize, u64)> {
        let pieces = times.map(|time| Some(Piece { time, rate: 1000, samples: vec![1.0; 20] }));
        let (mut gaps, mut found, mut sound) = (Gaps::new(1000), Vec::new(), 0);
        for part in pieces.chain([None]).flat_map(|piece| gaps.pass(piece)) {
            match part {
                Part::Sound(samples) => sound += samples.len(),
                Part::Gap(samples) => found.push((sound, samples)),
            }
        }
        found
    }

    fn steady(buffers: std::ops::Range<u32>) -> impl Iterator<Item = f64> {
        buffers.map(|index| 7.0 + 0.02 * f64::from(index))
    }

    #[test]
    fn each_pause_is_found_where_it_was_also_near_another_and_near_the_end() {
        let times = steady(0..50).chain(steady(250..255)).chain(steady(265..400));
        assert_eq!(gaps(times.chain(steady(450..452))), [(1000, 4000), (1100, 200), (3800, 1000)]);
    }

    #[test]
    fn jitter_drift_and_a_stall_that_is_caught_up_are_no_pause() {
        assert_eq!(gaps(steady(0..500).map(|time| time + 0.04 * (1e3 * time).sin())), []);
        assert_eq!(gaps(steady(0..20_000).map(|time| 1.001 * time)), []);
        let stalled = |time: f64| if (8.0..11.0).contains(&time) { 11.0 } else { time };
        assert_eq!(gaps(steady(0..500).map(stalled)), []);
    }
}
