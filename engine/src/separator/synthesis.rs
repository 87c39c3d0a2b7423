//! Turns masks and the input into the stems' samples.

use crate::Output;
use crate::decode::tuning::{HIGHEST_HERTZ, Partials};
use crate::dsp::mask;
use crate::dsp::slots::Slots;
use crate::dsp::stereo::Rotation;
use crate::dsp::stft::{Bin, Stft};
use crate::model::contract::Contract;
use crate::model::timing::Timing;
use crate::separator::analysis::{History, Spectra};

/// The ratio of a signal's mean square to the sum of its squared bins, for a Hann window.
const POWER_SCALE: f32 = 16.0 / 3.0;
/// The edges in Hz of two bands that hold a vowel's formants. Their level rises with each syllable.
const FORMANT_BANDS: [[f32; 2]; 2] = [[505.0, 1375.0], [1375.0, 3990.0]];

struct Stem {
    /// The index of its parent: the stem that it is a part of.
    parent: Option<usize>,
    /// This frame's masked spectra: mid and, for stereo, side.
    bins: Vec<Vec<Bin>>,
    /// The overlap-add buffers of the same channels.
    sums: Vec<Vec<f32>>,
}

pub(crate) struct Synthesis {
    spectra: Spectra,
    slots: Slots,
    /// The target, then the contract's further stems.
    stems: Vec<Stem>,
    /// The target's mid spectrum in the latest frame.
    pub partials: Partials,
}

impl Synthesis {
    pub fn new(contract: &Contract, timing: &Timing, channels: usize) -> Self {
        let stft = Stft::new(contract.mask_window(), contract.hop_milliseconds, timing.rate);
        let stem = |parent| Stem {
            parent,
            bins: vec![vec![Bin::default(); stft.bins()]; channels],
            sums: vec![vec![0.0; 2 * stft.ahead()]; channels],
        };
        let bin_hertz = timing.rate as f32 / stft.size() as f32;
        Self {
            stems: contract.parents().map(stem).collect(),
            partials: Partials { bins: Vec::new(), bin_hertz, formants: None },
            spectra: Spectra::new(stft),
            slots: contract.slots.clone(),
        }
    }

    pub fn reset(&mut self) {
        self.stems.iter_mut().flat_map(|stem| &mut stem.sums).for_each(|sum| sum.fill(0.0));
    }

    /// Masks and overlap-adds the frame at `time`, and returns the target's rough mean square.
    /// `masks` holds each stem's mask for the spectra after `rotation`, which `known` may cache.
    /// Only the first `stems` are computed.
    pub fn add(
        &mut self,
        history: &History,
        known: Option<&mut Spectra>,
        (time, rotation): (i64, Rotation),
        masks: &[f32],
        stems: usize,
    ) -> f32 {
        self.partials.bins.clear();
        self.partials.formants = Some([0.0; 2]);
        if masks.iter().all(|&gain| gain == 0.0) {
            return 0.0;
        }
        self.spectra.take_or_analyse(known, history, time, rotation);
        for (index, mask) in
            masks.chunks_exact(masks.len() / self.stems.len()).enumerate().take(stems)
        {
            let (earlier, [stem, ..]) = self.stems.split_at_mut(index) else { break };
            let source = stem.parent.map_or(&self.spectra.bins[..], |parent| &earlier[parent].bins);
            stem.bins.iter_mut().zip(source).for_each(|(own, bins)| own.copy_from_slice(bins));
            match &mut stem.bins[..] {
                [mid, side] => mask::apply(&self.slots, mask, mid, side),
                mono => mask::apply_to_mid(&self.slots, mask, &mut mono[0]),
            }
        }
        let target = &self.stems[0].bins;
        let power = |bins: &[Bin]| POWER_SCALE * bins.iter().map(Bin::norm_sqr).sum::<f32>();
        let total = target.iter().map(|bins| power(bins)).sum();
        let bin = |hertz: f32| ((hertz / self.partials.bin_hertz) as usize).min(target[0].len());
        self.partials.formants =
            Some(FORMANT_BANDS.map(|[low, high]| power(&target[0][bin(low)..bin(high)])));
        let low = target[0].iter().take((HIGHEST_HERTZ / self.partials.bin_hertz) as usize);
        self.partials.bins.extend(low);
        for Stem { bins, sums, .. } in self.stems.iter_mut().take(stems) {
            if let [mid, side] = &mut bins[..] {
                rotation.inverse().apply(mid, side);
            }
            for (bins, sum) in bins.iter_mut().zip(sums) {
                self.spectra.stft.overlap_add(bins, sum);
            }
        }
        total
    }

    /// The input's rough mean square in the latest frame that `add` did not skip as silent.
    pub fn input_power(&self) -> f32 {
        POWER_SCALE * self.spectra.bins.iter().flatten().map(Bin::norm_sqr).sum::<f32>()
    }

    /// Appends the hop that the frame at `time` completed, as far as it lies between 0 and `end`.
    pub fn emit(&mut self, time: i64, end: i64, output: &mut Output) {
        let hop = self.spectra.stft.hop();
        let start = time - self.spectra.stft.ahead() as i64;
        let index = |time: i64| time.saturating_sub(start).clamp(0, hop as i64) as usize;
        let range = index(0)..index(end);
        for (Stem { sums, .. }, samples) in self.stems.iter_mut().zip(output.stems_mut()) {
            if let ([mid, side], [left, right]) = (&sums[..], &mut samples[..]) {
                let pairs = || mid[range.clone()].iter().zip(&side[range.clone()]);
                left.extend(pairs().map(|(mid, side)| mid + side));
                right.extend(pairs().map(|(mid, side)| mid - side));
            } else {
                samples[0].extend_from_slice(&sums[0][range.clone()]);
            }
            for sum in sums {
                sum.copy_within(hop.., 0);
                let kept = sum.len() - hop;
                sum[kept..].fill(0.0);
            }
        }
    }
}
