//! When a stream's frames were at the device's socket, and which part of the song they held.

use std::collections::VecDeque;

/// Devices report their latency with jitter, so the median of this many reports is used.
const REPORTS: usize = 31;
/// Many seconds' worth, since a microphone's pitch comes late.
const MARKS: usize = 2048;

/// The time, in seconds, at which a stream's frame is heard or was captured.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub frame: u64,
    pub time: f64,
}

/// From this frame of the output on, the song plays from `position` or stands there.
#[derive(Clone, Copy)]
pub struct Mark {
    pub frame: u64,
    pub position: f64,
    pub is_moving: bool,
    /// The seek that this follows.
    pub seek: u64,
}

pub struct Clock {
    rate: f64,
    /// The time of frame 0 by each report, and their median.
    starts: VecDeque<f64>,
    start: f64,
    marks: VecDeque<Mark>,
}

impl Clock {
    pub fn new(rate: u32) -> Self {
        Self { rate: rate.into(), starts: VecDeque::new(), start: 0.0, marks: VecDeque::new() }
    }

    pub fn stamp(&mut self, Stamp { frame, time }: Stamp) {
        self.starts.push_front(time - frame as f64 / self.rate);
        self.starts.truncate(REPORTS);
        let mut starts = Vec::from(self.starts.clone());
        self.start = *starts.select_nth_unstable_by(self.starts.len() / 2, f64::total_cmp).1;
    }

    pub fn mark(&mut self, mark: Mark) {
        self.marks.push_front(mark);
        self.marks.truncate(MARKS);
    }

    pub fn time_of(&self, frame: u64) -> f64 {
        self.start + frame as f64 / self.rate
    }

    /// The mark that holds at `time`, moved on to then. Each callback ends with a mark, so the
    /// song stands still when the callbacks stop.
    pub fn heard_at(&self, time: f64) -> Option<Mark> {
        let frame = ((time - self.start) * self.rate).min(self.marks.front()?.frame as f64);
        let mark = self.marks.iter().find(|mark| mark.frame as f64 <= frame)?;
        let since = if mark.is_moving { (frame - mark.frame as f64) / self.rate } else { 0.0 };
        Some(Mark { position: mark.position + since, ..*mark })
    }
}
