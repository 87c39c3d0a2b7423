//! Fades the separated stems out when the worker is late, and in again when it is back. Their input
//! fades with them, so that a stem which is subtracted from it stays cancelled.

use std::f32::consts::PI;

use crate::link::LOOK_BACK_SECONDS;
use crate::types::Stems;

/// When vocals run out there is nothing left to fade, so the fade is made of the last few
/// milliseconds, mirrored in such a way that neither the wave nor its slope jumps.
pub struct Concealer {
    /// Falls from one to zero.
    fade: Vec<f32>,
    past: Vec<Stems>,
    newest: usize,
    tail: Vec<Stems>,
    tail_played: usize,
    /// Frames in a row that have come in time, up to the length of the fade.
    arrived: usize,
    /// How many of the latest frames were skipped, and so are missing from `past`.
    skipped: usize,
}

impl Concealer {
    pub fn new(rate: f32) -> Self {
        let length = ((f64::from(rate) * LOOK_BACK_SECONDS) as usize).max(1);
        let fall = |index: usize| 0.5 + 0.5 * (PI * index as f32 / length as f32).cos();
        Self {
            fade: (0..length).map(fall).collect(),
            past: vec![Stems::default(); length + 1],
            newest: 0,
            tail: vec![Stems::default(); length],
            tail_played: length,
            arrived: length,
            skipped: 0,
        }
    }

    pub fn reset(&mut self) {
        self.past.fill(Stems::default());
        (self.tail_played, self.arrived) = (self.fade.len(), self.fade.len());
        self.skipped = 0;
    }

    /// Whether stems that come in time are played as they are.
    pub fn is_idle(&self) -> bool {
        self.arrived.min(self.tail_played) >= self.fade.len()
    }

    /// Notes that `length` frames were played as they came, while it was idle.
    pub fn skip(&mut self, length: usize) {
        self.skipped = (self.skipped + length).min(self.past.len());
    }

    /// Fills `frames` with what is to be played from `time` on. Unless they are `in_time`, `read`
    /// does not have them.
    pub fn play(
        &mut self,
        read: impl Fn(u64, &mut [Stems]),
        time: u64,
        in_time: bool,
        frames: &mut [Stems],
    ) {
        if in_time {
            read(time, frames);
            if self.is_idle() {
                return self.skip(frames.len());
            }
        }
        for time in time - std::mem::take(&mut self.skipped) as u64..time {
            let mut played = [Stems::default()];
            read(time, &mut played);
            self.next(Some(played[0]));
        }
        frames.iter_mut().for_each(|frame| *frame = self.next(in_time.then_some(*frame)));
    }

    /// The frame to play, given the one that is due, if it has come.
    fn next(&mut self, due: Option<Stems>) -> Stems {
        let mut frame = due.unwrap_or_default();
        if due.is_none() && self.arrived > 0 {
            self.mirror();
        } else if let (Some(_), Some(fall)) = (due, self.fade.get(self.arrived)) {
            frame = frame.map(|sample| sample * (1.0 - fall));
            self.arrived += 1;
        }
        if let Some(tail) = self.tail.get(self.tail_played) {
            frame = std::array::from_fn(|side| frame[side] + tail[side]);
            self.tail_played += 1;
        }
        self.newest = if self.newest + 1 == self.past.len() { 0 } else { self.newest + 1 };
        self.past[self.newest] = frame;
        frame
    }

    #[cold]
    fn mirror(&mut self) {
        let (last, length) = (self.past[self.newest], self.past.len());
        for (index, tail) in self.tail.iter_mut().enumerate() {
            let earlier = self.past[(self.newest + length - 1 - index) % length];
            // The offset that joins the mirror image to the wave is gone in half the time.
            let offset = 2.0 * self.fade.get(2 * index).unwrap_or(&0.0);
            *tail =
                std::array::from_fn(|side| offset * last[side] - self.fade[index] * earlier[side]);
        }
        (self.tail_played, self.arrived) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_any_length_play_as_single_frames_do() {
        let (mut in_runs, mut singly) = (Concealer::new(48_000.0), Concealer::new(48_000.0));
        let (tone, mut time) = (|time: u64| [(time as f32).sin(); _], 0);
        let read = |from, frames: &mut [Stems]| {
            frames.iter_mut().zip(from..).for_each(|(frame, time)| *frame = tone(time));
        };
        for (run, length) in
            [64, 1, 700, 241, 100, 30, 240].into_iter().cycle().take(70).enumerate()
        {
            let in_time = run % 5 != 4;
            let wanted = (time..time + length).map(|time| singly.next(in_time.then(|| tone(time))));
            let mut played = vec![Stems::default(); length as usize];
            in_runs.play(read, time, in_time, &mut played);
            assert!(played.into_iter().eq(wanted), "run {run}");
            time += length;
        }
    }

    #[test]
    fn gaps_of_any_length_leave_no_corner_and_the_tone_comes_back_whole() {
        let tone = |index: usize| (index as f32 * 0.05).sin();
        for gap in [1, 7, 100, 239, 240, 1000] {
            let mut concealer = Concealer::new(48_000.0);
            // The second gap begins while the first is still being faded.
            let missing = |n| (500..500 + gap).contains(&n) || (550 + gap..560 + gap).contains(&n);
            let due = |index| (!missing(index)).then(|| [tone(index); _]);
            let played: Vec<_> = (0..2000).map(|index| concealer.next(due(index))[0]).collect();
            let bends = played.windows(3).map(|w| (w[0] - 2.0 * w[1] + w[2]).abs());
            let sharpest = bends.fold(0.0, f32::max);
            assert!(sharpest < 3.0 * 0.05 * 0.05, "a gap of {gap} bends by {sharpest}");
            assert_eq!(played[1999], tone(1999));
            assert_eq!(gap == 1000, played[800..1400].iter().all(|&sample| sample == 0.0));
        }
    }
}
