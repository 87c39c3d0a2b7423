//! Decodes the lead's finished notes, with three quarters of a second of hindsight.
//!
//! `cues` prices each frame, `viterbi` finds the cheapest notes, and this file measures their
//! exact times and pitches.

mod cues;
mod observation;
mod vibrato;
mod viterbi;

use std::collections::VecDeque;
use std::ops::Range;

use super::frame::Frame;
use super::keys::Keys;
use super::sounding::{MAX_FRAMES, Sink, velocity};
use crate::Note;
use cues::CONTEXT;
use observation::Observation;
use viterbi::{LAG, SHORTEST, Viterbi};

/// The seconds between frames that the cues were fitted for.
const STEP: f64 = 0.02;
/// The frames around a boundary in which the onset and the offset head's peaks are looked for.
const ONSET_FRAMES: Range<isize> = -3..3;
const OFFSET_FRAMES: Range<isize> = -7..4;
/// Where the frame that is being decided lies among the recent ones.
const DECIDED: usize = 7;
/// An onset is the lead's if the lead comes to its key within this many frames.
const REACH: usize = 5;
/// A head's peak moves a boundary once its squares sum to more than this.
const PEAK_PRIOR: f64 = 0.01;
/// Frames further than this many semitones from a note hardly count towards its pitch.
const PITCH_SCALE: f32 = 0.65;
/// A note's first frames count less towards its pitch, as they may be a scoop.
const SCOOP_FRAMES: f32 = 8.0;

struct Open {
    first_frame: i64,
    onset: f64,
    /// The search's pitch for it, to a third of a semitone.
    rough_pitch: f32,
    /// The pitch and the weight of each frame.
    frames: Vec<(f32, f32)>,
    power: f32,
    is_voiced: bool,
}

impl Open {
    fn pitch(&self) -> f32 {
        let (mut mass, mut moment) = (1e-9, 0.0);
        for (age, (pitch, weight)) in self.frames.iter().enumerate() {
            let distance = pitch - self.rough_pitch;
            let weight = weight * ((age + 1) as f32 / SCOOP_FRAMES).min(1.0)
                / (1.0 + (distance / PITCH_SCALE).powi(2)).powi(2);
            (mass, moment) = (mass + weight, moment + weight * distance);
        }
        self.rough_pitch + moment / mass
    }
}

pub(super) struct NoteDecoder {
    /// Of a model with a short hop only every `stride`-th frame is used, `step` seconds apart.
    stride: usize,
    step: f64,
    pushed: usize,
    recent: VecDeque<Observation>,
    /// The note heads of the last `REACH` frames.
    keys: VecDeque<Option<Keys>>,
    /// The pitch without vibrato and the weight of the frames that are not yet decided.
    undecided: VecDeque<(f32, f32)>,
    search: Viterbi,
    open: Option<Open>,
    /// The earliest time at which a note may start, and the latest at which it may end.
    bounds: [f64; 2],
}

impl NoteDecoder {
    pub fn new(hop: f64) -> Self {
        let stride = ((STEP / hop).round() as usize).max(1);
        Self {
            stride,
            step: hop * stride as f64,
            pushed: 0,
            recent: vec![Observation::silence(0.0); DECIDED + LAG + CONTEXT + 1].into(),
            keys: vec![None; REACH].into(),
            undecided: vec![(0.0, 0.0); LAG].into(),
            search: Viterbi::new(),
            open: None,
            bounds: [0.0, f64::INFINITY],
        }
    }

    pub fn push(&mut self, frame: &Frame, sink: &mut Sink) {
        if self.pushed.is_multiple_of(self.stride) {
            self.observe(Observation::of(frame), frame.keys, sink);
        }
        self.pushed += 1;
    }

    pub fn finish(&mut self, time: f64, sink: &mut Sink) {
        self.bounds[1] = time;
        for frame in 0..=CONTEXT + LAG {
            self.observe(Observation::silence(time + frame as f64 * self.step), None, sink);
        }
        self.close(time, sink);
    }

    fn observe(&mut self, observation: Observation, keys: Option<Keys>, sink: &mut Sink) {
        self.recent.pop_front();
        self.recent.push_back(observation);
        self.keys.push_back(keys);
        let recent = self.recent.make_contiguous();
        if let Some(keys) = self.keys.pop_front().flatten() {
            let at = recent.len() - 1 - REACH;
            recent[at] = recent[at].without_other_voices(&keys, &recent[at - REACH..]);
        }
        let (costs, flattened) = cues::costs(recent, DECIDED + LAG);
        self.undecided.push_back((flattened, costs.weight));
        let measured = self.undecided.pop_front().unwrap_or_default();
        let (frame, segment) = self.search.push(&costs);
        let Some(rough_pitch) = segment.pitch else {
            if let Some(open) = &self.open {
                // A short note's search leaves out the offset of the note before it.
                let earliest = OFFSET_FRAMES.start.max(2 - open.frames.len() as isize);
                self.close(self.boundary(earliest..OFFSET_FRAMES.end, |it| it.offset), sink);
            }
            return;
        };
        // The search may still move a start by a frame or two after it has been acted on.
        if self.open.as_ref().is_none_or(|open| segment.start >= open.first_frame + SHORTEST as i64)
        {
            let onset = self.boundary(ONSET_FRAMES, |it| it.onset);
            self.close(onset, sink);
            let (onset, frames) = (onset.max(self.bounds[0]), Vec::new());
            let first_frame = frame;
            self.open = Some(Open {
                first_frame,
                onset,
                rough_pitch,
                frames,
                power: 0.0,
                is_voiced: false,
            });
        }
        let (Some(open), here) = (&mut self.open, &self.recent[DECIDED]) else { return };
        (open.rough_pitch, open.power) = (rough_pitch, open.power.max(here.power));
        open.is_voiced |= here.is_voiced;
        if open.frames.len() < MAX_FRAMES {
            open.frames.push(measured);
        }
    }

    /// The time of the boundary before the decided frame: the centroid of a head's peak near it.
    fn boundary(&self, offsets: Range<isize>, head: impl Fn(&Observation) -> f32) -> f64 {
        let (mut mass, mut moment) = (PEAK_PRIOR, -0.5 * PEAK_PRIOR);
        for offset in offsets {
            let weight =
                f64::from(head(&self.recent[DECIDED.saturating_add_signed(offset)])).powi(2);
            (mass, moment) = (mass + weight, moment + weight * offset as f64);
        }
        self.recent[DECIDED].time + self.step * moment / mass
    }

    fn close(&mut self, time: f64, sink: &mut Sink) {
        let end = time.min(self.bounds[1]);
        let counts = |open: &Open| open.is_voiced && end - open.onset >= 3.0 * self.step;
        if let Some(open) = self.open.take().filter(counts) {
            let (onset, offset) = (sink.sample(open.onset), sink.sample(end));
            sink.output.notes.push(Note::new(onset, offset, open.pitch(), velocity(open.power)));
            self.bounds[0] = end;
        }
    }
}
