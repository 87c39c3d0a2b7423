//! Where training runs.

use anyhow::{Result, bail};
use burn::tensor::Device;
use descant_kernels::matmul::Precision;

use crate::execute::Kernels;

pub struct Devices {
    list: Vec<Device>,
    kernels: Kernels,
}

fn open(name: &str) -> Result<Device> {
    match name {
        "cpu" => Ok(Device::flex()),
        _ => bail!("unknown device `{name}`"),
    }
}

impl Devices {
    pub fn open(names: &[String]) -> Result<Self> {
        let on_cpu = names.iter().all(|name| name == "cpu");
        Ok(Self {
            list: names.iter().map(|name| open(name)).collect::<Result<_>>()?,
            kernels: if on_cpu { Kernels::Fused(Precision::Fast) } else { Kernels::Portable },
        })
    }

    /// The one that keeps the weights.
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
