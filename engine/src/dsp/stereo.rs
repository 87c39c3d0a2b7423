//! Finds where a song lies in the stereo field, so that a model always receives it centred.
//!
//! Models take mid and side. A song with one channel inverted has all its music in side, and a song
//! on one channel has as much in side as in mid. Rotating the two spectra undoes both.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::dsp::stft::Bin;

/// The time constant of the moving covariance from which the rotation is chosen.
const MEMORY_MILLISECONDS: f32 = 500.0;
/// Lower bins are left out, because a DC offset says nothing about the music's position.
pub(crate) const LOWEST_BIN: usize = 6;
/// A song counts as being on one channel when the other's share of the power falls below the first
/// value, and until it rises above the second.
pub(crate) const ONE_CHANNEL: [f32; 2] = [0.01, 0.03];
/// Mid and side are swapped when the current side has this many times the power of the current mid.
const HYSTERESIS: f32 = 2.0;
/// So that a burst cannot decide the rotation, a frame adds at most this share to the covariance,
/// and the covariance is limited to this many times the newest frame's power.
const MAX_GROWTH: f32 = 0.5;
const MAX_EXCESS: f32 = 1000.0;

/// One sample of left and right, as mid and side.
#[inline]
pub fn mid_and_side(left: f32, right: f32) -> (f32, f32) {
    (0.5 * (left + right), 0.5 * (left - right))
}

/// An orthogonal mix of mid and side. The default leaves them as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation([[f32; 2]; 2]);

const MID: Rotation = Rotation([[1.0, 0.0], [0.0, 1.0]]);
const SIDE: Rotation = Rotation([[0.0, 1.0], [1.0, 0.0]]);
const LEFT: Rotation = Rotation([[FRAC_1_SQRT_2, FRAC_1_SQRT_2], [FRAC_1_SQRT_2, -FRAC_1_SQRT_2]]);
const RIGHT: Rotation = Rotation([[FRAC_1_SQRT_2, -FRAC_1_SQRT_2], [FRAC_1_SQRT_2, FRAC_1_SQRT_2]]);
const CENTRES: [Rotation; 4] = [MID, SIDE, LEFT, RIGHT];

impl Default for Rotation {
    fn default() -> Self {
        MID
    }
}

impl Rotation {
    /// Rotates one frame's spectra in place.
    pub fn apply(self, mid: &mut [Bin], side: &mut [Bin]) {
        if self != MID {
            let [[a, b], [c, d]] = self.0;
            for (m, s) in mid.iter_mut().zip(side) {
                (*m, *s) = (*m * a + *s * b, *m * c + *s * d);
            }
        }
    }

    /// The rotation that undoes this one.
    pub fn inverse(self) -> Self {
        let [[a, b], [c, d]] = self.0;
        Self([[a, c], [b, d]])
    }

    fn mirrored(self) -> Self {
        Self([self.0[0], self.0[1].map(|gain| -gain)])
    }
}

/// Chooses the [`Rotation`] that centres each frame of a stream. It does not allocate.
#[derive(Clone)]
pub struct Centring {
    decay: f32,
    /// Whether left and right are put in a fixed order, so that swapping them changes nothing.
    orders_channels: bool,
    /// Moving averages of mid times mid, mid times side, and side times side.
    covariance: [f32; 3],
    /// The current rotation, before mirroring; `None` until the first frame that is not silent.
    centre: Option<Rotation>,
    /// Whether each of [`CENTRES`] swaps left and right; `None` until the two have differed.
    is_mirrored: [Option<bool>; 4],
}

impl Centring {
    /// Creates the state for this hop. `orders_channels` also undoes a swap of left and right.
    pub fn new(hop_milliseconds: u32, orders_channels: bool) -> Self {
        Self {
            decay: (-(hop_milliseconds as f32) / MEMORY_MILLISECONDS).exp(),
            orders_channels,
            covariance: [0.0; 3],
            centre: None,
            is_mirrored: [None; 4],
        }
    }

    /// Forgets every frame seen so far.
    pub fn reset(&mut self) {
        (self.covariance, self.centre, self.is_mirrored) = ([0.0; 3], None, [None; 4]);
    }

    /// Takes the next frame's unrotated spectra, and returns the rotation to apply to them.
    pub fn follow(&mut self, mid: &[Bin], side: &[Bin]) -> Rotation {
        let mut sums = [0.0; 3];
        for (m, s) in mid.iter().zip(side).take(crate::dsp::features::LEVEL_BINS).skip(LOWEST_BIN) {
            sums[0] += m.norm_sqr();
            sums[1] += m.re * s.re + m.im * s.im;
            sums[2] += s.norm_sqr();
        }
        let (now, before) = (sums[0] + sums[2], self.covariance[0] + self.covariance[2]);
        if now > 0.0 {
            let decay = self.decay * (MAX_EXCESS * now / before).min(1.0);
            let weight = if before > 0.0 { (MAX_GROWTH * before / now).min(1.0) } else { 1.0 };
            self.covariance = [0, 1, 2].map(|at| decay * self.covariance[at] + weight * sums[at]);
            self.centre = Some(self.choose());
        }
        let centre = self.centre.unwrap_or_default();
        let balance = self.product(centre.0[0], centre.0[1]);
        let index = CENTRES.iter().position(|&known| known == centre).unwrap_or(0);
        if self.orders_channels && balance != 0.0 {
            self.is_mirrored[index].get_or_insert(balance < 0.0);
        }
        if self.is_mirrored[index] == Some(true) { centre.mirrored() } else { centre }
    }

    /// The covariance of two linear combinations of mid and side.
    fn product(&self, [a, b]: [f32; 2], [c, d]: [f32; 2]) -> f32 {
        let [mid, both, side] = self.covariance;
        (a * c * mid + b * d * side) + (a * d + b * c) * both
    }

    fn choose(&self) -> Rotation {
        let [mid, _, side] = self.covariance;
        for channel in [LEFT, RIGHT] {
            let limit = ONE_CHANNEL[usize::from(self.centre == Some(channel))];
            if self.product(channel.0[1], channel.0[1]) < limit * (mid + side) {
                return channel;
            }
        }
        let bias = match self.centre {
            Some(MID) => HYSTERESIS,
            Some(SIDE) => 1.0 / HYSTERESIS,
            _ => 1.0,
        };
        if side > bias * mid { SIDE } else { MID }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each frame's rotation, for runs given as (frame count, gains of left and right).
    fn follow(runs: &[(usize, [f32; 2])]) -> Vec<Rotation> {
        let mut centring = Centring::new(20, false);
        let frames = runs.iter().flat_map(|&(count, gains)| std::iter::repeat_n(gains, count));
        let spectrum = |gain: f32| [Bin::new(gain, 0.0); 10];
        frames.map(|[l, r]| centring.follow(&spectrum(l + r), &spectrum(l - r))).collect()
    }

    #[test]
    fn a_burst_does_not_move_the_centre_and_a_voice_on_the_empty_side_does_at_once() {
        let burst = follow(&[(50, [1.0, 0.8]), (8, [3000.0, 0.8]), (50, [1.0, 0.8])]);
        assert!(burst.iter().all(|&rotation| rotation == MID));
        let entry = follow(&[(50, [1.0, 0.0]), (2, [1.0, 1.0])]);
        assert_eq!([entry[0], entry[49], entry[51]], [LEFT, LEFT, MID]);
        let after_hiss = follow(&[(50, [1e-5, 1e-5]), (10, [1.0, -1.0])]);
        assert_eq!([after_hiss[49], after_hiss[54]], [MID, SIDE]);
    }
}
