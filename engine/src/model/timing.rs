//! The positions of frames in a stream, and the latency that follows from them.

use crate::dsp::stft::Stft;
use crate::model::contract::Contract;
use crate::{Error, RATES};

/// A contract's timing, in samples at one sample rate. `look_ahead` and `block` count frames.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    pub hop: usize,
    /// The length of the feature window and of the mask window.
    pub size: usize,
    /// Row `n` needs the input before sample `n * hop + reach`: for its features, and for the
    /// spectrum that its mask applies to.
    pub reach: usize,
    /// A frame's synthesis extends this far to either side of it.
    pub mask_ahead: usize,
    pub look_ahead: usize,
    /// The network outputs this many rows at a time.
    pub block: usize,
    /// The ratio of the true frequency to the model's estimate, due to rounding the window length.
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

    /// A frame's position, in samples.
    pub fn time_of(&self, frame: i64) -> i64 {
        frame * self.hop as i64
    }

    /// The maximum delay from an input sample to its output, in samples.
    pub fn latency(&self) -> usize {
        (self.look_ahead + self.block - 1) * self.hop + self.reach + self.mask_ahead - 1
    }

    pub fn hop_seconds(&self) -> f64 {
        self.hop as f64 / self.rate
    }
}
