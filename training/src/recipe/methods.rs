//! The recipe's TOML tables that enable the papers' methods.

use std::path::PathBuf;

use serde::Deserialize;

/// MAJL's second stage.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct SecondStage {
    pub at_step: usize,
    /// A model file that labels the data in place of the run's own weights, until `again_at`.
    pub teacher: Option<PathBuf>,
    /// Steps at which the model being trained becomes the teacher and relabels the data.
    pub again_at: Vec<usize>,
    pub from_scratch: bool,
    pub pitch: bool,
    pub stems: bool,
    pub screening: bool,
    pub mining: bool,
}

impl Default for SecondStage {
    fn default() -> Self {
        Self {
            at_step: 0,
            teacher: None,
            again_at: Vec::new(),
            from_scratch: true,
            pitch: true,
            stems: true,
            screening: false,
            mining: false,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum DynamicWeights {
    Off,
    Fixed,
    Learned,
}

/// MAJL's dynamic weights on hard samples.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct DynamicWeightSettings {
    pub kind: DynamicWeights,
    pub noise: f32,
    pub upper_bound: f32,
}

impl Default for DynamicWeightSettings {
    fn default() -> Self {
        Self { kind: DynamicWeights::Off, noise: 0.5, upper_bound: 4.0 }
    }
}

/// JEPOO's Pareto modulated loss.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct ParetoSettings {
    pub every: usize,
    pub lambda: f32,
}

impl Default for ParetoSettings {
    fn default() -> Self {
        Self { every: 10, lambda: 0.04 }
    }
}
