//! Applies the sensitivity and the activity gate to a mask.
//!
//! Both change only between frames, so the synthesis window cross-fades every change.

use std::collections::VecDeque;

use crate::Settings;
use crate::model::contract::Contract;
use crate::model::heads::Row;
use crate::model::timing::Timing;
use crate::separator::warm_up;

/// At sensitivity 1 the odds `g / (1 - g)` of each gain are multiplied by this, and at 0 divided.
const MAX_ODDS: f32 = 6.0;
/// The time that a smoothed setting takes to cross its whole range.
const RAMP_SECONDS: f32 = 0.1;
/// The length of the gate's median filter, if the contract gives none.
const MEDIAN_SECONDS: f32 = 0.3;
/// The gate opens linearly between these two activities, without waiting for the median filter.
const OPENING: [f32; 2] = [0.15, 0.5];
/// The time constant with which the gate closes.
const RELEASE_SECONDS: f32 = 0.08;
/// Mask values are clamped to this, so that the output stays finite. No sane model reaches it.
const MAX_GAIN: f32 = 100.0;

/// A causal form of the activity gate of IASS (Hung and Lerch). It opens at once, so that no first
/// syllable is lost, holds while the median of the recent activity is over 0.5, and closes slowly.
struct Gate {
    recent: VecDeque<bool>,
    length: usize,
    release: f32,
    gain: f32,
}

impl Gate {
    fn update(&mut self, activity: f32) -> f32 {
        self.recent.truncate(self.length - 1);
        self.recent.push_front(activity > 0.5);
        let held = 2 * self.recent.iter().filter(|&&active| active).count() > self.length;
        let opening = ((activity - OPENING[0]) / (OPENING[1] - OPENING[0])).clamp(0.0, 1.0);
        let fading = if self.gain > 1e-4 { self.gain * self.release } else { 0.0 };
        self.gain = if held { 1.0 } else { opening.max(fading) };
        self.gain
    }
}

pub(crate) struct Shaping {
    /// The index and the gate of each top-level stem. A part is gated through its parent.
    gates: Vec<(usize, Gate)>,
    planes: usize,
    slots: usize,
    always_gated: bool,
    ramp: f32,
    /// The smoothed sensitivity and gate depth; `None` before the first frame.
    current: Option<[f32; 2]>,
    mask: Vec<f32>,
}

impl Shaping {
    pub fn new(contract: &Contract, timing: &Timing) -> Self {
        let seconds = timing.hop_seconds() as f32;
        let length = match contract.gate_frames {
            0 => (MEDIAN_SECONDS / seconds).round() as usize | 1,
            frames => frames,
        };
        let release = (-seconds / RELEASE_SECONDS).exp();
        let gate = || Gate { recent: VecDeque::with_capacity(length), length, release, gain: 0.0 };
        let top_level = contract.parents().enumerate().filter(|(_, parent)| parent.is_none());
        Self {
            gates: top_level.map(|(stem, _)| (stem, gate())).collect(),
            planes: contract.mask_planes(),
            slots: contract.slots.count(),
            always_gated: contract.gate_frames > 0,
            ramp: seconds / RAMP_SECONDS,
            current: None,
            mask: Vec::new(),
        }
    }

    pub fn reset(&mut self) {
        for (_, gate) in &mut self.gates {
            gate.recent.clear();
            gate.gain = 0.0;
        }
        self.current = None;
    }

    /// Returns the masks of `row`, stem by stem, with the sensitivity, the gates and the
    /// `warm_up` depth applied.
    pub fn shape(&mut self, row: &Row, settings: &Settings, warm_up: f32) -> &[f32] {
        let wanted = [settings.sensitivity, f32::from(settings.gate || self.always_gated)];
        let current = self.current.get_or_insert(wanted);
        for (value, wanted) in current.iter_mut().zip(wanted) {
            *value = wanted.clamp(*value - self.ramp, *value + self.ramp);
        }
        let [sensitivity, depth] = *current;
        self.mask.clear();
        self.mask.extend(row.mask.iter().map(|value| value.clamp(-MAX_GAIN, MAX_GAIN)));
        let width = self.planes * self.slots;
        for (index, (stem, gate)) in self.gates.iter_mut().enumerate() {
            let mask = &mut self.mask[*stem * width..][..width];
            if sensitivity != 0.5 {
                // This multiplies each gain's odds, and so keeps gains of 0 and 1.
                let odds = MAX_ODDS.powf(2.0 * sensitivity - 1.0);
                scale(mask, self.slots, |gain| odds / (1.0 + (odds - 1.0) * gain));
            }
            if warm_up > 0.0 {
                scale(mask, self.slots, |gain| warm_up::expansion(gain, warm_up));
            }
            let open = row.activity.get(index).map_or(1.0, |&activity| gate.update(activity));
            let gain = 1.0 - depth * (1.0 - open);
            mask.iter_mut().for_each(|value| *value *= gain);
        }
        &self.mask
    }
}

/// Multiplies each gain by the `factor` for its magnitude, which is at most 1. Phases are kept.
fn scale(mask: &mut [f32], slots: usize, factor: impl Fn(f32) -> f32) {
    for slot in 0..slots {
        let value = |plane: usize| mask.get(plane * slots + slot).copied().unwrap_or(0.0);
        let [mid, side, across] =
            [0, 2, 4].map(|plane| (value(plane).powi(2) + value(plane + 1).powi(2)).sqrt());
        // The cross gain is added, because the larger of the left and right gains must not pass 1.
        let [mid, side] = [mid, side].map(|gain| factor((gain + across).min(1.0)));
        let factors = [mid, side, 0.5 * (mid + side)];
        for (plane, value) in mask[slot..].iter_mut().step_by(slots).enumerate() {
            *value *= factors[plane / 2];
        }
    }
}
