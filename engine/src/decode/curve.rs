//! Reads the lead's pitch from the salience of the pitch bins.

use super::voicing::Voicing;
use crate::model::contract::{Contract, PitchGrid};

/// The pitch is the centroid of the salience peak and this many bins on either side of it.
const RADIUS: usize = 4;
/// After a confident frame, bins over `NEAR_CENTS` from its peak are weighted by only `FAR_WEIGHT`.
/// This stops flicker between voices or octaves. A real leap is not delayed: its old peak is gone.
const NEAR_CENTS: f32 = 225.0;
const FAR_WEIGHT: f32 = 0.07;

#[derive(Clone)]
pub(super) struct Curve {
    grid: PitchGrid,
    /// Semitones to add to the model's pitch, to correct for the rounding of the window length.
    pub shift: f32,
    voicing: Voicing,
    /// The previous frame's peak bin and confidence.
    previous: (usize, f32),
}

impl Curve {
    pub fn new(contract: &Contract, shift: f32) -> Self {
        let voicing = Voicing::new(contract.voicing, contract.trust_frames);
        Self { grid: contract.pitch_grid, shift, voicing, previous: (0, 0.0) }
    }

    pub fn reset(&mut self) {
        self.voicing.reset();
        self.previous = (0, 0.0);
    }

    /// Returns the next frame's fractional MIDI pitch, its confidence, and whether it is voiced.
    pub fn read(&mut self, salience: &[f32], voicing: f32) -> (f32, f32, bool) {
        let peak = self.peak(salience);
        let (mut mass, mut moment) = (0.0, 0.0);
        let near = salience.iter().enumerate().take(peak + RADIUS + 1);
        for (bin, weight) in near.skip(peak.saturating_sub(RADIUS)) {
            mass += weight.max(0.0);
            moment += weight.max(0.0) * (bin as f32 - peak as f32);
        }
        let confidence = (voicing * mass.min(1.0)).clamp(0.0, 1.0);
        self.previous = (peak, confidence);
        let pitch =
            self.grid.pitch_at(peak as f32 + moment / mass.max(f32::MIN_POSITIVE)) + self.shift;
        (pitch, confidence, self.voicing.update(confidence))
    }

    fn peak(&self, salience: &[f32]) -> usize {
        let (previous, confidence) = self.previous;
        let weighted = |(bin, value): (usize, &f32)| {
            let distance = bin.abs_diff(previous) as f32 * self.grid.cents / NEAR_CENTS;
            (bin, value * (FAR_WEIGHT + confidence * (1.0 - distance * distance).max(0.0)))
        };
        let bins = salience.iter().enumerate().map(weighted);
        bins.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(bin, _)| bin)
    }
}
