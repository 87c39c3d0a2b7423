//! MAJL's dynamic weights on hard samples (section 4.2 and appendix C).
//!
//! The pitch module runs on the separated voice and again on the true voice. Which of the two it
//! gets right shows whether a frame is hard to separate, hard for pitch, or wrongly labelled.

use descant_corpus::Frame;
use descant_engine::contract::PitchGrid;

use crate::eval::metrics::is_trusted;
use crate::loss::{Loss, sigmoid};
use crate::networks::{Head, Salience};
use crate::recipe::DynamicWeightSettings;

/// The paper's table 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    Easy,
    NoisyLabel,
    HardToSeparate,
    HardToPitch,
}

/// The pitch module's prediction for one frame.
pub struct Guess {
    /// Each bin's probability, scaled so that the largest equals the voicing probability.
    pub salience: Vec<f32>,
    pitch: f32,
    p_voiced: f32,
}

impl Guess {
    /// One prediction for each frame of a head's logits.
    pub fn all(head: &Head, pitch: &[f32], voicing: &[f32]) -> Vec<Self> {
        let grid = head.contract.pitch_grid;
        let guess = |(logits, &voicing): (&[f32], &f32)| {
            let best = (0..grid.bins).max_by(|&a, &b| logits[a].total_cmp(&logits[b])).unwrap_or(0);
            let p_voiced = sigmoid(voicing);
            let salience = logits.iter().map(|&logit| match head.salience {
                Salience::Competing => p_voiced * (logit - logits[best]).exp(),
                Salience::Independent => sigmoid(logit),
            });
            Self { salience: salience.collect(), pitch: grid.pitch_at(best as f32), p_voiced }
        };
        pitch.chunks_exact(grid.bins).zip(voicing).map(guess).collect()
    }

    fn is_right(&self, label: &Frame) -> bool {
        let pitch = if self.p_voiced >= 0.5 { self.pitch } else { 0.0 };
        (pitch - label.pitch).abs() <= 0.5
    }
}

/// `None` for a frame without a trusted label.
pub fn case(from_separated: &Guess, from_true: &Guess, label: Option<&Frame>) -> Option<Case> {
    let label = label.filter(|label| is_trusted(label))?;
    Some(match (from_separated.is_right(label), from_true.is_right(label)) {
        (true, true) => Case::Easy,
        (true, false) => Case::NoisyLabel,
        (false, true) => Case::HardToSeparate,
        (false, false) => Case::HardToPitch,
    })
}

/// The paper's table 6: the weights of separation and of pitch.
pub fn fixed_weights(
    case: Option<Case>,
    guess: &Guess,
    label: Option<&Frame>,
    settings: &DynamicWeightSettings,
) -> [f32; 2] {
    let voiced = label.is_some_and(|label| label.pitch > 0.0);
    let agreement = if voiced { guess.p_voiced } else { 1.0 - guess.p_voiced };
    let raised = (1.0 / agreement).clamp(1.0, settings.upper_bound);
    match case {
        None | Some(Case::Easy) => [1.0, 1.0],
        Some(Case::NoisyLabel) => [1.0, settings.noise],
        Some(Case::HardToSeparate) => [raised, 1.0],
        Some(Case::HardToPitch) => [1.0, raised],
    }
}

/// One frame of the weight module's input.
pub fn module_input(
    from_separated: &Guess,
    from_true: &Guess,
    label: Option<&Frame>,
    grid: PitchGrid,
) -> Vec<f32> {
    let sung =
        label.filter(|label| label.pitch > 0.0).map(|label| grid.bin_of(label.pitch).round());
    let bin = |bin: usize| {
        [from_separated.salience[bin], f32::from(sung == Some(bin as f32)), from_true.salience[bin]]
    };
    (0..grid.bins).flat_map(bin).collect()
}

/// Equations 9 to 13: the sum of each case's mean loss. `weights` has two values for each frame.
pub fn module_loss(weights: &[f32], cases: &[Option<Case>]) -> Loss {
    let members = |case| cases.iter().filter(|&&other| other == Some(case)).count() as f32;
    let counts =
        [Case::Easy, Case::NoisyLabel, Case::HardToSeparate, Case::HardToPitch].map(members);
    let mut loss = Loss::zero(weights.len());
    for (frame, case) in cases.iter().enumerate() {
        let Some(case) = *case else { continue };
        // Whether each weight should be above 1 (+1), below 1 (-1) or equal to 1 (0).
        let sides: [f32; 2] = match case {
            Case::Easy => [0.0, 0.0],
            Case::NoisyLabel => [0.0, -1.0],
            Case::HardToSeparate => [1.0, 0.0],
            Case::HardToPitch => [0.0, 1.0],
        };
        for (index, side) in (2 * frame..).zip(sides) {
            let excess = weights[index] - 1.0;
            let (value, gradient) = if side == 0.0 {
                (excess.abs(), excess.signum())
            } else {
                (-sigmoid(side * excess).ln(), -side * sigmoid(-side * excess))
            };
            loss.value += value / counts[case as usize];
            loss.gradients[index] = gradient / counts[case as usize];
        }
    }
    loss
}

#[cfg(test)]
mod tests {
    use super::Case::{Easy, HardToPitch, HardToSeparate, NoisyLabel};
    use super::*;
    use crate::loss::assert_gradients_of;
    use crate::loss::pitch::tests::sung;

    const CASES: [Option<Case>; 4] =
        [Some(Easy), Some(NoisyLabel), Some(HardToSeparate), Some(HardToPitch)];

    fn guess(pitch: f32, p_voiced: f32) -> Guess {
        Guess { salience: Vec::new(), pitch, p_voiced }
    }

    #[test]
    fn the_four_cases_and_their_fixed_weights_are_the_papers() {
        let (label, right, missed) = (sung(60.0), guess(60.4, 0.9), guess(60.0, 0.25));
        let pairs =
            [(&right, &right), (&right, &guess(72.0, 0.9)), (&missed, &right), (&missed, &missed)];
        assert_eq!(pairs.map(|(a, b)| case(a, b, Some(&label))), CASES);
        assert_eq!(case(&right, &right, Some(&Frame::default())), None);

        let settings = DynamicWeightSettings { noise: 0.3, upper_bound: 5.0, ..Default::default() };
        let weights = CASES.map(|case| fixed_weights(case, &missed, Some(&label), &settings));
        assert_eq!(weights, [[1.0, 1.0], [1.0, 0.3], [4.0, 1.0], [1.0, 4.0]]);
        let capped = fixed_weights(CASES[3], &guess(60.0, 0.99), Some(&sung(0.0)), &settings);
        assert_eq!(capped, [1.0, 5.0]);
    }

    #[test]
    fn the_modules_loss_follows_its_equations() {
        let weights = [1.2, 0.7, 1.1, 0.5, 1.5, 0.9, 0.8, 1.5];
        // Distances from 1 of 0.2, 0.3, 0.1, 0.1 and 0.2, and three times -ln sigmoid(0.5).
        assert!((module_loss(&weights, &CASES).value - (0.9 + 3.0 * 0.474_077)).abs() < 1e-5);
        assert!((module_loss(&weights[..4], &[CASES[0]; 2]).value - 1.1 / 2.0).abs() < 1e-6);
        assert_gradients_of(&weights, |weights| module_loss(weights, &CASES));
    }
}
