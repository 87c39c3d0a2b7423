//! Applies a model's masks to one frame's spectra, and overlap-adds its stems.

use crate::dsp::slots::Slots;
use crate::dsp::stereo::Rotation;
use crate::dsp::stft::{Bin, Stft};
use crate::dsp::{mask, two_tracks};
use crate::model::contract::Contract;

struct Stem {
    /// The index of its parent: the stem that it is a part of.
    parent: Option<usize>,
    /// This frame's masked spectra: mid and, for stereo, side.
    bins: Vec<Vec<Bin>>,
    /// The overlap-add buffers of the same channels.
    sums: Vec<Vec<f32>>,
}

pub(crate) struct Masking {
    stft: Stft,
    slots: Slots,
    /// The target, then the contract's further stems.
    stems: Vec<Stem>,
}

impl Masking {
    pub fn new(contract: &Contract, stft: Stft, channels: usize) -> Self {
        let stem = |parent| Stem {
            parent,
            bins: vec![vec![Bin::default(); stft.bins()]; channels],
            sums: vec![vec![0.0; 2 * stft.ahead()]; channels],
        };
        Self { stems: contract.parents().map(stem).collect(), slots: contract.slots.clone(), stft }
    }

    pub fn reset(&mut self) {
        self.stems.iter_mut().flat_map(|stem| &mut stem.sums).for_each(|sum| sum.fill(0.0));
    }

    /// Fits `masks`, which are for the mono sum of `input`, to its two channels.
    pub fn fit_to_channels(&self, input: &[Vec<Bin>; 2], masks: &[f32]) -> Vec<f32> {
        let mut fitted = Vec::new();
        for (stem, mask) in
            self.stems.iter().zip(masks.chunks_exact(masks.len() / self.stems.len()))
        {
            let gains = &mask[..self.slots.count()];
            let odds = match stem.parent {
                None => two_tracks::channel_odds(&self.slots, gains, input),
                Some(_) => [1.0; 2],
            };
            two_tracks::append_mask(gains, odds, &mut fitted);
        }
        fitted
    }

    /// Masks `input` for the first `stems`, and returns the target's spectra.
    pub fn apply(&mut self, input: &[Vec<Bin>], masks: &[f32], stems: usize) -> &[Vec<Bin>] {
        let masks = masks.chunks_exact(masks.len() / self.stems.len());
        for (index, mask) in masks.enumerate().take(stems) {
            let (earlier, [stem, ..]) = self.stems.split_at_mut(index) else { break };
            let source = stem.parent.map_or(input, |parent| &earlier[parent].bins);
            stem.bins.iter_mut().zip(source).for_each(|(own, bins)| own.copy_from_slice(bins));
            match &mut stem.bins[..] {
                [mid, side] => mask::apply(&self.slots, mask, mid, side),
                mono => mask::apply_to_mid(&self.slots, mask, &mut mono[0]),
            }
        }
        &self.stems[0].bins
    }

    /// Undoes the `rotation` of what was last masked, and adds the first `stems` to their sums.
    pub fn overlap_add(&mut self, rotation: Rotation, stems: usize) {
        for Stem { bins, sums, .. } in self.stems.iter_mut().take(stems) {
            if let [mid, side] = &mut bins[..] {
                rotation.inverse().apply(mid, side);
            }
            for (bins, sum) in bins.iter_mut().zip(sums) {
                self.stft.overlap_add(bins, sum);
            }
        }
    }

    /// Appends to each of `outputs` the hop that the frame at `time` completed, as far as it lies
    /// between 0 and `end`.
    pub fn emit<'a>(
        &mut self,
        time: i64,
        end: i64,
        outputs: impl Iterator<Item = &'a mut Vec<Vec<f32>>>,
    ) {
        let (hop, start) = (self.stft.hop(), time - self.stft.ahead() as i64);
        let index = |time: i64| time.saturating_sub(start).clamp(0, hop as i64) as usize;
        let range = index(0)..index(end);
        for (Stem { sums, .. }, samples) in self.stems.iter_mut().zip(outputs) {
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
