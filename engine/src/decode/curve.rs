//! Reads the lead's pitch from the salience of the pitch bins.

use super::voicing::Voicing;
use crate::model::contract::{Contract, PitchGrid};

/// Bins on either side of the peak that count towards its centre.
const RADIUS: usize = 4;
/// After a sure frame, a peak more than so many cents away counts only this much. So the curve does
/// not flicker between two voices or octaves, and a real leap, whose old peak is gone, is not late.
const NEAR_CENTS: f32 = 225.0;
const FAR_WEIGHT: f32 = 0.07;

pub(super) struct Curve {
    grid: PitchGrid,
    /// Semitones from what the model reads to the truth.
    shift: f32,
    voicing: Voicing,
    /// The last frame's peak and confidence.
    previous: (usize, f32),
}

impl Curve {
    pub fn new(contract: &Contract, shift: f32) -> Self {
        let voicing = Voicing::new(contract.trust_frames);
        Self { grid: contract.pitch_grid, shift, voicing, previous: (0, 0.0) }
    }

    pub fn reset(&mut self) {
        self.voicing.reset();
        self.previous = (0, 0.0);
    }

    /// The fractional MIDI pitch, if somebody sings, and the confidence.
    pub fn read(&mut self, salience: &[f32], voicing: f32) -> (Option<f32>, f32) {
        let peak = self.peak(salience);
        let (mut mass, mut moment) = (0.0, 0.0);
        let near = salience.iter().enumerate().take(peak + RADIUS + 1);
        for (bin, weight) in near.skip(peak.saturating_sub(RADIUS)) {
            mass += weight.max(0.0);
            moment += weight.max(0.0) * (bin as f32 - peak as f32);
        }
        let confidence = (voicing * mass.min(1.0)).clamp(0.0, 1.0);
        self.previous = (peak, confidence);
        let pitch = self.grid.pitch_at(peak as f32 + moment / mass) + self.shift;
        (self.voicing.follow(confidence).then_some(pitch), confidence)
    }

    fn peak(&self, salience: &[f32]) -> usize {
        let (previous, confidence) = self.previous;
        let weighed = |(bin, value): (usize, &f32)| {
            let distance = bin.abs_diff(previous) as f32 * self.grid.cents / NEAR_CENTS;
            (bin, value * (FAR_WEIGHT + confidence * (1.0 - distance * distance).max(0.0)))
        };
        let bins = salience.iter().enumerate().map(weighed);
        bins.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(bin, _)| bin)
    }
}
