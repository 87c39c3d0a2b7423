//! Turns masks and the input into the vocals' samples.

use crate::analysis::{History, Spectra};
use crate::contract::Contract;
use crate::decode::tuning::{HIGHEST_HERTZ, Partials};
use crate::mask;
use crate::slots::Slots;
use crate::stft::{Bin, Stft};
use crate::timing::Timing;

/// Mean square of a signal over the sum of its bins' squares, for a Hann window.
const POWER_SCALE: f32 = 16.0 / 3.0;

pub(crate) struct Synthesis {
    spectra: Spectra,
    slots: Slots,
    /// The frames so far, overlapped: mid and, for stereo, side.
    sums: Vec<Vec<f32>>,
    /// Of the frame that was added last.
    pub partials: Partials,
}

impl Synthesis {
    pub fn new(contract: &Contract, timing: &Timing, channels: usize) -> Self {
        let stft = Stft::new(contract.mask_window(), contract.hop_milliseconds, timing.rate);
        Self {
            sums: vec![vec![0.0; 2 * stft.ahead()]; channels],
            partials: Partials {
                bins: Vec::new(),
                bin_hertz: timing.rate as f32 / stft.size() as f32,
            },
            spectra: Spectra::new(stft),
            slots: contract.slots.clone(),
        }
    }

    pub fn reset(&mut self) {
        self.sums.iter_mut().for_each(|sum| sum.fill(0.0));
    }

    /// Adds the frame at `time`, and returns roughly its mean square. `known` may hold its spectra.
    pub fn add(
        &mut self,
        history: &History,
        known: Option<&mut Spectra>,
        time: i64,
        mask: &[f32],
    ) -> f32 {
        self.partials.bins.clear();
        if mask.iter().all(|&gain| gain == 0.0) {
            return 0.0;
        }
        self.spectra.take_or_analyse(known, history, time);
        let Spectra { stft, bins: [mid, side], .. } = &mut self.spectra;
        let power = |bins: &[Bin]| POWER_SCALE * bins.iter().map(Bin::norm_sqr).sum::<f32>();
        mask::apply_to_mid(&self.slots, mask, mid);
        let mut total = power(mid);
        let low = mid.iter().take((HIGHEST_HERTZ / self.partials.bin_hertz) as usize);
        self.partials.bins.extend(low);
        stft.overlap_add(mid, &mut self.sums[0]);
        if let Some(sum) = self.sums.get_mut(1) {
            mask::apply_to_side(&self.slots, mask, side);
            total += power(side);
            stft.overlap_add(side, sum);
        }
        total
    }

    /// Appends the hop that the frame at `time` completed, as far as it lies between 0 and `end`.
    pub fn emit(&mut self, time: i64, end: i64, vocals: &mut [Vec<f32>]) {
        let hop = self.spectra.stft.hop();
        let start = time - self.spectra.stft.ahead() as i64;
        let index = |time: i64| time.saturating_sub(start).clamp(0, hop as i64) as usize;
        let range = index(0)..index(end);
        if let ([mid, side], [left, right]) = (&self.sums[..], &mut *vocals) {
            let pairs = || mid[range.clone()].iter().zip(&side[range.clone()]);
            left.extend(pairs().map(|(mid, side)| mid + side));
            right.extend(pairs().map(|(mid, side)| mid - side));
        } else {
            vocals[0].extend_from_slice(&self.sums[0][range]);
        }
        for sum in &mut self.sums {
            sum.copy_within(hop.., 0);
            let kept = sum.len() - hop;
            sum[kept..].fill(0.0);
        }
    }
}
