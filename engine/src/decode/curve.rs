//! Reads the lead's pitch from the salience of the pitch bins.

use crate::contract::PitchGrid;

/// A voice starts above the first probability, and ends below the second.
const VOICING: [f32; 2] = [0.5, 0.4];
/// Bins on either side of the peak that count towards its centre.
const RADIUS: usize = 4;

pub(super) struct Curve {
    grid: PitchGrid,
    /// Semitones from what the model reads to the truth.
    shift: f32,
    voiced: bool,
}

impl Curve {
    pub fn new(grid: PitchGrid, shift: f32) -> Self {
        Self { grid, shift, voiced: false }
    }

    pub fn reset(&mut self) {
        self.voiced = false;
    }

    /// The fractional MIDI pitch, if somebody sings, and the confidence.
    pub fn read(&mut self, salience: &[f32], voicing: f32) -> (Option<f32>, f32) {
        let bins = salience.iter().enumerate();
        let peak = bins.clone().max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(bin, _)| bin);
        let (mut mass, mut moment) = (0.0, 0.0);
        for (bin, weight) in bins.take(peak + RADIUS + 1).skip(peak.saturating_sub(RADIUS)) {
            mass += weight.max(0.0);
            moment += weight.max(0.0) * (bin as f32 - peak as f32);
        }
        self.voiced = voicing > VOICING[usize::from(self.voiced)] && mass > 0.0;
        let pitch = self.voiced.then(|| self.grid.pitch_at(peak as f32 + moment / mass));
        (pitch.map(|pitch| pitch + self.shift), (voicing * mass.min(1.0)).clamp(0.0, 1.0))
    }
}
