//! Time-stretches a real singer's vowel into long notes.

use std::f32::consts::TAU;
use std::ops::Range;

use super::take::Take;
use crate::dsp::psola::{shift_pitch, time_stretch};
use crate::dsp::{Signal, smoothstep};
use crate::example::{Frame, Note};
use crate::rng::Rng;
use crate::{FRAMES_PER_SECOND, HOP};

/// The length in frames of the shortest vowel that can be stretched.
const SHORTEST: usize = 10;
/// Frames left out at each end of a vowel, where the neighbouring sounds affect it.
const MARGIN: usize = 2;

/// The longest run of voiced, trusted frames with a steady pitch, without its margins.
fn vowel(frames: &[Frame]) -> Option<Range<usize>> {
    let is_sure = |frame: &Frame| frame.is_voiced() && frame.pitch_trust > 0.7;
    let numbered: Vec<_> = frames.iter().enumerate().collect();
    let runs = numbered
        .chunk_by(|(_, a), (_, b)| is_sure(a) && is_sure(b) && (a.pitch - b.pitch).abs() < 0.4);
    let run = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= SHORTEST + 2 * MARGIN)?;
    Some(run[0].0 + MARGIN..run[0].0 + run.len() - MARGIN)
}

/// A singer's vowel, which can be stretched to any length.
pub struct Vowel {
    /// Includes [`MARGIN`] frames at each end.
    samples: Vec<f32>,
    pitches: Vec<f32>,
    bandwidth: f32,
    /// The mean of `pitches`, without the margins.
    pub pitch: f32,
}

impl Vowel {
    pub fn longest(voice: &Take) -> Option<Self> {
        let frames = vowel(&voice.frames).map(|it| it.start - MARGIN..it.end + MARGIN)?;
        Some(Self {
            samples: voice.signal.mid()[frames.start * HOP..frames.end * HOP].to_vec(),
            pitches: voice.frames[frames].iter().map(|frame| frame.pitch).collect(),
            bandwidth: voice.bandwidth,
            pitch: own_pitch(voice)?,
        })
    }

    /// Sings the vowel at a loudness of 1. `line` has a pitch for each frame, or 0 for a rest.
    /// `modulation` scales the vibrato, drift and jitter: 1 is natural, and 0 is none.
    pub fn sing(&self, line: &[f32], modulation: f32, rng: &mut Rng) -> Take {
        let count = line.len();
        let (drift, jitter, swell) =
            (rng.drift(count, 25), rng.drift(count, 3), rng.drift(count, 30));
        let (depth, hertz) = (rng.between(-0.3, 0.5).max(0.0), rng.between(4.5, 6.5));
        let (mut target, mut phase) =
            (line.iter().copied().find(|&it| it > 0.0).unwrap_or(self.pitch), 0.0);
        // A singer with a slow vibrato also slides slowly.
        let glide = 0.12 + 0.2 * (hertz - 4.5);
        let pitch = |frame: usize| {
            target += if line[frame] > 0.0 { glide * (line[frame] - target) } else { 0.0 };
            phase += TAU * hertz * (1.0 + 0.1 * swell[frame]) / FRAMES_PER_SECOND;
            let vibrato = depth * (1.0 + 0.6 * drift[count - 1 - frame]) * phase.sin();
            target + modulation * (0.15 * drift[frame] + 0.05 * jitter[frame] + vibrato)
        };
        let pitches: Vec<f32> = (0..count).map(pitch).collect();
        let (span, speed) =
            ((self.pitches.len() - 1 - 2 * MARGIN) as f32, rng.log_between(0.15, 1.0));
        let mut travelled = rng.between(0.0, span);
        let source = |frame: usize| {
            travelled = (travelled + speed * (1.0 + 0.8 * drift[frame])) % (2.0 * span);
            MARGIN as f32 + span - (travelled - span).abs()
        };
        let sources: Vec<f32> = (0..count).map(source).collect();
        let mut signal =
            Signal::mono(time_stretch(&self.samples, &self.pitches, &sources, &pitches));
        // Looping would make the vowel's own envelope pump, so it is replaced by a random one.
        let (levels, mut gate) = (signal.levels(HOP), f32::from(line[0] > 0.0));
        let gain = |frame: usize| {
            gate += 0.5 * (f32::from(line[frame] > 0.0) - gate);
            let near = &levels[frame.saturating_sub(2)..(frame + 3).min(count)];
            let level = near.iter().sum::<f32>() / near.len() as f32;
            gate * (1.0 + 0.3 * swell[frame]) / level.max(1e-3)
        };
        signal.apply_curve(&(0..count).map(gain).collect::<Vec<_>>(), HOP);
        let label = |(&key, pitch): (&f32, f32)| Frame::exact(if key > 0.0 { pitch } else { 0.0 });
        let frames = line.iter().zip(pitches).map(label).collect();
        Take { frames, notes: None, bandwidth: self.bandwidth, ..Take::of(signal, "") }
    }
}

