//! The recipe's `[network]`, `[training]` and `[loss]` tables, and their defaults.

use std::path::PathBuf;

use descant_corpus::MixSettings;
use serde::Deserialize;

use super::methods::{DynamicWeightSettings, ParetoSettings, SecondStage};

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    pub version: u32,
    /// Goes into the model's metadata.
    pub name: String,
    #[serde(default)]
    pub seed: u64,
    /// Live's and Studio's model files, whose accompaniment a drums-and-bass network is to part.
    pub vocal_models: Option<[PathBuf; 2]>,
    #[serde(default)]
    pub network: NetworkSettings,
    #[serde(default)]
    pub training: TrainingSettings,
    #[serde(default)]
    pub loss: LossSettings,
    #[serde(default)]
    pub data: MixSettings,
    pub second_stage: Option<SecondStage>,
    #[serde(default)]
    pub dynamic_weights: DynamicWeightSettings,
    pub pareto: Option<ParetoSettings>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum SeparationModule {
    Bands,
    Djcm,
    None,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum PitchModule {
    Harmonic,
    Djcm,
    Jepoo,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum SeparationLoss {
    Decibels,
    Mae,
    Mse,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    /// The version of the model contract that the exported files follow.
    pub contract: u32,
    pub separation: SeparationModule,
    pub pitch: PitchModule,
    pub joint: bool,
    pub width: usize,
    pub blocks: usize,
    pub later_blocks: usize,
    pub feed_forward: usize,
    pub full_band: usize,
    pub pitch_width: usize,
    pub lowest_key: usize,
    pub keys: usize,
    pub look_ahead: usize,
    pub gate_frames: usize,
    pub trust_frames: usize,
    /// The five voicing thresholds of the exported files, if they are not the engine's defaults.
    pub voicing: Option<[f32; 5]>,
}

impl NetworkSettings {
    /// Whether a module is non-causal, so that the network must run block by block.
    pub fn is_block_wise(&self) -> bool {
        self.separation == SeparationModule::Djcm || self.pitch != PitchModule::Harmonic
    }
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self {
            contract: 1,
            separation: SeparationModule::Bands,
            pitch: PitchModule::Harmonic,
            joint: true,
            width: 64,
            blocks: 2,
            later_blocks: 1,
            feed_forward: 0,
            full_band: 0,
            pitch_width: 32,
            lowest_key: 33,
            keys: 56,
            look_ahead: 8,
            gate_frames: 0,
            trust_frames: 0,
            voicing: None,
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
    /// `(step, learning rate)` points, interpolated linearly. Training ends at the last point.
    pub schedule: Vec<(usize, f64)>,
    /// Whether the rest of the schedule is stretched over `--minutes`, where that is given.
    pub fit_to_minutes: bool,
    pub optimiser: OptimiserKind,
    pub weight_decay: f32,
    pub clip: f32,
    /// Clips each group's gradient before they are averaged, so that no one clip decides a step.
    pub group_clip: Option<f32>,
    pub batch: usize,
    pub group: usize,
    pub frames: usize,
    pub chunks: usize,
    pub carry: usize,
    pub average_steps: usize,
    pub validate_every: usize,
    pub devices: Vec<String>,
    /// With PyTorch: how many times an example may be learned from, on average.
    pub reuse: usize,
}

impl Default for TrainingSettings {
    fn default() -> Self {
        Self {
            schedule: vec![(0, 0.0), (100, 6e-3), (1000, 6e-3), (2000, 0.0)],
            fit_to_minutes: false,
            optimiser: OptimiserKind::Muon,
            weight_decay: 0.02,
            clip: 5.0,
            group_clip: None,
            batch: 8,
            group: 1,
            frames: 100,
            chunks: 2,
            carry: 6,
            average_steps: 400,
            validate_every: 1200,
            devices: vec!["cpu".into()],
            reuse: 1,
        }
    }
}

impl TrainingSettings {
    /// The number of steps between resets of all recurrent state.
    pub fn period(&self) -> usize {
        self.chunks * self.carry
    }

    /// PyTorch's own name for the device, if it is to take the steps.
    pub fn pytorch_device(&self) -> Option<&str> {
        self.devices.iter().find_map(|name| name.strip_prefix("pytorch:"))
    }

    pub fn steps(&self) -> usize {
        self.schedule.last().map_or(0, |&(step, _)| step)
    }

    /// The learning rate at a fractional step of the schedule.
    pub fn rate_at(&self, position: f64) -> f64 {
        let passed = self.schedule.partition_point(|&(step, _)| step as f64 <= position);
        let next = passed.clamp(1, self.schedule.len() - 1);
        let ((start, from), (end, to)) = (self.schedule[next - 1], self.schedule[next]);
        from + (to - from) * (position - start as f64) / (end - start) as f64
    }
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct LossSettings {
    /// DJCM's task weight: the separation loss is scaled by `omega`, the pitch loss by `2 - omega`.
    pub omega: f32,
    pub separation: SeparationLoss,
    pub emphasis: f32,
    pub rough: f32,
    pub distance: f32,
    /// How much lower the error floor is when the target is silent, in dB.
    pub leak_depth: f32,
    pub lost: f32,
    pub lead: f32,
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
            separation: SeparationLoss::Decibels,
            emphasis: 1.0,
            rough: 0.25,
            distance: 15.0,
            leak_depth: 0.0,
            lost: 0.0,
            lead: 0.4,
            pitch: 2.5,
            voicing: 3.0,
            activity: 1.0,
            onset: 6.0,
            offset: 6.0,
            sounding: 0.7,
        }
    }
}
