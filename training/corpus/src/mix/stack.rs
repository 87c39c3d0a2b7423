//! More voices out of one: doubles, harmonies, pitch correction and transposition.

use super::take::{Take, frame_at};
use crate::FRAMES_PER_SECOND;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::psola::{resing, resing_as_another};
use crate::dsp::{Signal, gain_of, quantile};
use crate::example::Note;
use crate::rng::Rng;

const MAJOR: [i32; 7] = [0, 2, 4, 5, 7, 9, 11];

pub fn pitches(take: &Take) -> Vec<f32> {
    take.frames.iter().map(|frame| frame.pitch).collect()
}

/// The pitch that each frame's note aims at, without vibrato or scoops; 0 far from any note.
fn aims(take: &Take) -> Vec<f32> {
    let pitches = pitches(take);
    let aim = |frame: usize| {
        let time = frame as f32 / FRAMES_PER_SECOND;
        let distance = |note: &&Note| (note.onset - time).max(time - note.offset);
        let notes = take.notes.iter().flatten();
        notes.min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or_else(
            || {
                let near = &pitches[frame.saturating_sub(6)..(frame + 7).min(pitches.len())];
                quantile(
                    &near.iter().copied().filter(|&pitch| pitch > 0.0).collect::<Vec<_>>(),
                    0.5,
                )
            },
            |note| note.pitch,
        )
    };
    (0..pitches.len()).map(aim).collect()
}

/// A major scale, in any tuning.
struct Scale {
    tonic: f32,
}

impl Scale {
    fn fitted_to(aims: &[f32]) -> Self {
        let misfit = |scale: &Self| -> f32 {
            aims.iter()
                .step_by(4)
                .filter(|&&aim| aim > 0.0)
                .map(|&aim| (scale.pitch(scale.degree(aim)) - aim).abs())
                .sum()
        };
        let scales = (0..36).map(|third| Self { tonic: third as f32 / 3.0 });
        let rated = scales.map(|scale| (misfit(&scale), scale));
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Self { tonic: 0.0 }, |best| best.1)
    }

    fn pitch(&self, degree: i32) -> f32 {
        self.tonic + (12 * degree.div_euclid(7) + MAJOR[degree.rem_euclid(7) as usize]) as f32
    }

    fn degree(&self, pitch: f32) -> i32 {
        let guess = ((pitch - self.tonic) * 7.0 / 12.0).round() as i32;
        let distance = |degree: &i32| (self.pitch(*degree) - pitch).abs();
        (guess - 1..=guess + 1).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(guess)
    }

    /// The semitones from `pitch` to the note `degrees` above it.
    fn interval(&self, pitch: f32, degrees: i32) -> f32 {
        self.pitch(self.degree(pitch) + degrees) - self.pitch(self.degree(pitch))
    }
}

/// Moves a mono voice by `shifts` semitones, frame by frame, and its frames' labels with it.
fn retune(take: &mut Take, shifts: &[f32]) {
    take.signal = Signal::mono(resing(&take.signal.0[0], &pitches(take), shifts, &[0.0]));
    for (frame, shift) in take.frames.iter_mut().zip(shifts).filter(|(it, _)| it.is_voiced()) {
        frame.pitch += shift;
    }
}

/// The sung tune as plain notes, `semitones` higher.
pub fn tune(take: &Take, semitones: f32) -> Vec<Note> {
    let aims = aims(take);
    let scale = Scale::fitted_to(&aims);
    let degree = |(frame, &aim): (usize, &f32)| {
        (frame, take.frames[frame].is_voiced().then(|| scale.degree(aim)))
    };
    let degrees: Vec<_> = aims.iter().enumerate().map(degree).collect();
    let note = |run: &[(usize, Option<i32>)]| {
        let [onset, offset] = [0, run.len()].map(|it| (run[0].0 + it) as f32 / FRAMES_PER_SECOND);
        Some(Note { onset, offset, pitch: scale.pitch(run[0].1?) + semitones })
    };
    degrees.chunk_by(|a, b| a.1 == b.1).filter(|run| run.len() >= 4).filter_map(note).collect()
}

/// Another register with the same formants.
pub fn transpose(take: &mut Take, semitones: f32) {
    retune(take, &vec![semitones; take.frames.len()]);
    take.notes.iter_mut().flatten().for_each(|note| note.pitch += semitones);
}

/// Hard pitch correction.
pub fn correct_pitch(take: &mut Take) {
    let aims = aims(take);
    let scale = Scale::fitted_to(&aims);
    let shift = |(pitch, aim): (f32, f32)| {
        let aim = if (pitch - aim).abs() < 1.2 { aim } else { pitch };
        if pitch > 0.0 { scale.pitch(scale.degree(aim)) - pitch } else { 0.0 }
    };
    let shifts: Vec<f32> = pitches(take).into_iter().zip(aims).map(shift).collect();
    retune(take, &shifts);
    take.notes.iter_mut().flatten().for_each(|it| it.pitch = scale.pitch(scale.degree(it.pitch)));
}

