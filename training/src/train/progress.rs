//! Reports progress: as a bar on a terminal, and otherwise as one log line a minute.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const LOG_INTERVAL: Duration = Duration::from_secs(60);

/// Totals over the steps since the last log interval. The times exclude labelling and validation.
#[derive(Default)]
struct Interval {
    steps: f64,
    loss: f64,
    wall: Duration,
    cpu: Duration,
}

pub struct Progress {
    bar: ProgressBar,
    audio_per_step: f64,
    deadline: Option<Instant>,
    interval: Interval,
}

impl Progress {
    pub fn new(done: usize, steps: usize, audio_per_step: f64, deadline: Option<Instant>) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(steps as u64).with_style(style).with_position(done as u64);
        Self { bar, audio_per_step, deadline, interval: Interval::default() }
    }

    pub fn say(&self, line: &str) {
        self.bar.suspend(|| eprintln!("{line}"));
    }

    pub fn advance(&mut self, losses: &[f32], wall: Duration, cpu: Duration) {
        self.bar.inc(losses.len() as u64);
        let interval = &mut self.interval;
        interval.steps += losses.len() as f64;
        interval.loss += losses.iter().copied().map(f64::from).sum::<f64>();
        interval.wall += wall;
        interval.cpu += cpu;
        let (done, steps) = (self.bar.position(), self.bar.length().unwrap_or(0));
        let left = interval.wall.mul_f64(steps.saturating_sub(done) as f64 / interval.steps);
        let allowed = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        let left = allowed.map_or(left, |allowed| left.min(allowed));
        let line = format!(
            "step {done}/{steps}  loss {:.3}  {:.0} s of audio a second, {:.1} per CPU-second  {} left",
            interval.loss / interval.steps,
            interval.steps * self.audio_per_step / interval.wall.as_secs_f64(),
            interval.steps * self.audio_per_step / interval.cpu.as_secs_f64(),
            HumanDuration(left),
        );
        if interval.wall >= LOG_INTERVAL || done == steps {
            if self.bar.is_hidden() {
                eprintln!("{line}");
            }
            *interval = Interval::default();
        }
        self.bar.set_message(line);
    }
}
