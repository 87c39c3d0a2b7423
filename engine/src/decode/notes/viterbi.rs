//! A fixed-lag Viterbi search for the cheapest division of the frames into notes and rests.
//!
//! A state is a note's pitch and its age. Any note may follow any other, so each frame needs only
//! one backpointer: to the cheapest segment that ends with it.

use std::collections::VecDeque;

use crate::model::contract::{KEYS, LOWEST_KEY};

/// A frame is decided this many frames after it was pushed.
pub(super) const LAG: usize = 24;
/// The fewest frames of a note.
pub(super) const SHORTEST: usize = 4;
/// Ages are told apart up to this many frames.
const AGES: usize = 10;
const STEPS_PER_SEMITONE: usize = 3;
const PITCHES: usize = KEYS * STEPS_PER_SEMITONE;
/// A frame this many semitones from its note costs half as much as one that is far off.
const SCALE: f32 = 0.58;
/// The weight of a note's first frame. It grows with age, because singers scoop into their notes.
const FIRST_WEIGHT: f32 = 0.32;
const UNREACHED: f32 = 1e9;

/// What one frame adds to a path.
pub(super) struct Costs {
    /// The frame's pitch, and the cost of a note that is far from it.
    pub pitch: f32,
    pub weight: f32,
    /// For a note that starts here, for any note that goes through here, and for a rest.
    pub start: f32,
    pub note: f32,
    pub rest: f32,
}

/// A note, or one frame of a rest.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// Its first frame, counted from the first push.
    pub start: i64,
    pub pitch: Option<f32>,
}

pub(super) struct Viterbi {
    /// For each age and pitch, relative to the cheapest path whose last segment has ended.
    costs: Box<[[f32; PITCHES]; AGES]>,
    /// The first frames of the notes of the highest age.
    starts: [i64; PITCHES],
    /// The backpointers of the latest frames, oldest first.
    ends: VecDeque<Segment>,
    /// The newest frame.
    frame: i64,
}

fn pitch_of(index: usize) -> f32 {
    LOWEST_KEY as f32 + index as f32 / STEPS_PER_SEMITONE as f32
}

impl Viterbi {
    pub fn new() -> Self {
        let ends = (-1 - LAG as i64..0).map(|start| Segment { start, pitch: None }).collect();
        Self {
            costs: Box::new([[UNREACHED; PITCHES]; AGES]),
            starts: [0; PITCHES],
            ends,
            frame: -1,
        }
    }

    /// Takes the next frame. Returns the frame that is now decided, and the segment that it lies in.
    pub fn push(&mut self, frame: &Costs) -> (i64, Segment) {
        self.advance(frame);
        let rest = (frame.rest, Segment { start: self.frame, pitch: None });
        let (lowest, ended) = self.cheapest(SHORTEST - 1, rest);
        let (_, mut segment) = self.cheapest(0, rest);
        self.costs.as_flattened_mut().iter_mut().for_each(|cost| *cost -= lowest);
        self.ends.pop_front();
        self.ends.push_back(ended);

        let decided = self.frame - LAG as i64;
        while segment.start > decided {
            segment = self.ends[(segment.start - 1 - decided) as usize];
        }
        (decided, segment)
    }

    fn advance(&mut self, frame: &Costs) {
        self.frame += 1;
        let [.., ageing, oldest] = &mut *self.costs;
        for ((ageing, oldest), start) in ageing.iter_mut().zip(oldest).zip(&mut self.starts) {
            if *ageing < *oldest {
                *start = self.frame - (AGES as i64 - 1);
            }
            *ageing = ageing.min(*oldest);
        }
        self.costs.copy_within(..AGES - 1, 1);
        self.costs[0].fill(frame.start);

        // The Geman-McClure loss, which levels off, so that an octave error costs no more than a slip.
        let losses: [f32; PITCHES] = std::array::from_fn(|index| {
            let square = (pitch_of(index) - frame.pitch).powi(2);
            frame.weight * square / (square + SCALE * SCALE)
        });
        for (age, costs) in self.costs.iter_mut().enumerate() {
            let growth = if age == AGES - 1 { 1.0 } else { age as f32 / AGES as f32 };
            let weight = FIRST_WEIGHT + (1.0 - FIRST_WEIGHT) * growth;
            costs
                .iter_mut()
                .zip(losses)
                .for_each(|(cost, loss)| *cost += weight * loss + frame.note);
        }
    }

    /// The cheapest of `rest` and the notes of at least the age `youngest`.
    fn cheapest(&self, youngest: usize, rest: (f32, Segment)) -> (f32, Segment) {
        let mut best = rest;
        for (age, costs) in self.costs.iter().enumerate().skip(youngest) {
            for (index, &cost) in costs.iter().enumerate() {
                if cost < best.0 {
                    let start =
                        if age == AGES - 1 { self.starts[index] } else { self.frame - age as i64 };
                    best = (cost, Segment { start, pitch: Some(pitch_of(index)) });
                }
            }
        }
        best
    }
}
