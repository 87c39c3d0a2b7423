//! Shows how far a run is: a bar on a terminal, and a line now and then in a log.

use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const LOG_INTERVAL: Duration = Duration::from_secs(60);

pub struct Progress {
    bar: ProgressBar,
    audio_per_step: f64,
    deadline: Option<Instant>,
    /// When the stretch that is being averaged began, and its losses.
    since: (Instant, ProcessTime),
    losses: Vec<f32>,
}

impl Progress {
    pub fn new(done: usize, steps: usize, audio_per_step: f64, deadline: Option<Instant>) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(steps as u64).with_style(style).with_position(done as u64);
        Self {
            bar,
            audio_per_step,
            deadline,
            since: (Instant::now(), ProcessTime::now()),
            losses: Vec::new(),
        }
    }

    pub fn say(&self, line: &str) {
        self.bar.suspend(|| eprintln!("{line}"));
    }

    pub fn step(&mut self, loss: f32) {
        self.bar.inc(1);
        self.losses.push(loss);
        let (done, steps, count) =
            (self.bar.position(), self.bar.length().unwrap_or(0), self.losses.len() as f64);
        let left = self.since.0.elapsed().mul_f64(steps.saturating_sub(done) as f64 / count);
        let left = self
            .deadline
            .map_or(left, |end| left.min(end.saturating_duration_since(Instant::now())));
        let line = format!(
            "step {done}/{steps}  loss {:.3}  {:.1} s of audio per CPU-second  {} left",
            f64::from(self.losses.iter().sum::<f32>()) / count,
            count * self.audio_per_step / self.since.1.elapsed().as_secs_f64(),
            HumanDuration(left),
        );
        if self.since.0.elapsed() >= LOG_INTERVAL || done == steps {
            if self.bar.is_hidden() {
                eprintln!("{line}");
            }
            self.begin_stretch();
        }
        self.bar.set_message(line);
    }

    /// Also called after work other than steps, which would spoil the rate and the time left.
    pub fn begin_stretch(&mut self) {
        self.since = (Instant::now(), ProcessTime::now());
        self.losses.clear();
    }
}
