//! What the note decoder keeps of a frame.

use crate::decode::frame::Frame;
use crate::decode::keys::{Keys, Plane};

/// A mean square of digital silence is taken to be this, so that it has a logarithm.
const SILENCE: f32 = 1e-12;
/// The heads' peaks belong to other voices beyond this many semitones from the lead.
const LEAD_RADIUS: f32 = 2.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Observation {
    /// In seconds.
    pub time: f64,
    /// The fractional MIDI pitch. Where the frame is not voiced, it is the network's best guess.
    pub pitch: f32,
    pub is_voiced: bool,
    pub confidence: f32,
    /// The vocals' mean square.
    pub power: f32,
    /// The level in bels of each formant band, if there is audio.
    pub formants: Option<[f32; 2]>,
    /// The onset and offset heads, summed over all keys.
    pub onset: f32,
    pub offset: f32,
    /// The sounding head's strength near `pitch`, and its centroid in semitones from `pitch`.
    pub sounding: Option<(f32, f32)>,
}

pub(super) fn bels(power: f32) -> f32 {
    (power + SILENCE).log10()
}

impl Observation {
    pub fn of(frame: &Frame) -> Self {
        let (pitch, keys) = (frame.pitch.unwrap_or(frame.guess), frame.keys.as_ref());
        let [onset, offset] =
            [Plane::Onset, Plane::Offset].map(|plane| keys.map_or(0.0, |keys| keys.sum(plane)));
        Self {
            time: frame.time,
            pitch,
            is_voiced: frame.pitch.is_some(),
            confidence: frame.confidence,
            power: frame.power,
            formants: frame.formants.map(|powers| powers.map(bels)),
            onset,
            offset,
            sounding: keys.map(|keys| keys.sounding_near(pitch)),
        }
    }

    /// Leaves out the other voices' onsets and offsets, if the lead sings in all frames `around`.
    pub fn without_other_voices(self, keys: &Keys, around: &[Self]) -> Self {
        if !around.iter().all(|frame| frame.is_voiced) {
            return self;
        }
        let (low, high) = around.iter().fold((f32::MAX, f32::MIN), |(low, high), frame| {
            (low.min(frame.pitch), high.max(frame.pitch))
        });
        let near = |plane| keys.near(plane, low.midpoint(high), 0.5 * (high - low) + LEAD_RADIUS);
        Self { onset: near(Plane::Onset), offset: near(Plane::Offset), ..self }
    }

    pub fn silence(time: f64) -> Self {
        Self { time, formants: Some([bels(0.0); 2]), ..Self::default() }
    }
}
