//! Reports progress: as a bar on a terminal, and otherwise as one log line a minute.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::train::trainer::Trainer;

const LOG_INTERVAL: Duration = Duration::from_secs(60);

/// Totals over the steps since the last log interval. The times exclude labelling and validation.
#[derive(Default)]
struct Interval {
    steps: f64,
    finite_steps: f64,
    loss: f64,
    /// How far the schedule has moved.
    moved: f64,
    wall: Duration,
    cpu: Duration,
}

pub struct Progress {
    bar: ProgressBar,
    position: f64,
    audio_per_step: f64,
    deadline: Option<Instant>,
    interval: Interval,
}

impl Progress {
    pub fn new(
        trainer: &Trainer<'_>,
        steps: usize,
        audio_per_step: f64,
        deadline: Option<Instant>,
    ) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let position = trainer.schedule.position;
        let bar = ProgressBar::new(steps as u64).with_style(style).with_position(position as u64);
        Self { bar, position, audio_per_step, deadline, interval: Interval::default() }
    }

    pub fn say(&self, line: &str) {
        self.bar.suspend(|| eprintln!("{line}"));
    }

    pub fn advance(
        &mut self,
        trainer: &Trainer<'_>,
        losses: &[f32],
        wall: Duration,
        cpu: Duration,
    ) {
        let (interval, position) = (&mut self.interval, trainer.schedule.position);
        let finite = losses.iter().filter(|loss| loss.is_finite());
        interval.steps += losses.len() as f64;
        interval.finite_steps += finite.clone().count() as f64;
        interval.loss += finite.copied().map(f64::from).sum::<f64>();
        interval.moved += position - std::mem::replace(&mut self.position, position);
        interval.wall += wall;
        interval.cpu += cpu;
        self.bar.set_position(position as u64);
        let end = self.bar.length().unwrap_or(0) as f64;
        let left = interval.wall.mul_f64((end - position) / interval.moved);
        let skipped = Some(trainer.skipped).filter(|&count| count > 0);
        let skipped = skipped.map_or(String::new(), |count| format!(" ({count} skipped)"));
        let allowed = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        let is_fitted = trainer.schedule.settings.fit_to_minutes;
        let left =
            allowed.map_or(left, |allowed| if is_fitted { allowed } else { left.min(allowed) });
        let line = format!(
            "step {}{skipped}  schedule {position:.0}/{end}  loss {:.3}  {:.0} s of audio a second, {:.1} per CPU-second  {} left",
            trainer.steps(),
            interval.loss / interval.finite_steps,
            interval.steps * self.audio_per_step / interval.wall.as_secs_f64(),
            interval.steps * self.audio_per_step / interval.cpu.as_secs_f64(),
            HumanDuration(left),
        );
        if interval.wall >= LOG_INTERVAL || trainer.schedule.is_over() {
            if self.bar.is_hidden() {
                eprintln!("{line}");
            }
            *interval = Interval::default();
        }
        self.bar.set_message(line);
    }
}
