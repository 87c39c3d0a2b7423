//! Doubles, harmonies, pitch correction and transposition, all made from one recorded voice.

use super::take::{Take, frame_at};
use crate::FRAMES_PER_SECOND;
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::psola::{shift_pitch, shift_with_formants};
use crate::dsp::{Signal, gain_of, major_scale, quantile};
use crate::example::{Frame, Note};
use crate::rng::Rng;

pub fn pitches(take: &Take) -> Vec<f32> {
    take.frames.iter().map(|frame| frame.pitch).collect()
}

/// The median over the voiced frames, if there are any.
pub fn median_pitch<'a>(frames: impl IntoIterator<Item = &'a Frame>) -> Option<f32> {
    let voiced = frames.into_iter().filter(|frame| frame.is_voiced());
    let voiced: Vec<f32> = voiced.map(|frame| frame.pitch).collect();
    (!voiced.is_empty()).then(|| quantile(&voiced, 0.5))
}

/// Each frame's intended pitch: the nearest note's, or else the median of nearby voiced frames.
fn targets(take: &Take) -> Vec<f32> {
    let target = |frame: usize| {
        let time = frame as f32 / FRAMES_PER_SECOND;
        let distance = |note: &&Note| (note.onset - time).max(time - note.offset);
        let notes = take.notes.iter().flatten();
        if let Some(note) = notes.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            return note.pitch;
        }
        let near = &take.frames[frame.saturating_sub(6)..(frame + 7).min(take.frames.len())];
        median_pitch(near).unwrap_or(0.0)
    };
    (0..take.frames.len()).map(target).collect()
}

/// A major scale, in any tuning.
struct Scale {
    tonic: f32,
}

impl Scale {
    fn fitted_to(targets: &[f32]) -> Self {
        let error = |scale: &Self| -> f32 {
            let voiced = targets.iter().step_by(4).filter(|&&target| target > 0.0);
            voiced.map(|&target| (scale.pitch(scale.degree(target)) - target).abs()).sum()
        };
        let scales = (0..36).map(|third| Self { tonic: third as f32 / 3.0 });
        let rated = scales.map(|scale| (error(&scale), scale));
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Self { tonic: 0.0 }, |best| best.1)
    }

    fn pitch(&self, degree: i32) -> f32 {
        self.tonic + major_scale(degree) as f32
    }

    fn degree(&self, pitch: f32) -> i32 {
        let guess = ((pitch - self.tonic) * 7.0 / 12.0).round() as i32;
        let distance = |degree: &i32| (self.pitch(*degree) - pitch).abs();
        (guess - 1..=guess + 1).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(guess)
    }

    /// The interval in semitones from the scale note nearest `pitch` to the one `degrees` above it.
    fn interval(&self, pitch: f32, degrees: i32) -> f32 {
        self.pitch(self.degree(pitch) + degrees) - self.pitch(self.degree(pitch))
    }
}

/// Pitch-shifts a mono voice and its frame labels. `shifts` has semitones for each frame.
fn retune(take: &mut Take, shifts: &[f32]) {
    take.signal = Signal::mono(shift_pitch(&take.signal.0[0], &pitches(take), shifts, &[0.0]));
    for (frame, shift) in take.frames.iter_mut().zip(shifts).filter(|(it, _)| it.is_voiced()) {
        frame.pitch += shift;
    }
}

/// The sung melody, quantised to its scale and transposed by `semitones`.
pub fn melody(take: &Take, semitones: f32) -> Vec<Note> {
    let targets = targets(take);
    let scale = Scale::fitted_to(&targets);
    let degree = |(frame, &target): (usize, &f32)| {
        (frame, take.frames[frame].is_voiced().then(|| scale.degree(target)))
    };
    let degrees: Vec<_> = targets.iter().enumerate().map(degree).collect();
    let note = |run: &[(usize, Option<i32>)]| {
        let [onset, offset] = [0, run.len()].map(|it| (run[0].0 + it) as f32 / FRAMES_PER_SECOND);
        Some(Note { onset, offset, pitch: scale.pitch(run[0].1?) + semitones })
    };
    degrees.chunk_by(|a, b| a.1 == b.1).filter(|run| run.len() >= 4).filter_map(note).collect()
}

/// Transposes the voice and keeps its formants.
pub fn transpose(take: &mut Take, semitones: f32) {
    retune(take, &vec![semitones; take.frames.len()]);
    take.notes.iter_mut().flatten().for_each(|note| note.pitch += semitones);
}

