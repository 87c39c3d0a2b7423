//! Where and how a network runs.

use std::fmt;

/// Where a network runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Provider {
    /// The CPU for a model that is compiled. For any other, CUDA where it works, or else the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// An NVIDIA GPU.
    Cuda,
}

impl fmt::Display for Provider {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Auto => "auto",
            Self::Cpu => "CPU",
            Self::Cuda => "CUDA",
        })
    }
}

/// What runs a network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Runtime {
    /// The compiled path if the model fits it and CUDA is not requested; otherwise ONNX Runtime.
    #[default]
    Auto,
    /// ONNX Runtime, for any model.
    OnnxRuntime,
}

/// How to run a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Where it runs.
    pub provider: Provider,
    /// What runs it.
    pub runtime: Runtime,
    /// ONNX Runtime's intra-op threads. Only large models benefit from more than one.
    pub threads: usize,
}

impl Options {
    /// Creates options for one thread.
    pub fn new(provider: Provider, runtime: Runtime) -> Self {
        Self { provider, runtime, threads: 1 }
    }

    /// Whether these options allow the compiled path.
    pub fn allow_compiling(&self) -> bool {
        self.runtime == Runtime::Auto && self.provider != Provider::Cuda
    }
}
