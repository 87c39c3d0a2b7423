//! Applies a model's mask, given per slot, to spectra of any sample rate.

use crate::slots::Slots;
use crate::stft::Bin;

/// A frame's mask is three planes of one value a slot: the real and the imaginary part of the gain
/// for mid, then the real gain for side.
pub const PLANES: usize = 3;

/// Multiplies a mid spectrum by its part of one frame's `mask`.
pub fn apply_to_mid(slots: &Slots, mask: &[f32], mid: &mut [Bin]) {
    let gains = mask.iter().zip(&mask[slots.count()..]);
    for (span, (&real, &imaginary)) in slots.covering(mid.len()).zip(gains) {
        mid[span].iter_mut().for_each(|bin| *bin *= Bin::new(real, imaginary));
    }
}

/// Multiplies a side spectrum by its part of one frame's `mask`.
pub fn apply_to_side(slots: &Slots, mask: &[f32], side: &mut [Bin]) {
    for (span, &gain) in slots.covering(side.len()).zip(&mask[2 * slots.count()..]) {
        side[span].iter_mut().for_each(|bin| *bin *= gain);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_plane_reaches_its_own_bins() {
        let (slots, mask) = (Slots::new(&[(2, 1)]), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]);
        let (mut mid, mut side) = ([Bin::new(1.0, 0.0); 3], [Bin::new(0.0, 1.0); 3]);
        apply_to_mid(&slots, &mask, &mut mid);
        apply_to_side(&slots, &mask, &mut side);
        assert_eq!(mid, [Bin::new(0.1, 0.3), Bin::new(0.2, 0.4), Bin::new(0.2, 0.4)]);
        assert_eq!(side, [Bin::new(0.0, 0.5), Bin::new(0.0, 0.6), Bin::new(0.0, 0.6)]);
    }
}
