//! Plain data that the threads pass to each other.

use descant_engine::{Options, Provider, Runtime, Separator};
use nice_plug::prelude::Enum;
use serde::{Deserialize, Serialize};

/// The least time that the worker gets for a frame.
const ALLOWANCE_SECONDS: f64 = 0.0095;

/// One sample of each channel. Mono has the same value in both.
pub type Frame = [f32; 2];

/// A [`Frame`] of the vocals, and then one of the lead.
pub type Voices = [f32; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum Mode {
    #[id = "live"]
    Live,
    #[id = "studio"]
    Studio,
}

/// What the host has activated the plugin for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    pub rate: f64,
    pub channels: usize,
    pub longest_block: usize,
}

impl Setup {
    /// The time, in samples, that the worker gets for a frame. Models with a long delay get more.
    pub fn allowance(&self, separator: &Separator) -> usize {
        let call = separator.contract().frames_per_call * separator.hop();
        let least = (ALLOWANCE_SECONDS * self.rate) as usize;
        least.max(separator.latency() / 10).max(call)
    }

    /// The latency to report: the engine's own; a block, because any of its samples may complete a
    /// frame; and the worker's allowance.
    pub fn latency(&self, separator: &Separator) -> usize {
        separator.latency() + self.longest_block + self.allowance(separator)
    }
}

/// What the editor asks of the background thread.
pub enum Request {
    /// Load this model file, or the built-in models.
    Model(Option<String>),
    RunOn(RunOn),
    Stop,
}

/// What runs the model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RunOn {
    OnnxRuntime,
    Cuda,
    /// Also stands for a choice that a newer version saved.
    #[default]
    #[serde(other)]
    Automatic,
}

impl RunOn {
    pub const ALL: [Self; 3] = [Self::Automatic, Self::OnnxRuntime, Self::Cuda];

    pub fn name(self) -> &'static str {
        match self {
            Self::Automatic => "Automatic",
            Self::OnnxRuntime => "ONNX Runtime",
            Self::Cuda => "CUDA",
        }
    }

    pub fn options(self) -> Options {
        match self {
            Self::Automatic => Options::new(Provider::Auto, Runtime::Auto),
            Self::OnnxRuntime => Options::new(Provider::Cpu, Runtime::OnnxRuntime),
            Self::Cuda => Options::new(Provider::Cuda, Runtime::OnnxRuntime),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// The path of the user's model file, or none for the built-in models.
    pub model: Option<String>,
    pub run_on: RunOn,
}
