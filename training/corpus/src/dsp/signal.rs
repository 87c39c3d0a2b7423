//! Mono or stereo floating-point audio.

use super::{add_scaled, dot, quantile};
use crate::HOP;

/// One or two channels of equal length.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal(pub Vec<Vec<f32>>);

impl Signal {
    pub fn silence(samples: usize) -> Self {
        Self::mono(vec![0.0; samples])
    }

    pub fn mono(samples: Vec<f32>) -> Self {
        Self(vec![samples])
    }

    pub fn len(&self) -> usize {
        self.0[0].len()
    }

    pub fn is_stereo(&self) -> bool {
        self.0.len() == 2
    }

    pub fn mid(&self) -> Vec<f32> {
        match &self.0[..] {
            [left, right] => left.iter().zip(right).map(|(l, r)| 0.5 * (l + r)).collect(),
            channels => channels[0].clone(),
        }
    }

    pub fn make_mono(&mut self) {
        if self.is_stereo() {
            *self = Self::mono(self.mid());
        }
    }

    pub fn make_stereo(&mut self) {
        if !self.is_stereo() {
            self.0.push(self.0[0].clone());
        }
    }

    pub fn into_pair(mut self) -> [Vec<f32>; 2] {
        self.make_stereo();
        [0, 1].map(|channel| std::mem::take(&mut self.0[channel]))
    }

    pub fn scale(&mut self, gain: f32) {
        for channel in &mut self.0 {
            channel.iter_mut().for_each(|sample| *sample *= gain);
        }
    }

    pub fn add(&mut self, other: &Self, gain: f32) {
        self.add_at(0, other, gain);
    }

    /// Adds `other` from sample `start` on, as far as it fits.
    pub fn add_at(&mut self, start: usize, other: &Self, gain: f32) {
        if other.is_stereo() {
            self.make_stereo();
        }
        let start = start.min(self.len());
        for (to, from) in self.0.iter_mut().zip(other.0.iter().cycle()) {
            add_scaled(&mut to[start..], from, gain);
        }
    }

    /// Adds a mono sound at `position`, from -1 (left) to 1 (right), at constant power.
    pub fn add_panned(&mut self, other: &[f32], gain: f32, position: f32) {
        self.make_stereo();
        for (to, side) in self.0.iter_mut().zip(pan_gains(position)) {
            add_scaled(to, other, gain * side);
        }
    }

    pub fn pan(&mut self, position: f32) {
        self.make_stereo();
        for (channel, side) in self.0.iter_mut().zip(pan_gains(position)) {
            channel.iter_mut().for_each(|sample| *sample *= side);
        }
    }

    /// Multiplies the side channel by `width`; -1 swaps left and right.
    pub fn scale_width(&mut self, width: f32) {
        if let [left, right] = &mut self.0[..] {
            for (l, r) in left.iter_mut().zip(right) {
                let (mid, side) = (0.5 * (*l + *r), 0.5 * width * (*l - *r));
                (*l, *r) = (mid + side, mid - side);
            }
        }
    }

    /// Multiplies by a gain curve that has one point every `step` samples, interpolated linearly.
    pub fn apply_curve(&mut self, gains: &[f32], step: usize) {
        let ramp: Vec<f32> = (0..step).map(|index| index as f32 / step as f32).collect();
        for channel in &mut self.0 {
            for (index, (block, &from)) in channel.chunks_mut(step).zip(gains).enumerate() {
                let rise = gains.get(index + 1).map_or(0.0, |to| to - from);
                for (sample, part) in block.iter_mut().zip(&ramp) {
                    *sample *= from + rise * part;
                }
            }
        }
    }

    pub fn rms(&self) -> f32 {
        let blocks = self.0.iter().flat_map(|channel| channel.chunks(4096));
        let energy: f32 = blocks.map(|block| dot(block, block)).sum();
        (energy / (self.0.len() * self.len()).max(1) as f32).sqrt()
    }

    /// The RMS of the `step` samples around every `step`th sample.
    pub fn levels(&self, step: usize) -> Vec<f32> {
        let level = |centre: usize| {
            let span = centre.saturating_sub(step / 2)..(centre + step / 2).min(self.len());
            let energy: f32 = self.0.iter().map(|x| dot(&x[span.clone()], &x[span.clone()])).sum();
            (energy / (self.0.len() * span.len()) as f32).sqrt()
        };
        (0..self.len()).step_by(step).map(level).collect()
    }

    /// The RMS of the frames within 20 dB of the loud ones, so that pauses do not count.
    pub fn loudness(&self) -> f32 {
        let mut levels = self.levels(HOP);
        let threshold = 0.1 * quantile(&levels, 0.98);
        levels.retain(|&level| level > threshold);
        // `levels` misses the last half hop, which may hold the only sound.
        (dot(&levels, &levels) / levels.len().max(1) as f32).sqrt().max(0.5 * self.rms())
    }
}

fn pan_gains(position: f32) -> [f32; 2] {
    [(1.0 - position).max(0.0).sqrt(), (1.0 + position).max(0.0).sqrt()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sound_that_begins_at_the_very_end_has_a_loudness() {
        let mut signal = Signal::mono(vec![0.0; 4 * HOP]);
        signal.0[0][4 * HOP - HOP / 4..].fill(1.0);
        assert_eq!(signal.loudness(), 0.125);
    }
}
