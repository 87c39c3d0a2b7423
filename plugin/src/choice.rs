//! Which model the user has chosen, and what is to run it.

use descant_engine::{Options, Provider, Runtime};
use serde::{Deserialize, Serialize};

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
