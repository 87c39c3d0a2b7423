//! One long steady note out of a real singer's vowel, as someone practising holds it.

use std::f32::consts::TAU;
use std::ops::Range;

use super::take::Take;
use crate::dsp::psola::{draw_out, resing};
use crate::dsp::{Signal, smoothstep};
use crate::example::{Frame, Note};
use crate::rng::Rng;
use crate::{FRAMES_PER_SECOND, HOP};

/// The fewest frames of vowel that can be drawn out.
const SHORTEST: usize = 10;
/// Frames left out at each end of a vowel, where its neighbours colour it.
const MARGIN: usize = 2;

/// The longest run of trusted frames that hardly move in pitch.
fn vowel(frames: &[Frame]) -> Option<Range<usize>> {
    let is_sure = |frame: &Frame| frame.is_voiced() && frame.pitch_trust > 0.7;
    let numbered: Vec<_> = frames.iter().enumerate().collect();
    let runs = numbered
        .chunk_by(|(_, a), (_, b)| is_sure(a) && is_sure(b) && (a.pitch - b.pitch).abs() < 0.4);
    let run = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= SHORTEST + 2 * MARGIN)?;
    Some(run[0].0 + MARGIN..run[0].0 + run.len() - MARGIN)
}

/// A singer's vowel, which can be drawn out for ever.
pub struct Vowel {
    /// With [`MARGIN`] frames at each end.
    samples: Vec<f32>,
    pitches: Vec<f32>,
    edge: f32,
    /// The mean of `pitches`.
    pub pitch: f32,
}

impl Vowel {
    pub fn longest(voice: &Take) -> Option<Self> {
        let frames = vowel(&voice.frames).map(|it| it.start - MARGIN..it.end + MARGIN)?;
        Some(Self {
            samples: voice.signal.mid()[frames.start * HOP..frames.end * HOP].to_vec(),
            pitches: voice.frames[frames].iter().map(|frame| frame.pitch).collect(),
            edge: voice.edge,
            pitch: own_pitch(voice)?,
        })
    }

    /// Sung at a loudness of 1 on `line`, which has a pitch for each frame, or 0 for a rest. At a
    /// `wavering` of 1 the pitch moves around the line as a singer's does, and at 0 not at all.
    pub fn sing(&self, line: &[f32], wavering: f32, rng: &mut Rng) -> Take {
        let count = line.len();
        let (drift, jitter, swell) =
            (rng.drift(count, 25), rng.drift(count, 3), rng.drift(count, 30));
        let (depth, hertz) = (rng.between(-0.3, 0.5).max(0.0), rng.between(4.5, 6.5));
        let (mut aim, mut phase) =
            (line.iter().copied().find(|&it| it > 0.0).unwrap_or(self.pitch), 0.0);
        // A singer with a slow vibrato also slides slowly.
        let glide = 0.12 + 0.2 * (hertz - 4.5);
        let pitch = |frame: usize| {
            aim += if line[frame] > 0.0 { glide * (line[frame] - aim) } else { 0.0 };
            phase += TAU * hertz * (1.0 + 0.1 * swell[frame]) / FRAMES_PER_SECOND;
            let vibrato = depth * (1.0 + 0.6 * drift[count - 1 - frame]) * phase.sin();
            aim + wavering * (0.15 * drift[frame] + 0.05 * jitter[frame] + vibrato)
        };
        let pitches: Vec<f32> = (0..count).map(pitch).collect();
        let (reach, pace) =
            ((self.pitches.len() - 1 - 2 * MARGIN) as f32, rng.log_between(0.15, 1.0));
        let mut travelled = rng.between(0.0, reach);
        let source = |frame: usize| {
            travelled = (travelled + pace * (1.0 + 0.8 * drift[frame])) % (2.0 * reach);
            MARGIN as f32 + reach - (travelled - reach).abs()
        };
        let sources: Vec<f32> = (0..count).map(source).collect();
        let mut signal = Signal::mono(draw_out(&self.samples, &self.pitches, &sources, &pitches));
        // The vowel's own swell would pump at every turn, so a new one takes its place.
        let (levels, mut gate) = (signal.levels(HOP), f32::from(line[0] > 0.0));
        let gain = |frame: usize| {
            gate += 0.5 * (f32::from(line[frame] > 0.0) - gate);
            let near = &levels[frame.saturating_sub(2)..(frame + 3).min(count)];
            let level = near.iter().sum::<f32>() / near.len() as f32;
            gate * (1.0 + 0.3 * swell[frame]) / level.max(1e-3)
        };
        signal.apply_curve(&(0..count).map(gain).collect::<Vec<_>>(), HOP);
        let label = |(&aim, pitch): (&f32, f32)| Frame::exact(if aim > 0.0 { pitch } else { 0.0 });
        let frames = line.iter().zip(pitches).map(label).collect();
        Take { frames, notes: None, edge: self.edge, ..Take::of(signal, "") }
    }
}

