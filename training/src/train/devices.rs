//! The CPU or GPU devices that training runs on.

use anyhow::{Result, bail};
use burn::tensor::Device;
use descant_kernels::matmul::Precision;

use crate::nn::execute::Kernels;
use crate::recipe::TrainingSettings;

pub struct Devices {
    list: Vec<Device>,
    kernels: Kernels,
}

/// `name` is `cpu`, or a backend and a GPU index, such as `cuda:0`.
fn open(name: &str) -> Result<Device> {
    let parts = name.split_once(':');
    let card = parts.and_then(|(backend, index)| Some((backend, index.parse::<usize>().ok()?)));
    match card {
        None if name == "cpu" => Ok(Device::flex()),
        #[cfg(feature = "cuda")]
        Some(("cuda", index)) => Ok(Device::cuda(index)),
        #[cfg(feature = "rocm")]
        Some(("rocm", index)) => Ok(Device::rocm(index)),
        #[cfg(feature = "wgpu")]
        Some(("wgpu", index)) => Ok(Device::wgpu(burn::tensor::DeviceKind::DiscreteGpu(index))),
        Some((backend, _)) if ["cuda", "rocm", "wgpu"].contains(&backend) => {
            bail!("the device `{name}` needs a trainer built with `--features {backend}`")
        }
        _ => bail!("unknown device `{name}`: use cpu, cuda:N, rocm:N, wgpu:N or pytorch:cuda"),
    }
}

impl Devices {
    pub fn open(settings: &TrainingSettings) -> Result<Self> {
        // PyTorch opens its device in its own process.
        let names = if settings.pytorch_device().is_some() { &[][..] } else { &settings.devices };
        let on_cpu = names.iter().all(|name| name == "cpu");
        Ok(Self {
            list: names.iter().map(|name| open(name)).collect::<Result<_>>()?,
            kernels: if on_cpu { Kernels::Fused(Precision::Fast) } else { Kernels::Portable },
        })
    }

    /// The device that holds the weights and the optimiser's state.
    pub fn home(&self) -> &Device {
        &self.list[0]
    }

    pub fn for_group(&self, index: usize) -> &Device {
        &self.list[index % self.list.len()]
    }

    pub fn kernels(&self) -> Kernels {
        self.kernels
    }
}
