//! Decides whether a frame is voiced, by thresholds with hysteresis on the confidence.

/// A voice starts above the first confidence, and ends below the second.
const LENIENT: [f32; 2] = [0.55, 0.2];
/// The thresholds that apply when no recent frame has exceeded `SURE`.
const STRICT: [f32; 2] = [0.8, 0.5];
/// Singers soon pass this confidence, and instruments that resemble them seldom do.
const SURE: f32 = 0.9;

#[derive(Clone)]
pub(super) struct Voicing {
    /// The lenient thresholds apply for this many frames from a confident one; 0 means always.
    trust_frames: usize,
    trust_left: usize,
    voiced: bool,
}

impl Voicing {
    pub fn new(trust_frames: usize) -> Self {
        Self { trust_frames, trust_left: 0, voiced: false }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.trust_frames);
    }

    /// Takes the next frame's confidence, and returns whether the frame is voiced.
    pub fn update(&mut self, confidence: f32) -> bool {
        self.trust_left =
            if confidence > SURE { self.trust_frames } else { self.trust_left.saturating_sub(1) };
        let is_strict = self.trust_frames > 0 && self.trust_left == 0;
        let thresholds = if is_strict { STRICT } else { LENIENT };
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
        assert_eq!(update(&mut Voicing::new(4), &confidences), ".#.##..##.");
        assert_eq!(update(&mut Voicing::new(0), &confidences), "##.#######");
    }

    #[test]
    fn a_reset_forgets_the_singer() {
        let mut voicing = Voicing::new(100);
        assert_eq!(update(&mut voicing, &[0.95, 0.7]), "##");
        voicing.reset();
        assert_eq!(update(&mut voicing, &[0.7]), ".");
    }
}
