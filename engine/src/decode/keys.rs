//! One frame of the note heads: each piano key's onset, offset and sounding probabilities.

use crate::model::contract::{KEYS, LOWEST_KEY};

/// The sounding head is read within this many semitones of the sung pitch.
const SOUNDING_RADIUS: f32 = 2.0;

#[derive(Clone, Copy)]
pub(super) enum Plane {
    Onset,
    Offset,
    Sounding,
}

#[derive(Clone, Copy)]
pub(super) struct Keys {
    planes: [[f32; KEYS]; 3],
    /// The first key's fractional MIDI pitch, corrected for the rounding of the window length.
    lowest: f32,
}

impl Keys {
    pub fn new(row: &[f32], shift: f32) -> Option<Self> {
        Some(Self { planes: *row.as_chunks().0.first_chunk()?, lowest: LOWEST_KEY as f32 + shift })
    }

    /// A plane's sum over the keys within `radius` semitones of `pitch`. A key on the edge counts
    /// in part, so that the sum does not jump when the pitch moves.
    pub fn near(&self, plane: Plane, pitch: f32, radius: f32) -> f32 {
        let share =
            |key: usize| (radius + 0.5 - (self.lowest + key as f32 - pitch).abs()).clamp(0.0, 1.0);
        self.planes[plane as usize].iter().enumerate().map(|(key, value)| value * share(key)).sum()
    }

    pub fn sum(&self, plane: Plane) -> f32 {
        self.planes[plane as usize].iter().sum()
    }

    /// The sounding plane's strength near `pitch`, and its centroid there in semitones from `pitch`.
    pub fn sounding_near(&self, pitch: f32) -> (f32, f32) {
        let (mut mass, mut moment) = (1e-3, 0.0);
        for (key, value) in self.planes[Plane::Sounding as usize].iter().enumerate() {
            let distance = self.lowest + key as f32 - pitch;
            let weight = value.max(0.0) * (SOUNDING_RADIUS - distance.abs()).clamp(0.0, 1.0);
            (mass, moment) = (mass + weight, moment + weight * distance);
        }
        (mass, moment / mass)
    }

    /// The fractional pitch and the strength of each local maximum of the sounding plane, however
    /// weak. Both include the neighbouring keys, because a pitch between two keys activates both.
    pub fn voices(&self) -> impl Iterator<Item = (f32, f32)> + '_ {
        let value = |key: usize| {
            self.planes[Plane::Sounding as usize].get(key).map_or(0.0, |value| value.max(0.0))
        };
        (0..KEYS).filter_map(move |key| {
            let (below, here, above) = (value(key.wrapping_sub(1)), value(key), value(key + 1));
            let strength = below + here + above;
            (here > below && here >= above)
                .then(|| (self.lowest + key as f32 + (above - below) / strength, strength))
        })
    }
}

/// Fires when a value rises above a threshold, and re-arms when it falls below half of that.
#[derive(Default)]
pub(super) struct Trigger {
    armed: bool,
}

impl Trigger {
    pub fn fires(&mut self, value: f32, threshold: f32) -> bool {
        let fires = self.armed && value > threshold;
        self.armed = !fires && (self.armed || value < 0.5 * threshold);
        fires
    }
}
