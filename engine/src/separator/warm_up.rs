//! Holds back what a network says before it has heard enough to tell a voice from a band.
//!
//! After a reset its state is zeros, so in the middle of music it lets some of the band through and
//! may report a note. A voice alone is exempt, because the network is sure of it at once.

use crate::model::contract::Contract;

const SECONDS: f64 = 0.16;
/// Gains above this are left alone.
const SURE_GAIN: f32 = 0.8;
/// A pitch counts if the vocals have at least this share of the input's power, and this voicing.
const SURE_SHARE: f32 = 0.6;
const SURE_VOICING: f32 = 0.95;
/// Once a pitch counts, this voicing is enough, or a slight dip would cut the first note in two.
const KEPT_VOICING: f32 = 0.5;

pub(crate) struct WarmUp {
    /// In samples. It is 0 for a model that does not ask for strict voicing.
    length: i64,
    /// The time of the first frame since the network was last idle.
    start: i64,
    was_trusted: bool,
}

impl WarmUp {
    pub fn new(contract: &Contract, rate: f64) -> Self {
        Self {
            length: if contract.trust_frames > 0 { (SECONDS * rate) as i64 } else { 0 },
            start: 0,
            was_trusted: false,
        }
    }

    pub fn restart(&mut self, time: i64) {
        (self.start, self.was_trusted) = (time, false);
    }

    /// Whether the next frame's pitch and notes count during the warm-up.
    pub fn trusts(&mut self, share: f32, voicing: f32) -> bool {
        let least = if self.was_trusted { KEPT_VOICING } else { SURE_VOICING };
        self.was_trusted = share >= SURE_SHARE && voicing >= least;
        self.was_trusted
    }

    /// Falls from 1 to 0 over the second half of the warm-up.
    pub fn depth(&self, time: i64) -> f32 {
        let left = (self.start + self.length - time).clamp(0, self.length);
        (2.0 * left as f32 / self.length.max(1) as f32).min(1.0)
    }
}

/// The factor for a mask's `gain` at this `depth`. It lowers the gains that the network is unsure of.
pub fn expansion(gain: f32, depth: f32) -> f32 {
    (gain / SURE_GAIN).min(1.0).powf(2.0 * depth)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_that_began_surely_outlasts_a_dip_in_its_voicing() {
        let mut warm_up = WarmUp { length: 100, start: 0, was_trusted: false };
        let trusted = [0.9, 0.97, 0.9, 0.3, 0.9, 0.97].map(|voicing| warm_up.trusts(0.9, voicing));
        assert_eq!(trusted, [false, true, true, false, false, true]);
        warm_up.restart(500);
        assert!(!warm_up.trusts(0.9, 0.9) && !warm_up.trusts(0.1, 1.0));
    }
}