/// A mono voice, for others to sing along with.
pub struct Lead {
    take: Take,
    pitches: Vec<f32>,
    aims: Vec<f32>,
    scale: Scale,
    /// The intervals that have been added, in degrees of the scale.
    harmonies: Vec<i32>,
}

impl Lead {
    pub fn new(take: &Take) -> Self {
        let aims = aims(take);
        let scale = Scale::fitted_to(&aims);
        Self { take: take.clone(), pitches: pitches(take), aims, scale, harmonies: Vec::new() }
    }

    /// Another singer, `degrees` of the scale higher. At a `looseness` of 1 it strays in time and
    /// pitch as a good double does, and at 0 not at all.
    pub fn follower(&self, degrees: i32, looseness: f32, rng: &mut Rng) -> Take {
        self.other_singer(degrees, looseness, 0.0, rng)
    }

    /// The pitch of a degree of the scale, in the octave that is nearest to `home`.
    pub fn near(&self, degree: i32, home: f32) -> f32 {
        let pitch = self.scale.pitch(degree);
        pitch + 12.0 * ((home - pitch) / 12.0).round()
    }

    /// A [`Self::follower`] whose formants are `formants` semitones higher.
    pub fn other_singer(&self, degrees: i32, looseness: f32, formants: f32, rng: &mut Rng) -> Take {
        let Self { take: lead, pitches, aims, scale, .. } = self;
        let count = pitches.len();
        let (detune, lag) = (looseness * rng.within(0.1), rng.within(0.02));
        let shift = |(&aim, drift): (&f32, f32)| {
            scale.interval(aim, degrees) + detune + 0.2 * looseness * drift
        };
        let shifts: Vec<f32> = aims.iter().zip(rng.drift(count, 8)).map(shift).collect();
        let delays: Vec<f32> =
            rng.drift(count, 20).iter().map(|it| looseness * (lag + 0.025 * it)).collect();
        let sung = resing_as_another(&lead.signal.0[0], pitches, &shifts, &delays, formants);
        let mut voice = Take { edge: lead.edge, ..Take::of(Signal::mono(sung), "") };
        let colour = [rng.log_between(400.0, 1500.0), rng.log_between(1500.0, 6000.0)];
        equalise(&mut voice.signal, &colour.map(|hertz| Biquad::bell(hertz, 1.2, rng.within(5.0))));
        for (index, frame) in voice.frames.iter_mut().enumerate() {
            let source = index as f32 - delays[index] * FRAMES_PER_SECOND;
            *frame = frame_at(&lead.frames, source);
            frame.pitch += if frame.is_voiced() {
                shifts[(source.round() as usize).min(count - 1)]
            } else {
                0.0
            };
        }
        let moved = |note: &Note| {
            let late =
                |time: f32| time + delays[((time * FRAMES_PER_SECOND) as usize).min(count - 1)];
            Note {
                onset: late(note.onset),
                offset: late(note.offset),
                pitch: note.pitch + scale.interval(note.pitch, degrees) + detune,
            }
        };
        voice.notes = lead.notes.as_ref().map(|notes| notes.iter().map(moved).collect());
        voice
    }

    /// Adds the labels of a [`Self::follower`] to `take`, if its interval is a new one.
    pub fn label(&mut self, take: &mut Take, voice: &Take, degrees: i32) {
        if degrees == 0 || self.harmonies.contains(&degrees) {
            return;
        }
        for (frame, own) in take.frames.iter_mut().zip(&voice.frames) {
            if let Some(other) = frame.other_pitches.get_mut(self.harmonies.len()) {
                *other = if own.pitch_trust > 0.0 { own.pitch } else { 0.0 };
            }
        }
        take.notes.iter_mut().for_each(|notes| notes.extend(voice.notes.iter().flatten()));
        self.harmonies.push(degrees);
    }
}

/// Adds one to three doubles or harmonies to a mono voice. The pitch label stays the lead's.
pub fn stack(take: &mut Take, rng: &mut Rng) {
    let (mut lead, count) = (Lead::new(take), take.frames.len());
    let (mut side, spread) = (rng.sign(), rng.between(0.0, 1.6).min(1.0));
    // Backing vocals often join for part of a line only.
    let joined = match rng.below(6) {
        0 => rng.below(count)..count,
        1 => 0..rng.below(count),
        _ => 0..count,
    };
    let mut degrees = 0;
    for copy in 0..rng.pick(&[1, 1, 2, 2, 2, 3]) {
        if copy != 1 || rng.chance(0.5) {
            degrees = rng.pick(&[0, 0, 0, 0, 0, 0, 2, 2, 2, -2, -2, 4, -3, -5, 7, -7]);
        }
        let mut voice = lead.follower(degrees, 1.0, rng);
        if joined.len() < count {
            voice.mute(if joined.start > 0 { 0..joined.start } else { joined.end..count });
        }
        let level = if degrees == 0 { rng.between(-10.0, -1.0) } else { rng.between(-12.0, -3.0) };
        take.signal.add_panned(&voice.signal.0[0], gain_of(level), side * spread);
        side = -side;
        lead.label(take, &voice, degrees);
    }
    take.blend();
}
