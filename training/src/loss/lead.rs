//! The loss on the lead's share of the vocals.

use descant_engine::stft::Bin;

use super::Loss;
use super::separation::Masking;

/// The error floor relative to the vocals' power (-17 dB). Without it, solo voices would dominate.
pub const FLOOR: f32 = 0.02;

/// The spectral error, in dB relative to the vocals, of the lead and backing vocals into which
/// `shares` splits the masked mixture. `shares` is `[frames, 2, slots]`, for mid and side. No
/// gradient flows to `mask`. The loss is zero if the clip has no lead stem or no vocals.
pub fn decibels(masking: &Masking<'_>, mask: &[f32], shares: &[f32]) -> Loss {
    let (spectra, mut loss) = (masking.spectra, Loss::zero(shares.len()));
    let Some(lead) = &spectra.lead else { return loss };
    let (bins, slots) = (spectra.stft.bins(), masking.slots.count());
    let spans: Vec<_> = masking.slots.covering(bins).collect();
    let mut vocals = vec![vec![Bin::default(); bins]; lead.len()];
    let (mut error, mut power) = (0.0, 0.0);
    for frame in 0..spectra.frames {
        masking.masked(mask, frame, &mut vocals);
        for (channel, vocals) in vocals.iter().enumerate() {
            let [lead, all] = [lead, &spectra.target].map(|it| spectra.frame(it, channel, frame));
            let start = (2 * frame + channel) * slots;
            let cells = shares[start..].iter().zip(&mut loss.gradients[start..]);
            let (mut frame_error, mut frame_power) = (0.0, 0.0);
            for (span, (&share, gradient)) in spans.iter().zip(cells) {
                for bin in span.clone() {
                    let of_lead = vocals[bin] * share - lead[bin];
                    let of_backing = vocals[bin] - all[bin] - of_lead;
                    frame_error += of_lead.norm_sqr() + of_backing.norm_sqr();
                    frame_power += all[bin].norm_sqr();
                    *gradient += 2.0 * ((of_lead - of_backing) * vocals[bin].conj()).re;
                }
            }
            error += f64::from(frame_error);
            power += f64::from(frame_power);
        }
    }
    if masking.is_silent() {
        return Loss::zero(shares.len());
    }
    let total = error as f32 + FLOOR * power as f32;
    let loss = loss.scaled(10.0 / std::f32::consts::LN_10 / total);
    Loss { value: 10.0 * (total / power as f32).log10(), ..loss }
}

#[cfg(test)]
mod tests {
    use descant_kernels::testing::noise;

    use super::*;
    use crate::loss::assert_gradients_of;
    use crate::loss::separation::tests::spectra;

    #[test]
    fn the_right_share_reaches_the_floor_and_an_unknown_lead_costs_nothing() {
        let (mut spectra, slots) = spectra(0.5, 0.0);
        let mask = [[0.5; 4], [0.0; 4], [0.5; 4], [0.0; 4], [0.0; 4], [0.0; 4]].concat().repeat(3);
        let unknown = decibels(&Masking::new(&spectra, &slots), &mask, &[0.3; 24]);
        assert!(unknown.value == 0.0 && unknown.gradients == [0.0; 24]);

        let part = |(bins, share): (&Vec<Bin>, f32)| bins.iter().map(|bin| bin * share).collect();
        spectra.lead = Some(spectra.target.iter().zip([0.75, 0.25]).map(part).collect());
        let masking = Masking::new(&spectra, &slots);
        let right = decibels(&masking, &mask, &[[0.75; 4], [0.25; 4]].concat().repeat(3));
        assert!((right.value - 10.0 * FLOOR.log10()).abs() < 1e-3);
        assert_gradients_of(&noise(24, 1), |shares| decibels(&masking, &noise(72, 2), shares));
    }
}
