//! A random tune, as curves of pitch and level.

use std::f32::consts::TAU;

use crate::dsp::{major_scale, smoothstep};
use crate::example::{Frame, Note};
use crate::rng::Rng;
use crate::{FRAMES_PER_SECOND, HOP, SAMPLES_PER_SECOND};

/// Samples from one point of the curves to the next.
pub const STEP: usize = 32;
const STEP_SECONDS: f32 = STEP as f32 / SAMPLES_PER_SECOND;

pub struct Melody {
    pub notes: Vec<Note>,
    pub pitches: Vec<f32>,
    /// From 0 to about 1.
    pub levels: Vec<f32>,
    /// The index of the note that sounds, or else comes next.
    pub note_indices: Vec<usize>,
}

fn compose(seconds: f32, lowest: f32, rng: &mut Rng) -> Vec<Note> {
    let (beat, mut degree) = (rng.between(0.16, 0.4), rng.below(8));
    let (mut notes, mut onset) = (Vec::new(), rng.between(0.0, 0.5));
    loop {
        let next = onset + beat * rng.pick(&[1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 6.0]);
        let pitch = lowest + major_scale(degree as i32) as f32;
        let last_degree = degree;
        degree = degree.saturating_add_signed(rng.pick(&[-3, -2, -1, -1, 0, 1, 1, 2, 3])).min(7);
        let is_detached = degree == last_degree || rng.chance(0.5);
        notes.push(Note { onset, offset: next - if is_detached { 0.07 } else { 0.0 }, pitch });
        if onset > seconds {
            return notes;
        }
        onset = next + if rng.chance(0.15) { rng.between(0.2, 1.0) } else { 0.0 };
    }
}

impl Melody {
    /// A tune within the octave above the pitch `lowest`.
    pub fn new(frames: usize, lowest: f32, rng: &mut Rng) -> Self {
        Self::of(compose(frames as f32 / FRAMES_PER_SECOND, lowest, rng), frames, rng)
    }

    /// Notes of several seconds within the octave above `lowest`, as someone practising holds them.
    pub fn held(frames: usize, lowest: f32, rng: &mut Rng) -> Self {
        const SLOWER: f32 = 6.0;
        let notes = compose(frames as f32 / FRAMES_PER_SECOND / SLOWER, lowest, rng);
        let start = 0.9 * notes[0].onset;
        let stretch = |time: f32| SLOWER * (time - start);
        let slow =
            |note: Note| Note { onset: stretch(note.onset), offset: stretch(note.offset), ..note };
        Self::of(notes.into_iter().map(slow).collect(), frames, rng)
    }

    /// One legato run up and down the scale, within the octave above `lowest`.
    pub(crate) fn run(frames: usize, lowest: f32, rng: &mut Rng) -> Self {
        let (beat, start) = (rng.log_between(0.12, 1.0), rng.between(0.0, 0.5));
        let (mut degree, mut direction) = (rng.below(8) as i32, 1);
        let note = |index: usize| {
            if !(0..8).contains(&(degree + direction)) || (degree % 7 != 0 && rng.chance(0.2)) {
                direction = -direction;
            }
            degree += direction;
            let [onset, offset] = [index, index + 1].map(|beats| start + beat * beats as f32);
            Note { onset, offset, pitch: lowest + major_scale(degree) as f32 }
        };
        let count = (frames as f32 / FRAMES_PER_SECOND / beat) as usize + 1;
        Self::of((0..count).map(note).collect(), frames, rng)
    }

    /// A performance of `notes`, of which there must be at least one, in order.
    pub fn of(notes: Vec<Note>, frames: usize, rng: &mut Rng) -> Self {
        let steps = frames * HOP / STEP;
        let liveliness = if rng.chance(0.3) { 0.0 } else { rng.between(0.3, 1.0) };
        let (depth, rate) = (liveliness * rng.between(0.0, 0.8), rng.between(4.5, 6.8));
        let [wander, jitter, swell] = [250, 25, 400].map(|period| rng.drift(steps, period));
        let glide = STEP_SECONDS / rng.between(0.008, 0.025);
        let (mut pitches, mut levels, mut note_indices) = (Vec::new(), Vec::new(), Vec::new());
        let (mut index, mut centre, mut gate) = (0, notes[0].pitch, 0.0);
        let mut inner = centre;
        for step in 0..steps {
            let time = step as f32 * STEP_SECONDS;
            // The voice sets out for a note a little early, so as to be halfway at its onset.
            index += usize::from(time + 0.015 >= notes[index].offset && index + 1 < notes.len());
            let note = notes[index];
            inner += (note.pitch - inner) * glide;
            centre += (inner - centre) * glide;
            let is_on = (note.onset..note.offset).contains(&(time + 0.015));
            gate = (gate + if is_on { STEP_SECONDS } else { -STEP_SECONDS } / 0.03).clamp(0.0, 1.0);
            let vibrato = depth * smoothstep((time - note.onset) / 0.4) * (TAU * rate * time).sin();
            pitches
                .push(centre + vibrato + liveliness * (0.15 * wander[step] + 0.06 * jitter[step]));
            levels.push(smoothstep(gate) * (1.0 + 0.35 * swell[step]));
            note_indices.push(index);
        }
        Self { notes, pitches, levels, note_indices }
    }

    /// Makes some notes start a semitone or a tone low, and rise as a bent string does.
    pub(crate) fn add_bends(&mut self, rng: &mut Rng) {
        let mut bend = |_| (rng.pick(&[0.0, 0.0, 0.0, 1.0, 2.0]), rng.between(0.08, 0.35));
        let bends: Vec<(f32, f32)> = (0..self.notes.len()).map(&mut bend).collect();
        for (step, (pitch, &index)) in self.pitches.iter_mut().zip(&self.note_indices).enumerate() {
            let (depth, seconds) = bends[index];
            let age = step as f32 * STEP_SECONDS - self.notes[index].onset;
            *pitch -= depth * (1.0 - smoothstep(age / seconds));
        }
    }

    pub fn frames(&self) -> Vec<Frame> {
        let points = self.pitches.iter().zip(&self.levels).step_by(HOP / STEP);
        points.map(|(&pitch, &level)| Frame::exact(if level > 0.2 { pitch } else { 0.0 })).collect()
    }
}
