//! The engine's features as graph values, and the mapping from frequencies to slots.

use descant_engine::features::{self, LOUDNESS_OFFSET, LOUDNESS_SCALE, MAGNITUDE_FLOOR};
use descant_engine::slots::Slots;
use descant_engine::stft::Window;

use crate::nn::graph::{Graph, Value};

/// A network's input. Each single feature is `[slots, 1]`.
pub struct Spectrum {
    pub slots: Slots,
    pub window: Window,
    pub bin_hertz: f32,
    pub features: Value,
    /// The channels of `features` that contract 1 defines.
    pub of_mid: Value,
    pub loudness: Value,
    pub change: Value,
    pub detune: Value,
    pub width: Value,
    /// Linear magnitude, relative to the input's recent level.
    pub magnitude: Value,
    pub side: Option<Side>,
}

/// The side channel's features, which contract 2 adds, and the pan.
pub struct Side {
    pub features: Value,
    pub loudness: Value,
    pub detune: Value,
    pub pan: Value,
}

/// Converts a linear magnitude to the logarithmic scale of the loudness feature.
pub fn compress(graph: &mut Graph, magnitude: Value) -> Value {
    let lifted = graph.affine(magnitude, 1.0, MAGNITUDE_FLOOR);
    let logarithm = graph.log(lifted);
    graph.affine(logarithm, LOUDNESS_SCALE, LOUDNESS_OFFSET)
}

impl Spectrum {
    pub fn new(graph: &mut Graph, slots: Slots, window: Window, has_side: bool) -> Self {
        let channels = if has_side { features::STEREO_CHANNELS } else { features::CHANNELS };
        let all = graph.input(slots.count(), channels);
        let of_mid = if has_side { graph.channels(all, 0..features::SIDE) } else { all };
        let feature = |graph: &mut Graph, index: usize| graph.channels(all, index..index + 1);
        let side = has_side.then(|| Side {
            loudness: feature(graph, features::SIDE + features::LOUDNESS),
            detune: feature(graph, features::SIDE + features::DETUNE),
            pan: feature(graph, features::PAN),
            features: graph.channels(all, features::SIDE..channels),
        });
        let [loudness, change, detune, width] =
            [features::LOUDNESS, features::CHANGE, features::DETUNE, features::WIDTH]
                .map(|index| feature(graph, index));
        let logarithm =
            graph.affine(loudness, 1.0 / LOUDNESS_SCALE, -LOUDNESS_OFFSET / LOUDNESS_SCALE);
        let lifted = graph.exp(logarithm);
        // Subtracts slightly less than the floor, so that rounding never gives a negative value.
        let magnitude = graph.affine(lifted, 1.0, -0.999 * MAGNITUDE_FLOOR);
        let bin_hertz = 1000.0 / window.milliseconds as f32;
        Self {
            slots,
            window,
            bin_hertz,
            features: all,
            of_mid,
            loudness,
            change,
            detune,
            width,
            magnitude,
            side,
        }
    }

    /// The separated voice's magnitude.
    pub fn voice(&self, graph: &mut Graph, gains: Value) -> Value {
        graph.multiply(gains, self.magnitude)
    }

    /// The fractional slot index of each of `frequencies` (in Hz), clamped to the range of slots.
    pub fn positions(&self, frequencies: impl Iterator<Item = f32>) -> Vec<f32> {
        let centre = |span: std::ops::Range<usize>| {
            0.5 * (span.start + span.end - 1) as f32 * self.bin_hertz
        };
        let centres: Vec<f32> = self.slots.spans().map(centre).collect();
        let position = |frequency: f32| {
            let above =
                centres.partition_point(|&centre| centre <= frequency).clamp(1, centres.len() - 1);
            let share = (frequency - centres[above - 1]) / (centres[above] - centres[above - 1]);
            (above - 1) as f32 + share.clamp(0.0, 1.0)
        };
        frequencies.map(position).collect()
    }
}
