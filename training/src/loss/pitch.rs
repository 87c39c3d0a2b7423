//! Losses on the lead's pitch and voicing and on the target's activity, averaged over frames.

use descant_corpus::Frame;
use descant_engine::contract::PitchGrid;

use super::Loss;

/// Cross-entropy against a Gaussian (σ = 1 bin), whose mean lets the decoder recover exact cents.
pub fn cross_entropy(logits: &[f32], labels: &[Option<&Frame>], grid: PitchGrid) -> Loss {
    let mut loss = Loss::zero(logits.len());
    let rows = logits.chunks_exact(grid.bins).zip(loss.gradients.chunks_exact_mut(grid.bins));
    for ((logits, gradients), label) in rows.zip(labels) {
        let Some(label) = label.filter(|label| label.pitch > 0.0 && label.pitch_trust > 0.0) else {
            continue;
        };
        let centre = grid.bin_of(label.pitch);
        if !(0.0..=(grid.bins - 1) as f32).contains(&centre) {
            continue;
        }
        let weight = label.pitch_trust / labels.len() as f32;
        let peak = logits.iter().copied().fold(f32::MIN, f32::max);
        for (gradient, logit) in gradients.iter_mut().zip(logits) {
            *gradient = (logit - peak).exp();
        }
        let total: f32 = gradients.iter().sum();
        gradients.iter_mut().for_each(|gradient| *gradient *= weight / total);
        let near = (centre as usize).saturating_sub(4)..(centre as usize + 6).min(grid.bins);
        let gaussian = |bin: usize| (-0.5 * (bin as f32 - centre).powi(2)).exp();
        let share = weight / near.clone().map(gaussian).sum::<f32>();
        for bin in near {
            gradients[bin] -= share * gaussian(bin);
            loss.value += share * gaussian(bin) * (peak + total.ln() - logits[bin]);
        }
    }
    loss
}

/// DJCM's equation 2: binary cross-entropy on a one-hot target, with positive weight `emphasis`.
pub fn one_hot(logits: &[f32], labels: &[Option<&Frame>], grid: PitchGrid, emphasis: f32) -> Loss {
    let mut loss = Loss::zero(logits.len());
    for (frame, label) in labels.iter().enumerate() {
        let Some(label) = label else { continue };
        let sung = (label.pitch > 0.0).then(|| grid.bin_of(label.pitch).round());
        let trust = if sung.is_some() { label.pitch_trust } else { label.voicing_trust };
        let weight = trust / labels.len() as f32;
        for bin in 0..grid.bins {
            let target = f32::from(sung == Some(bin as f32));
            loss.add_binary(logits, frame * grid.bins + bin, target, emphasis, weight);
        }
    }
    loss
}

fn binary(
    logits: &[f32],
    labels: &[Option<&Frame>],
    answer: impl Fn(&Frame) -> (bool, f32),
) -> Loss {
    let mut loss = Loss::zero(logits.len());
    for (index, label) in labels.iter().enumerate() {
        if let Some((truth, trust)) = label.map(&answer) {
            loss.add_binary(logits, index, f32::from(truth), 1.0, trust / labels.len() as f32);
        }
    }
    loss
}

pub fn voicing(logits: &[f32], labels: &[Option<&Frame>]) -> Loss {
    binary(logits, labels, |label| (label.pitch > 0.0, label.voicing_trust))
}

pub fn activity(logits: &[f32], labels: &[Option<&Frame>]) -> Loss {
    binary(logits, labels, |label| (label.active, 1.0))
}

/// The activity of drums and bass, two logits a frame. The bass's counts only if it `is_known`.
pub fn instrument_activity(logits: &[f32], active: &[[bool; 2]], is_known: bool) -> Loss {
    let mut loss = Loss::zero(logits.len());
    for (index, &is_active) in active.as_flattened().iter().enumerate() {
        let weight = f32::from(is_known || index % 2 == 0) / active.len() as f32;
        loss.add_binary(logits, index, f32::from(is_active), 1.0, weight);
    }
    loss
}

#[cfg(test)]
pub(crate) mod tests {
    use descant_kernels::testing::noise;

    use super::*;
    use crate::loss::assert_gradients_of;

    const GRID: PitchGrid = PitchGrid { lowest: 59.0, cents: 25.0, bins: 12 };

    pub(crate) fn sung(pitch: f32) -> Frame {
        let active = pitch > 0.0;
        Frame { pitch, pitch_trust: 1.0, voicing_trust: 1.0, other_pitches: [0.0; 3], active }
    }

    #[test]
    fn knowing_nothing_costs_the_logarithm_of_the_choices() {
        let frames = [sung(60.3), sung(0.0)];
        let labels = frames.each_ref().map(Some);
        assert!((cross_entropy(&[0.0; 24], &labels, GRID).value - 12f32.ln() / 2.0).abs() < 1e-6);
        // In units of ln 2: 10 for the sung bin, 11 for the other bins, 12 for the silent frame.
        let loss = one_hot(&[0.0; 24], &labels, GRID, 10.0);
        assert!((loss.value - 33.0 * 2f32.ln() / 2.0).abs() < 1e-5);
        assert!((voicing(&[0.0; 2], &labels).value - 2f32.ln()).abs() < 1e-6);
    }

    #[test]
    fn gradients_match_finite_differences() {
        let frames = [sung(60.3), sung(0.0), sung(90.0)];
        let labels = [Some(&frames[0]), Some(&frames[1]), Some(&frames[2]), None];
        assert_gradients_of(&noise(48, 1), |logits| cross_entropy(logits, &labels, GRID));
        assert_gradients_of(&noise(48, 4), |logits| one_hot(logits, &labels, GRID, 10.0));
        assert_gradients_of(&noise(4, 2), |logits| voicing(logits, &labels));
        assert_gradients_of(&noise(4, 3), |logits| activity(logits, &labels));
    }
}
