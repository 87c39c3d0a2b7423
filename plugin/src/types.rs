//! Plain data that the threads pass to each other.

use descant_engine::{Options, Provider, Runtime, Separator};
use nice_plug::prelude::Enum;
use serde::{Deserialize, Serialize};

/// The least time that the worker gets for a frame.
const ALLOWANCE_SECONDS: f64 = 0.0095;

/// One sample of each channel. Mono has the same value in both.
pub type Frame = [f32; 2];

/// The worker delivers the vocals, the lead, the drums and the bass.
pub const STEM_COUNT: usize = 4;
/// A [`Frame`] of each, and then one of the input that they were separated from.
pub type Stems = [f32; 2 * (STEM_COUNT + 1)];

/// The outputs besides the main one, in their order. Each has one stem at 0 dB.
pub const STEM_OUTPUTS: [&str; 5] = ["Accompaniment", "Vocals", "Drums", "Bass", "Other"];
/// The channels of each of those; none for one that is off.
pub type StemChannels<'a, 'b> = [&'a mut [&'b mut [f32]]; STEM_OUTPUTS.len()];
/// Those from this index on need the instruments' model.
pub const FIRST_INSTRUMENT_OUTPUT: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub enum Mode {
    #[id = "live"]
    Live,
    #[id = "studio"]
    Studio,
}

/// Which of the loaded models plays, and whether its output is heard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    pub mode: Mode,
    /// The input passes untouched and undelayed, and the model only draws and sends notes.
    pub no_latency: bool,
}

impl Route {
    /// The index of its model among `count` loaded ones.
    pub fn model(self, count: usize) -> usize {
        usize::from(self.mode == Mode::Studio && count > 1)
    }

    /// The latency to report, given that of each loaded model.
    pub fn latency(self, latencies: &[usize]) -> usize {
        let latency = latencies.get(self.model(latencies.len())).filter(|_| !self.no_latency);
        latency.copied().unwrap_or(0)
    }
}

/// What the host says that it is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rendering {
    RealTime,
    /// Computing playback ahead of the clock.
    Prefetch,
    Export,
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