/// Hard pitch correction.
pub fn correct_pitch(take: &mut Take) {
    let targets = targets(take);
    let scale = Scale::fitted_to(&targets);
    let shift = |(pitch, target): (f32, f32)| {
        let target = if (pitch - target).abs() < 1.2 { target } else { pitch };
        if pitch > 0.0 { scale.pitch(scale.degree(target)) - pitch } else { 0.0 }
    };
    let shifts: Vec<f32> = pitches(take).into_iter().zip(targets).map(shift).collect();
    retune(take, &shifts);
    take.notes.iter_mut().flatten().for_each(|it| it.pitch = scale.pitch(scale.degree(it.pitch)));
}

/// A mono voice with the pitch analysis that is needed to make doubles and harmonies of it.
pub struct Lead {
    take: Take,
    pitches: Vec<f32>,
    targets: Vec<f32>,
    scale: Scale,
    /// The intervals that have been added, in degrees of the scale.
    harmonies: Vec<i32>,
}

impl Lead {
    pub fn new(take: &Take) -> Self {
        let targets = targets(take);
        let scale = Scale::fitted_to(&targets);
        Self { take: take.clone(), pitches: pitches(take), targets, scale, harmonies: Vec::new() }
    }

    /// A copy of the lead, `degrees` scale degrees higher. `looseness` scales its random timing and
    /// pitch errors: 1 is a well-sung double, and 0 is none.
    pub fn harmony(&self, degrees: i32, looseness: f32, rng: &mut Rng) -> Take {
        self.harmony_with(degrees, looseness, 0.0, rng)
    }

    /// The pitch of a scale degree, in the octave that is nearest to the pitch `centre`.
    pub fn near(&self, degree: i32, centre: f32) -> f32 {
        let pitch = self.scale.pitch(degree);
        pitch + 12.0 * ((centre - pitch) / 12.0).round()
    }

    /// Like [`Self::harmony`], with the formants shifted up by `formants` semitones.
    pub fn harmony_with(&self, degrees: i32, looseness: f32, formants: f32, rng: &mut Rng) -> Take {
        let Self { take: lead, pitches, targets, scale, .. } = self;
        let count = pitches.len();
        let (detune, lag) = (looseness * rng.within(0.1), rng.within(0.02));
        let shift = |(&target, drift): (&f32, f32)| {
            scale.interval(target, degrees) + detune + 0.2 * looseness * drift
        };
        let shifts: Vec<f32> = targets.iter().zip(rng.drift(count, 8)).map(shift).collect();
        let delays: Vec<f32> =
            rng.drift(count, 20).iter().map(|it| looseness * (lag + 0.025 * it)).collect();
        let sung = shift_with_formants(&lead.signal.0[0], pitches, &shifts, &delays, formants);
        let mut voice = Take { bandwidth: lead.bandwidth, ..Take::of(Signal::mono(sung), "") };
        let bells = [rng.log_between(400.0, 1500.0), rng.log_between(1500.0, 6000.0)];
        equalise(&mut voice.signal, &bells.map(|hertz| Biquad::bell(hertz, 1.2, rng.within(5.0))));
        for (index, frame) in voice.frames.iter_mut().enumerate() {
            let source = index as f32 - delays[index] * FRAMES_PER_SECOND;
            *frame = frame_at(&lead.frames, source);
            let shift = shifts[(source.round() as usize).min(count - 1)];
            frame.pitch += if frame.is_voiced() { shift } else { 0.0 };
        }
        let late = |time: f32| time + delays[((time * FRAMES_PER_SECOND) as usize).min(count - 1)];
        let moved = |note: &Note| {
            let pitch = note.pitch + scale.interval(note.pitch, degrees) + detune;
            Note { onset: late(note.onset), offset: late(note.offset), pitch }
        };
        voice.notes = lead.notes.as_ref().map(|notes| notes.iter().map(moved).collect());
        voice
    }

    /// Adds the labels of a [`Self::harmony`] to `take`, unless its interval is 0 or a repeat.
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
        let mut voice = lead.harmony(degrees, 1.0, rng);
        if joined.len() < count {
            voice.mute(if joined.start > 0 { 0..joined.start } else { joined.end..count });
        }
        let level = if degrees == 0 { rng.between(-10.0, -1.0) } else { rng.between(-12.0, -3.0) };
        take.signal.add_panned(&voice.signal.0[0], gain_of(level), side * spread);
        side = -side;
        lead.label(take, &voice, degrees);
    }
    take.forget_lead();
}
