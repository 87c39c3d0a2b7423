//! Applies a model's mask, given per slot, to spectra of any sample rate.

use crate::dsp::slots::Slots;
use crate::dsp::stft::Bin;

/// In contract 1, a frame's mask is three planes, each with one value per slot: the real and the
/// imaginary part of the gain for mid, then the real gain for side.
pub const PLANES: usize = 3;
/// In contract 2, three more follow: the imaginary part of the gain for side, then both parts of
/// the cross gain, which carries mid into side and side into mid. So gains `l` for left and `r` for
/// right are `(l + r) / 2` for both mid and side, with a cross gain of `(l - r) / 2`.
pub const STEREO_PLANES: usize = 6;

/// Multiplies a mid spectrum by its part of one frame's `mask`. Mono needs only this.
pub fn apply_to_mid(slots: &Slots, mask: &[f32], mid: &mut [Bin]) {
    let gains = mask.iter().zip(&mask[slots.count()..]);
    for (span, (&real, &imaginary)) in slots.covering(mid.len()).zip(gains) {
        mid[span].iter_mut().for_each(|bin| *bin *= Bin::new(real, imaginary));
    }
}

/// Multiplies a side spectrum by its part of one frame's `mask` of [`PLANES`] planes.
pub fn apply_to_side(slots: &Slots, mask: &[f32], side: &mut [Bin]) {
    for (span, &gain) in slots.covering(side.len()).zip(&mask[2 * slots.count()..]) {
        side[span].iter_mut().for_each(|bin| *bin *= gain);
    }
}

/// Applies one frame's `mask`, of [`PLANES`] or [`STEREO_PLANES`] planes, to both spectra.
pub fn apply(slots: &Slots, mask: &[f32], mid: &mut [Bin], side: &mut [Bin]) {
    let count = slots.count();
    if mask.len() < STEREO_PLANES * count {
        apply_to_mid(slots, mask, mid);
        return apply_to_side(slots, mask, side);
    }
    for (slot, span) in slots.covering(mid.len()).enumerate() {
        let [of_mid, of_side, across] = [0, 2, 4]
            .map(|plane| Bin::new(mask[plane * count + slot], mask[(plane + 1) * count + slot]));
        for (m, s) in mid[span.clone()].iter_mut().zip(&mut side[span]) {
            (*m, *s) = (*m * of_mid + *s * across, *s * of_side + *m * across);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_plane_reaches_its_own_bins() {
        let (slots, mask) = (Slots::new(&[(2, 1)]), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]);
        let (mut mid, mut side) = ([Bin::new(1.0, 0.0); 3], [Bin::new(0.0, 1.0); 3]);
        apply(&slots, &mask, &mut mid, &mut side);
        assert_eq!(mid, [Bin::new(0.1, 0.3), Bin::new(0.2, 0.4), Bin::new(0.2, 0.4)]);
        assert_eq!(side, [Bin::new(0.0, 0.5), Bin::new(0.0, 0.6), Bin::new(0.0, 0.6)]);
    }

    #[test]
    fn the_cross_gain_gives_left_and_right_a_gain_each() {
        let (left, right) = (Bin::new(1.0, 2.0), Bin::new(-3.0, 0.5));
        let gains = [Bin::new(0.5, 0.25), Bin::new(1.0, -0.75)];
        let (both, across) = (0.5 * (gains[0] + gains[1]), 0.5 * (gains[0] - gains[1]));
        let mask = [both.re, both.im, both.re, both.im, across.re, across.im];
        let (mut mid, mut side) = ([0.5 * (left + right)], [0.5 * (left - right)]);
        apply(&Slots::new(&[(1, 1)]), &mask, &mut mid, &mut side);
        assert_eq!([mid[0] + side[0], mid[0] - side[0]], [left * gains[0], right * gains[1]]);
    }
}
