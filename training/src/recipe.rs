//! A TOML file that says what to train and how. `docs/training.md` lists its keys.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use descant_corpus::MixSettings;
use descant_engine::contract::{KEYS, LOWEST_KEY};
use serde::Deserialize;

const VERSION: u32 = 1;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    pub version: u32,
    /// Goes into the model's metadata.
    pub name: String,
    #[serde(default)]
    pub seed: u64,
    #[serde(default)]
    pub network: NetworkSettings,
    #[serde(default)]
    pub training: TrainingSettings,
    #[serde(default)]
    pub loss: LossSettings,
    #[serde(default)]
    pub data: MixSettings,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    pub width: usize,
    pub blocks: usize,
    pub pitch_width: usize,
    pub lowest_key: usize,
    pub keys: usize,
    pub look_ahead: usize,
    pub gate_frames: usize,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self {
            width: 64,
            blocks: 2,
            pitch_width: 32,
            lowest_key: 33,
            keys: 56,
            look_ahead: 8,
            gate_frames: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum OptimiserKind {
    Muon,
    Adam,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct TrainingSettings {
    /// Steps and learning rates, joined by straight lines. Training ends at the last.
    pub schedule: Vec<(usize, f64)>,
    pub optimiser: OptimiserKind,
    pub weight_decay: f32,
    pub clip: f32,
    pub batch: usize,
    pub group: usize,
    pub frames: usize,
    pub chunks: usize,
    pub carry: usize,
    pub average_steps: usize,
    pub validate_every: usize,
    pub devices: Vec<String>,
}

impl Default for TrainingSettings {
    fn default() -> Self {
        Self {
            schedule: vec![(0, 0.0), (100, 6e-3), (1000, 6e-3), (2000, 0.0)],
            optimiser: OptimiserKind::Muon,
            weight_decay: 0.02,
            clip: 5.0,
            batch: 8,
            group: 1,
            frames: 100,
            chunks: 2,
            carry: 6,
            average_steps: 400,
            validate_every: 1200,
            devices: vec!["cpu".into()],
        }
    }
}

impl TrainingSettings {
    pub fn steps(&self) -> usize {
        self.schedule.last().map_or(0, |&(step, _)| step)
    }

    /// The learning rate of the step after `done` steps.
    pub fn rate_at(&self, done: usize) -> f64 {
        let next = self
            .schedule
            .partition_point(|&(step, _)| step <= done)
            .clamp(1, self.schedule.len() - 1);
        let ((start, from), (end, to)) = (self.schedule[next - 1], self.schedule[next]);
        from + (to - from) * (done as f64 + 0.5 - start as f64) / (end - start) as f64
    }
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct LossSettings {
    /// DJCM's task weight: separation counts `omega`, pitch `2 - omega`.
    pub omega: f32,
    pub rough: f32,
    pub distance: f32,
    pub pitch: f32,
    pub voicing: f32,
    pub activity: f32,
    pub onset: f32,
    pub offset: f32,
    pub sounding: f32,
}

impl Default for LossSettings {
    fn default() -> Self {
        Self {
            omega: 1.0,
            rough: 0.25,
            distance: 15.0,
            pitch: 2.5,
            voicing: 3.0,
            activity: 1.0,
            onset: 6.0,
            offset: 6.0,
            sounding: 0.7,
        }
    }
}

fn within<T: PartialOrd + std::fmt::Display>(
    key: &str,
    value: T,
    lowest: T,
    highest: T,
) -> Result<()> {
    ensure!(
        lowest <= value && value <= highest,
        "{key} is {value}; it must be from {lowest} to {highest}"
    );
    Ok(())
}

impl Recipe {
    pub fn load(path: &Path) -> Result<Self> {
        let read = || Self::parse(&std::fs::read_to_string(path)?);
        read().with_context(|| format!("cannot use the recipe {}", path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        // The version comes first: a newer recipe's unknown keys are not its fault.
        let text = text.trim_start_matches('\u{feff}');
        let Versioned { version } = toml::from_str(text)?;
        ensure!(
            (1..=VERSION).contains(&version),
            "it has version {version}; this trainer knows 1 to {VERSION}"
        );
        let recipe: Self = toml::from_str(text)?;
        recipe.validate()?;
        Ok(recipe)
    }

    /// What the model isolates.
    pub fn target(&self) -> String {
        self.data.target.name().into()
    }

    fn validate(&self) -> Result<()> {
        let (network, training, loss) = (&self.network, &self.training, &self.loss);
        ensure!(
            self.name.len() <= 200 && !self.name.contains(char::is_control),
            "name must be one short line"
        );
        within("network.width", network.width, 2, 1024)?;
        within("network.pitch_width", network.pitch_width, 2, 1024)?;
        ensure!(
            network.width % 2 + network.pitch_width % 2 == 0,
            "the network's widths must be even"
        );
        within("network.blocks", network.blocks, 1, 64)?;
        within("network.lowest_key", network.lowest_key, LOWEST_KEY, LOWEST_KEY + KEYS - 1)?;
        within("network.keys", network.keys, 1, LOWEST_KEY + KEYS - network.lowest_key)?;
        within("network.look_ahead", network.look_ahead, 0, 256)?;
        within("network.gate_frames", network.gate_frames, 0, 255)?;
        let rising = training.schedule.windows(2).all(|pair| pair[0].0 < pair[1].0);
        ensure!(
            rising && training.schedule.len() >= 2 && training.schedule[0].0 == 0,
            "training.schedule needs two or more [step, rate] pairs, with steps rising from 0"
        );
        for &(_, rate) in &training.schedule {
            within("a rate in training.schedule", rate, 0.0, 1.0)?;
        }
        within("training.weight_decay", training.weight_decay, 0.0, 1.0)?;
        within("training.clip", training.clip, 1e-6, 1e9)?;
        within("training.batch", training.batch, 1, 4096)?;
        within("training.group", training.group, 1, training.batch)?;
        ensure!(
            training.batch.is_multiple_of(training.group),
            "training.group must divide training.batch"
        );
        within("training.frames", training.frames, 8, 3000)?;
        within("training.chunks", training.chunks, 1, 16)?;
        within("training.carry", training.carry, 1, 100)?;
        within("training.average_steps", training.average_steps, 1, 1_000_000)?;
        within("training.validate_every", training.validate_every, 1, usize::MAX)?;
        ensure!(!training.devices.is_empty(), "training.devices names no device");
        within("loss.omega", loss.omega, 0.0, 2.0)?;
        let LossSettings {
            rough, distance, pitch, voicing, activity, onset, offset, sounding, ..
        } = *loss;
        for weight in [rough, distance, pitch, voicing, activity, onset, offset, sounding] {
            within("a weight in [loss]", weight, 0.0, 1e6)?;
        }
        self.data.validate()
    }
}