/// The mean pitch of the vowel that [`hold`] would stretch.
pub fn own_pitch(voice: &Take) -> Option<f32> {
    let frames = &voice.frames[vowel(&voice.frames)?];
    Some(frames.iter().map(|frame| frame.pitch).sum::<f32>() / frames.len() as f32)
}

/// Holds a dry voice's longest vowel as one note with a random onset. `target` maps the vowel's own
/// pitch to the note's. Returns `None` if the voice has no steady vowel.
pub fn hold(voice: &Take, target: impl FnOnce(f32) -> f32, rng: &mut Rng) -> Option<Take> {
    let (vowel, count) = (vowel(&voice.frames)?, voice.frames.len());
    let pitches: Vec<f32> = voice.frames.iter().map(|frame| frame.pitch).collect();
    let pitch = target(own_pitch(voice)?);
    let shifts: Vec<f32> = pitches.iter().map(|own| pitch - own).collect();

    // Reading back and forth through the vowel keeps the natural variation of its timbre.
    let (span, speed) = ((vowel.len() - 1) as f32, rng.log_between(0.15, 1.0));
    let delay = |frame: usize| {
        let travelled = (speed * frame as f32) % (2.0 * span);
        let source = vowel.start as f32 + span - (travelled - span).abs();
        (frame as f32 - source) / FRAMES_PER_SECOND
    };
    let delays: Vec<f32> = (0..count).map(delay).collect();
    let mut signal = Signal::mono(shift_pitch(&voice.signal.mid(), &pitches, &shifts, &delays));

    let onset = rng.below(count / 4 + 1);
    let offset = if rng.chance(0.5) { count } else { count - rng.below(count / 4 + 1) };
    let level = |frame: usize| {
        let inside = (frame as f32 - onset as f32 + 1.0).min(offset as f32 - frame as f32);
        smoothstep(inside / 2.0)
    };
    signal.apply_curve(&(0..count).map(level).collect::<Vec<_>>(), HOP);
    signal.scale(1.0 / signal.loudness().max(1e-6));

    let label = |frame| Frame::exact(if (onset..offset).contains(&frame) { pitch } else { 0.0 });
    let [start, end] = [onset, offset].map(|frame| (frame as f32 - 0.5) / FRAMES_PER_SECOND);
    // A note that lasts to the final frame is labelled as ending after the example.
    let note = Note { onset: start, offset: end + f32::from(offset == count), pitch };
    let (frames, name) = ((0..count).map(label).collect(), voice.name.clone());
    Some(Take { signal, lead: None, frames, notes: Some(vec![note]), name, ..*voice })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synth::{Melody, singer};
    use crate::track_pitch;

    fn held_voice(rng: &mut Rng) -> Take {
        let melody = Melody::held(150, 55.0, rng);
        Take { frames: melody.frames(), ..Take::of(singer(&melody, rng), "") }
    }

    #[test]
    fn a_held_note_is_at_its_label_from_end_to_end() {
        let rng = &mut Rng::new(3);
        let voice = held_voice(rng);
        for pitch in [47.3, 58.0, 69.6] {
            let held = hold(&voice, |_| pitch, rng).unwrap();
            let tracked = track_pitch(&held.signal.mid(), &[]);
            for (label, found) in held.frames.iter().zip(tracked).take(108).skip(42) {
                assert_eq!(label.pitch, pitch);
                assert!((found.pitch - pitch).abs() < 0.1, "{pitch}: {}", found.pitch);
            }
        }
        assert!(hold(&Take::silence(150), |own| own, rng).is_none());
    }

    #[test]
    fn a_vowel_is_at_its_labels_on_any_line_and_silent_in_its_rests() {
        let rng = &mut Rng::new(3);
        let voice = held_voice(rng);
        let line = [[52.0; 200], [0.0; 200], [63.5; 200]].concat();
        let sung = Vowel::longest(&voice).unwrap().sing(&line, 1.0, rng);
        let (tracked, levels) = (track_pitch(&sung.signal.mid(), &[]), sung.signal.levels(HOP));
        for frame in (10..190).chain(430..590) {
            let (label, found) = (sung.frames[frame].pitch, tracked[frame].pitch);
            assert!((label - line[frame]).abs() < 1.1 && (label - found).abs() < 0.25, "{frame}");
            assert!((0.5..1.6).contains(&levels[frame]), "{frame}: {}", levels[frame]);
        }
        assert!(levels[220..398].iter().all(|&level| level < 1e-4));
    }
}
