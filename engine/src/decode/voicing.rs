//! Decides whether a frame is voiced, by thresholds with hysteresis on the confidence.

use crate::model::contract::Thresholds;

#[derive(Clone)]
pub(super) struct Voicing {
    thresholds: Thresholds,
    /// The lenient thresholds apply for this many frames from a confident one; 0 means always.
    trust_frames: usize,
    trust_left: usize,
    voiced: bool,
}

impl Voicing {
    pub fn new(thresholds: Thresholds, trust_frames: usize) -> Self {
        Self { thresholds, trust_frames, trust_left: 0, voiced: false }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.thresholds, self.trust_frames);
    }

    /// Takes the next frame's confidence, and returns whether the frame is voiced.
    pub fn update(&mut self, confidence: f32) -> bool {
        let Thresholds { lenient, strict, sure } = self.thresholds;
        self.trust_left =
            if confidence > sure { self.trust_frames } else { self.trust_left.saturating_sub(1) };
        let is_strict = self.trust_frames > 0 && self.trust_left == 0;
        let thresholds = if is_strict { strict } else { lenient };
        self.voiced = confidence > thresholds[usize::from(self.voiced)];
        self.voiced
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn update(voicing: &mut Voicing, confidences: &[f32]) -> String {
        confidences.iter().map(|&it| if voicing.update(it) { '#' } else { '.' }).collect()
    }

    #[test]
    fn a_doubtful_voice_counts_only_soon_after_a_sure_one() {
        let confidences = [0.7, 0.95, 0.1, 0.7, 0.3, 0.3, 0.7, 0.85, 0.6, 0.4];
        assert_eq!(update(&mut Voicing::new(Thresholds::default(), 4), &confidences), ".#.##..##.");
        assert_eq!(update(&mut Voicing::new(Thresholds::default(), 0), &confidences), "##.#######");
        let wary = Thresholds { sure: 0.97, ..Thresholds::default() };
        assert_eq!(update(&mut Voicing::new(wary, 4), &confidences), ".#.....##.");
    }

    #[test]
    fn a_reset_forgets_the_singer() {
        let mut voicing = Voicing::new(Thresholds::default(), 100);
        assert_eq!(update(&mut voicing, &[0.95, 0.7]), "##");
        voicing.reset();
        assert_eq!(update(&mut voicing, &[0.7]), ".");
    }
}
