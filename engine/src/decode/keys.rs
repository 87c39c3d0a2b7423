//! The last three frames of the note heads, and the peaks in them.

use std::ops::Range;

use crate::contract::{KEYS, LOWEST_KEY};

#[derive(Clone, Copy)]
pub(super) enum Plane {
    Onset,
    Offset,
    Sounding,
}

/// The top of a rise and fall in time.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    /// In seconds, between frames.
    pub time: f64,
    pub height: f32,
}

pub(super) struct Keys {
    /// Oldest first.
    rows: [[f32; 3 * KEYS]; 3],
    /// The newest row's, in seconds.
    time: f64,
    hop: f64,
    /// The first key's true pitch.
    lowest: f32,
}

impl Keys {
    pub fn new(hop: f64, shift: f32) -> Self {
        Self { rows: [[0.0; 3 * KEYS]; 3], time: 0.0, hop, lowest: LOWEST_KEY as f32 + shift }
    }

    pub fn reset(&mut self) {
        self.rows = [[0.0; 3 * KEYS]; 3];
    }

    pub fn push(&mut self, row: &[f32], time: f64) -> &Self {
        self.rows.rotate_left(1);
        self.rows[2].copy_from_slice(row);
        self.time = time;
        self
    }

    /// The keys within `radius` semitones of `pitch`.
    pub fn around(&self, pitch: f32, radius: f32) -> Range<usize> {
        let key = |pitch: f32| ((pitch - self.lowest).ceil() as usize).min(KEYS);
        key(pitch - radius)..key(pitch + radius)
    }

    fn plane(&self, row: usize, plane: Plane) -> &[f32] {
        &self.rows[row][plane as usize * KEYS..][..KEYS]
    }

    /// The peak of a plane's sum over `keys`, if it was in the frame before the newest.
    pub fn peak(&self, plane: Plane, keys: Range<usize>) -> Option<Peak> {
        let [before, height, after] =
            [0, 1, 2].map(|row| self.plane(row, plane)[keys.clone()].iter().sum::<f32>());
        (height >= before && height > after).then(|| {
            let lean = 0.5 * (after - before) / (2.0 * height - before - after);
            Peak { time: self.time + (f64::from(lean) - 1.0) * self.hop, height }
        })
    }

    /// The fractional pitch and the strength of the strongest voice among `keys`, in the newest
    /// frame. A voice between two keys is shared between them.
    pub fn strongest(&self, plane: Plane, keys: Range<usize>) -> Option<(f32, f32)> {
        let values = self.plane(2, plane);
        let key = keys.max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
        let value = |key: usize| values.get(key).map_or(0.0, |value| value.max(0.0));
        let (below, above) = (value(key.wrapping_sub(1)), value(key + 1));
        let strength = below + value(key) + above;
        (strength > 0.0).then(|| (self.lowest + key as f32 + (above - below) / strength, strength))
    }

    /// The pitch and strength of every voice that sounds in the newest frame, however faintly.
    pub fn voices(&self) -> impl Iterator<Item = (f32, f32)> + '_ {
        let values = self.plane(2, Plane::Sounding);
        let value = |key: usize| values.get(key).copied().unwrap_or(0.0);
        (0..KEYS)
            .filter(move |&key| {
                value(key) > value(key.wrapping_sub(1)) && value(key) >= value(key + 1)
            })
            .filter_map(|key| self.strongest(Plane::Sounding, key..key + 1))
    }
}
