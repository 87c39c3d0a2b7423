//! Where frames lie in a stream, and how long a sample waits for its result.

use crate::dsp::stft::Stft;
use crate::model::contract::Contract;
use crate::{Error, RATES};

/// A contract's times, in samples at one rate.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    pub hop: usize,
    /// The length of both windows.
    pub size: usize,
    /// Row `n` needs the input before sample `n * hop + reach`: for its features, and for the
    /// spectrum that its mask applies to.
    pub reach: usize,
    /// A frame's synthesis extends this far to either side of it.
    pub mask_ahead: usize,
    pub look_ahead: usize,
    /// Rows come in groups of this many.
    pub block: usize,
    /// True frequency over the one that the model reads, where the window had to be rounded.
    pub tuning: f64,
    pub rate: f64,
}

impl Timing {
    pub fn new(contract: &Contract, rate: f64) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        let stft = Stft::new(contract.window, contract.hop_milliseconds, rate);
        let mask_ahead = Stft::new(contract.mask_window(), contract.hop_milliseconds, rate).ahead();
        let (hop, size) = (stft.hop(), stft.size());
        Ok(Self {
            hop,
            size,
            reach: stft.ahead().max(mask_ahead.saturating_sub(contract.look_ahead * hop)),
            mask_ahead,
            look_ahead: contract.look_ahead,
            block: contract.frames_per_call.max(1),
            tuning: rate * f64::from(contract.window.milliseconds) / 1000.0 / size as f64,
            rate,
        })
    }

    /// The first row that depends on sample 0; negative if a window reaches more than a hop ahead.
    pub fn first_row(&self) -> i64 {
        1 - self.reach.div_ceil(self.hop) as i64
    }

    /// The sample that a frame stands for.
    pub fn time_of(&self, frame: i64) -> i64 {
        frame * self.hop as i64
    }

    /// The most samples that have ever gone in and not yet come out.
    pub fn latency(&self) -> usize {
        (self.look_ahead + self.block - 1) * self.hop + self.reach + self.mask_ahead - 1
    }

    /// Seconds from one frame to the next.
    pub fn hop_seconds(&self) -> f32 {
        (self.hop as f64 / self.rate) as f32
    }
}