/// The pitch of the vowel that [`hold`] would draw out.
pub fn own_pitch(voice: &Take) -> Option<f32> {
    let frames = &voice.frames[vowel(&voice.frames)?];
    Some(frames.iter().map(|frame| frame.pitch).sum::<f32>() / frames.len() as f32)
}

/// A dry voice's longest vowel, held from a random onset at the pitch that `aim` makes of its own.
/// `None` if it has no such vowel.
pub fn hold(voice: &Take, aim: impl FnOnce(f32) -> f32, rng: &mut Rng) -> Option<Take> {
    let (vowel, count) = (vowel(&voice.frames)?, voice.frames.len());
    let pitches: Vec<f32> = voice.frames.iter().map(|frame| frame.pitch).collect();
    let pitch = aim(own_pitch(voice)?);
    let shifts: Vec<f32> = pitches.iter().map(|own| pitch - own).collect();

    // To and fro through the vowel, so that it keeps the life of a real one.
    let (reach, pace) = ((vowel.len() - 1) as f32, rng.log_between(0.15, 1.0));
    let delay = |frame: usize| {
        let travelled = (pace * frame as f32) % (2.0 * reach);
        let source = vowel.start as f32 + reach - (travelled - reach).abs();
        (frame as f32 - source) / FRAMES_PER_SECOND
    };
    let delays: Vec<f32> = (0..count).map(delay).collect();
    let mut signal = Signal::mono(resing(&voice.signal.mid(), &pitches, &shifts, &delays));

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
    // A note that sounds to the last frame goes on beyond it.
    let note = Note { onset: start, offset: end + f32::from(offset == count), pitch };
    let (frames, name) = ((0..count).map(label).collect(), voice.name.clone());
    Some(Take { signal, lead: None, frames, notes: Some(vec![note]), name, ..*voice })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synth::{Melody, singer};
    use crate::track_pitch;

    #[test]
    fn a_held_note_is_at_its_label_from_end_to_end() {
        let rng = &mut Rng::new(3);
        let melody = Melody::held(150, 55.0, rng);
        let voice = Take { frames: melody.frames(), ..Take::of(singer(&melody, rng), "") };
        for pitch in [47.3, 58.0, 69.6] {
            let held = hold(&voice, |_| pitch, rng).unwrap();
            let tracked = track_pitch(&held.signal.mid(), &[]);
            for (label, heard) in held.frames.iter().zip(tracked).take(108).skip(42) {
                assert_eq!(label.pitch, pitch);
                assert!((heard.pitch - pitch).abs() < 0.1, "{pitch}: {}", heard.pitch);
            }
        }
        assert!(hold(&Take::silence(150), |own| own, rng).is_none());
    }

    #[test]
    fn a_vowel_is_at_its_labels_on_any_line_and_silent_in_its_rests() {
        let rng = &mut Rng::new(3);
        let melody = Melody::held(150, 55.0, rng);
        let voice = Take { frames: melody.frames(), ..Take::of(singer(&melody, rng), "") };
        let line = [[52.0; 200], [0.0; 200], [63.5; 200]].concat();
        let sung = Vowel::longest(&voice).unwrap().sing(&line, 1.0, rng);
        let (tracked, levels) = (track_pitch(&sung.signal.mid(), &[]), sung.signal.levels(HOP));
        for frame in (10..190).chain(430..590) {
            let (label, heard) = (sung.frames[frame].pitch, tracked[frame].pitch);
            assert!((label - line[frame]).abs() < 1.1 && (label - heard).abs() < 0.25, "{frame}");
            assert!((0.5..1.6).contains(&levels[frame]), "{frame}: {}", levels[frame]);
        }
        assert!(levels[220..398].iter().all(|&level| level < 1e-4));
    }
}
