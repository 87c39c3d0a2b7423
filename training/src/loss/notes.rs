//! Losses on each piano key's onset, offset and sounding outputs.

use descant_corpus::{Frame, Note};

use super::Loss;
use crate::clip::HOP_MILLISECONDS;

pub const ONSET: usize = 0;
pub const OFFSET: usize = 1;
pub const SOUNDING: usize = 2;
/// The target of an onset or offset falls linearly to zero over this many frames on either side.
const EDGE_FRAMES: f32 = 2.0;

/// A piano roll of targets, `[frames, keys, 3]`, with a loss weight for each frame and head.
pub struct Roll {
    keys: usize,
    lowest_key: usize,
    pub targets: Vec<f32>,
    trust: Vec<[f32; 3]>,
}

impl Roll {
    /// Without `notes`, only the sounding head has targets, which come from the pitch labels.
    pub fn new(
        notes: Option<&[Note]>,
        labels: &[Option<&Frame>],
        first: isize,
        lowest_key: usize,
        keys: usize,
    ) -> Self {
        let trust = |label: &Option<&Frame>| match (label, notes) {
            (None, _) => [0.0; 3],
            (Some(_), Some(_)) => [1.0; 3],
            (Some(label), None) if label.pitch > 0.0 => [0.0, 0.0, 0.5 * label.pitch_trust],
            (Some(label), None) => [0.0, 0.0, 0.5 * label.voicing_trust],
        };
        let trust = labels.iter().map(trust).collect();
        let mut roll =
            Self { keys, lowest_key, targets: vec![0.0; labels.len() * keys * 3], trust };
        for (frame, label) in labels.iter().enumerate() {
            let now = (first + frame as isize) as f32;
            for note in notes.unwrap_or_default() {
                let [start, end] =
                    [note.onset, note.offset].map(|time| time * 1000.0 / HOP_MILLISECONDS as f32);
                roll.mark(frame, ONSET, note.pitch, 1.0 - (now - start).abs() / EDGE_FRAMES);
                roll.mark(frame, OFFSET, note.pitch, 1.0 - (now - end).abs() / EDGE_FRAMES);
                let sounding = (0.5 + (now - start).min(end - now)).min(1.0);
                roll.mark(frame, SOUNDING, note.pitch, sounding);
            }
            if let (Some(label), None) = (label, notes) {
                for pitch in label.other_pitches.into_iter().chain([label.pitch]) {
                    roll.mark(frame, SOUNDING, pitch, 1.0);
                }
            }
        }
        roll
    }

    /// Splits the target `height` between the two keys on either side of a fractional pitch.
    fn mark(&mut self, frame: usize, head: usize, pitch: f32, height: f32) {
        if height <= 0.0 {
            return;
        }
        let below = pitch as usize;
        for (key, share) in [(below, 1.0 - pitch.fract()), (below + 1, pitch.fract())] {
            if let Some(key) = key.checked_sub(self.lowest_key).filter(|&key| key < self.keys) {
                let target = &mut self.targets[(frame * self.keys + key) * 3 + head];
                *target = target.max(height * share);
            }
        }
    }

    /// One head's binary cross-entropy, summed over keys and averaged over frames.
    pub fn loss(&self, logits: &[f32], head: usize, emphasis: f32) -> Loss {
        let mut loss = Loss::zero(logits.len());
        for (frame, trust) in self.trust.iter().enumerate().filter(|(_, trust)| trust[head] > 0.0) {
            let weight = trust[head] / self.trust.len() as f32;
            for index in (0..self.keys).map(|key| (frame * self.keys + key) * 3 + head) {
                loss.add_binary(logits, index, self.targets[index], emphasis, weight);
            }
        }
        loss
    }
}

#[cfg(test)]
mod tests {
    use descant_kernels::testing::noise;

    use super::*;
    use crate::loss::assert_gradients_of;
    use crate::loss::pitch::tests::sung;

    fn roll() -> Roll {
        let note = Note { onset: 0.02, offset: 0.08, pitch: 60.25 };
        Roll::new(Some(&[note]), &[Some(&sung(60.0)); 5], 0, 60, 2)
    }

    #[test]
    fn a_note_is_shared_between_its_neighbouring_keys_and_frames() {
        let rounded: Vec<f32> =
            roll().targets.iter().map(|x| (x * 1000.0).round() / 1000.0).collect();
        let lower_key =
            |head: usize| rounded.iter().skip(head).step_by(6).copied().collect::<Vec<_>>();
        assert_eq!(lower_key(ONSET), [0.375, 0.75, 0.375, 0.0, 0.0]);
        assert_eq!(lower_key(OFFSET), [0.0, 0.0, 0.0, 0.375, 0.75]);
        assert_eq!(lower_key(SOUNDING), [0.0, 0.375, 0.75, 0.75, 0.375]);
        assert_eq!(rounded[6 + 3], 0.25);
    }

    #[test]
    fn gradients_match_finite_differences() {
        assert_gradients_of(&noise(30, 1), |logits| roll().loss(logits, ONSET, 3.0));
    }
}
