//! Applies the sensitivity and the activity gate to a mask.
//!
//! Both change from frame to frame only, so the synthesis window fades every change.

use std::collections::VecDeque;

use crate::Settings;
use crate::contract::Contract;
use crate::heads::Row;
use crate::mask::PLANES;
use crate::timing::Timing;

/// At either end of the sensitivity, the odds of every gain are scaled by this much.
const MOST_ODDS: f32 = 6.0;
/// The time in which a setting can go from one end to the other.
const GLIDE_SECONDS: f32 = 0.1;
/// The median's length for a model that names none.
const MEDIAN_SECONDS: f32 = 0.3;
/// The gate opens in proportion between these activities, before the median knows of the voice.
const OPENING: [f32; 2] = [0.15, 0.5];
/// The time constant with which the gate closes.
const RELEASE_SECONDS: f32 = 0.08;
/// No model has a reason to exceed this gain, and below it the output is sure to be finite.
const MOST_GAIN: f32 = 100.0;

/// IASS's gate, made causal: it opens with the activity itself, so that no first syllable is lost,
/// stays open while the median of the recent activity is above one half, and closes slowly.
struct Gate {
    recent: VecDeque<bool>,
    length: usize,
    release: f32,
    gain: f32,
}

impl Gate {
    fn follow(&mut self, activity: f32) -> f32 {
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
    gate: Gate,
    always_gated: bool,
    glide: f32,
    /// The sensitivity and the gate's depth on their way to the settings; none before a frame.
    current: Option<[f32; 2]>,
    mask: Vec<f32>,
}

impl Shaping {
    pub fn new(contract: &Contract, timing: &Timing) -> Self {
        let seconds = timing.hop_seconds();
        let length = match contract.gate_frames {
            0 => (MEDIAN_SECONDS / seconds).round() as usize | 1,
            frames => frames,
        };
        let release = (-seconds / RELEASE_SECONDS).exp();
        Self {
            gate: Gate { recent: VecDeque::with_capacity(length), length, release, gain: 0.0 },
            always_gated: contract.gate_frames > 0,
            glide: seconds / GLIDE_SECONDS,
            current: None,
            mask: Vec::new(),
        }
    }

    pub fn reset(&mut self) {
        self.gate.recent.clear();
        self.gate.gain = 0.0;
        self.current = None;
    }

    /// The mask to apply for `row`.
    pub fn shape(&mut self, row: &Row, settings: &Settings) -> &[f32] {
        let wanted = [settings.sensitivity, f32::from(settings.gate || self.always_gated)];
        let current = self.current.get_or_insert(wanted);
        for (value, wanted) in current.iter_mut().zip(wanted) {
            *value = wanted.clamp(*value - self.glide, *value + self.glide);
        }
        let [sensitivity, depth] = *current;
        let open = row.activity.map_or(1.0, |activity| self.gate.follow(activity));
        let gain = 1.0 - depth * (1.0 - open);

        self.mask.clear();
        self.mask.extend(row.mask.iter().map(|value| value.clamp(-MOST_GAIN, MOST_GAIN)));
        if sensitivity != 0.5 {
            scale_odds(&mut self.mask, MOST_ODDS.powf(2.0 * sensitivity - 1.0));
        }
        self.mask.iter_mut().for_each(|value| *value *= gain);
        &self.mask
    }
}

/// Moves the doubtful gains up or down, and leaves those at 0 and 1, and every phase, alone.
fn scale_odds(mask: &mut [f32], odds: f32) {
    let factor = |gain: f32| odds / (1.0 + (odds - 1.0) * gain.min(1.0));
    let slots = mask.len() / PLANES;
    let (mid, side) = mask.split_at_mut(2 * slots);
    let (real, imaginary) = mid.split_at_mut(slots);
    for (real, imaginary) in real.iter_mut().zip(imaginary) {
        let factor = factor((*real * *real + *imaginary * *imaginary).sqrt());
        (*real, *imaginary) = (*real * factor, *imaginary * factor);
    }
    side.iter_mut().for_each(|gain| *gain *= factor(gain.abs()));
}
