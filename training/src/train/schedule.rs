//! A run's place in its schedule of learning rates, which moves by the step or by the clock.

use std::time::Duration;

use crate::recipe::TrainingSettings;

/// The speed is a mean over about this many of the latest steps.
const REMEMBERED_STEPS: f64 = 200.0;

pub struct Schedule<'a> {
    pub settings: &'a TrainingSettings,
    /// In the schedule's own steps. It equals the steps taken, unless a clock has moved it.
    pub position: f64,
    /// Steps that are still to be left out of the speed: the first ones compile and allocate.
    warming_up: usize,
    /// The sums that give the speed.
    seconds: f64,
    steps: f64,
}

impl<'a> Schedule<'a> {
    pub fn new(settings: &'a TrainingSettings, position: f64) -> Self {
        Self { settings, position, warming_up: settings.period(), seconds: 0.0, steps: 0.0 }
    }

    pub fn is_over(&self) -> bool {
        self.position >= self.settings.steps() as f64
    }

    /// Returns the learning rates of up to `most` further steps, and moves past them. With
    /// `time_left`, the rest of the schedule is stretched over the steps that fit into that time.
    pub fn advance(&mut self, most: usize, time_left: Option<Duration>) -> Vec<f64> {
        let (end, period) = (self.settings.steps() as f64, self.settings.period());
        let left = end - self.position;
        let (most, steps_left) = match time_left {
            None => (most, left.ceil()),
            Some(Duration::ZERO) => (most, 1.0),
            Some(_) if self.steps == 0.0 => (most.min(period), left.max(4.0 * period as f64)),
            Some(time) => (most, (time.as_secs_f64() * self.steps / self.seconds).max(1.0).floor()),
        };
        let (count, pace) = (most.min(steps_left as usize), left / steps_left);
        let rate = |step: usize| self.settings.rate_at(self.position + (step as f64 + 0.5) * pace);
        let rates = (0..count).map(rate).collect();
        let is_last = count as f64 >= steps_left;
        self.position = if is_last { end } else { self.position + count as f64 * pace };
        rates
    }

    /// Notes how long the latest steps took.
    pub fn measure(&mut self, steps: usize, time: Duration) {
        if self.warming_up > 0 {
            self.warming_up = self.warming_up.saturating_sub(steps);
            return;
        }
        let kept = (-(steps as f64) / REMEMBERED_STEPS).exp();
        self.seconds = kept * self.seconds + time.as_secs_f64();
        self.steps = kept * self.steps + steps as f64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(schedule: &[(usize, f64)]) -> TrainingSettings {
        TrainingSettings { schedule: schedule.to_vec(), ..TrainingSettings::default() }
    }

    #[test]
    fn without_a_clock_each_step_has_the_rate_on_the_line_between_the_points() {
        let settings = settings(&[(0, 0.0), (2, 1.0), (6, 0.0)]);
        let mut schedule = Schedule::new(&settings, 0.0);
        assert_eq!(schedule.advance(3, None), [0.25, 0.75, 0.875]);
        assert!(!schedule.is_over());
        assert_eq!(schedule.advance(9, None), [0.625, 0.375, 0.125]);
        assert!(schedule.is_over());
    }

    #[test]
    fn by_the_clock_any_machine_warms_up_peaks_and_ends_at_zero_on_time() {
        let settings = settings(&[(0, 0.0), (400, 1.0), (2400, 1.0), (12_000, 0.0)]);
        for (stride, seconds_a_step) in [(1, 1.0), (240, 0.02), (240, 0.3)] {
            let (mut schedule, mut rates) = (Schedule::new(&settings, 0.0), Vec::new());
            let mut left = 1200.0f64;
            while !schedule.is_over() {
                let new = schedule.advance(stride, Some(Duration::from_secs_f64(left.max(0.0))));
                let compiling = if rates.is_empty() { 120.0 } else { 0.0 };
                // Half way, another job slows the machine down.
                let load = if left < 600.0 { 1.5 } else { 1.0 };
                let seconds = compiling + load * seconds_a_step * new.len() as f64;
                schedule.measure(new.len(), Duration::from_secs_f64(seconds));
                left -= seconds;
                rates.extend(new);
            }
            assert!(left.abs() < 6.0, "{left} s are left at {seconds_a_step} s a step");
            assert!(rates[12] < 0.05 && rates.contains(&1.0) && rates[rates.len() - 1] < 0.01);
            assert!(rates.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.05));
        }
    }
}
