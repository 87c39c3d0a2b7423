//! The curve and the notes of the last twenty minutes, on the host's timeline.

mod meter;
mod tape;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;

pub use meter::{Beat, Meter, TempoMap};
pub use tape::{Note, Point, Tape};

/// While the host is stopped, the roll waits once nobody has sung for this many seconds.
const LONGEST_REST: f64 = 1.5;
/// Singing takes the roll off the timeline after a rest this long, so an echo does not, and once
/// it has lasted this long, so a slip does not.
const REST_BEFORE_LEAVING: f64 = 0.5;
const SINGING_BEFORE_LEAVING: f64 = 0.2;

/// A note's judgement comes within this many seconds of its end, or it was only a slip.
const LONGEST_JUDGEMENT: f64 = 1.0;
/// Less than this many seconds of a guess, left over by a judgement, is no note.
const SHORTEST_GUESS: f64 = 0.06;
/// Longer than a cycle of vibrato, in seconds.
const SETTLING: f64 = 0.2;
const PASSES_KEPT: usize = 64;

/// From the worker, in seconds. The times of notes count from the newest point.
#[derive(Clone, Debug)]
pub enum Report {
    /// It has a position while the host plays. Points come `step` apart.
    Point {
        position: Option<f64>,
        step: f64,
        pitch: Option<f32>,
        confidence: f32,
    },
    /// The engine begins afresh, and no guess that is left will be judged.
    NewStream,
    /// A first guess at a note, which has no end yet.
    Began {
        id: u64,
        note: Note,
    },
    Ended {
        id: u64,
        end: f64,
    },
    /// A note as it is with hindsight. It takes the place of the guesses up to its end.
    Judged(Note),
}

/// From the callback.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    pub playing: bool,
    /// Where on the timeline the sound that leaves the plugin belongs.
    pub heard: Option<f64>,
    pub meter: Option<Meter>,
    /// Of vocals and accompaniment.
    pub peaks: [f32; 2],
}

/// Which time axis a curve lies on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Axis {
    /// The host's timeline.
    #[default]
    Song,
    /// A clock of our own, for what is sung while the host is stopped.
    Free,
}

/// An unbroken run of points: a span of the stream, and where that lies on an axis.
struct Pass {
    span: Range<f64>,
    axis: Axis,
    shift: f64,
}

impl Pass {
    /// The part of a note of the stream that belongs to this pass, on its axis.
    fn part(&self, note: &Note) -> Option<Note> {
        let (start, end) = (note.span.start.max(self.span.start), note.span.end.min(self.span.end));
        (end - start > 1e-3).then_some(Note { span: start + self.shift..end + self.shift, ..*note })
    }
}

#[derive(Default)]
pub struct History {
    tapes: [Tape; 2],
    pub tempo: TempoMap,
    /// The axis on which something last happened.
    pub axis: Axis,
    pub now: Now,
    /// Counts the callback's updates, so that the editor can tell when they stop.
    pub updates: u64,
    /// The pitch that is being sung.
    pub pitch: Option<f32>,
    /// The highest peaks since the editor last took them.
    pub peaks: [f32; 2],
    /// The newest point's time in the stream, which goes on whatever the transport does.
    stream: f64,
    /// The latest last. A note may be judged after its pass is over.
    passes: VecDeque<Pass>,
    /// Notes of the stream that have not been judged yet, by id.
    guesses: Vec<(u64, Note)>,
    free_clock: f64,
    /// How long the present rest or singing has lasted, while the host is stopped.
    rest: f64,
    singing: f64,
    has_rested: bool,
}

impl History {
    pub fn observe(&mut self, now: Now) {
        if let Some(meter) = now.meter {
            self.tempo.observe(meter);
        }
        if now.playing {
            self.axis = Axis::Song;
        }
        self.peaks = [0, 1].map(|stem| self.peaks[stem].max(now.peaks[stem]));
        (self.now, self.updates) = (now, self.updates + 1);
    }

    pub fn record(&mut self, report: Report) {
        let stream = self.stream;
        let in_stream =
            |note: Note| Note { span: stream + note.span.start..stream + note.span.end, ..note };
        match report {
            Report::Point { position, step, pitch, confidence } => {
                (self.stream, self.pitch) = (stream + step, pitch);
                self.guesses.retain(|(_, guess)| guess.span.end > stream - LONGEST_JUDGEMENT);
                self.settle_guess(pitch, step);
                if let Some((axis, seconds)) = self.place(position, step, pitch.is_some()) {
                    self.write(axis, Point { seconds, pitch, confidence }, step);
                }
            }
            Report::NewStream => self.guesses.clear(),
            Report::Began { id, note } => self.guesses.push((id, in_stream(note))),
            Report::Ended { id, end } => {
                for (_, guess) in self.guesses.iter_mut().filter(|(other, _)| *other == id) {
                    guess.span.end = guess.span.end.min(stream + end);
                }
            }
            Report::Judged(note) => {
                let note = in_stream(note);
                let same_voice = |guess: &Note| {
                    guess.lead == note.lead && (note.lead || (guess.pitch - note.pitch).abs() < 1.0)
                };
                for (_, guess) in self.guesses.iter_mut().filter(|(_, guess)| same_voice(guess)) {
                    guess.span.start = guess.span.start.max(note.span.end);
                }
                self.guesses
                    .retain(|(_, guess)| guess.span.end - guess.span.start > SHORTEST_GUESS);
                for pass in &self.passes {
                    pass.part(&note)
                        .into_iter()
                        .for_each(|part| self.tapes[pass.axis as usize].add(part));
                }
            }
        }
    }

    /// The lead's note moves to where the singer settles: its first pitch may be that of a scoop.
    fn settle_guess(&mut self, pitch: Option<f32>, step: f64) {
        let is_sung = |guess: &&mut Note| guess.lead && guess.span.end == f64::INFINITY;
        let sung = self.guesses.iter_mut().map(|(_, guess)| guess).find(is_sung);
        if let Some((guess, pitch)) = sung.zip(pitch) {
            guess.pitch += (pitch - guess.pitch) * (step / SETTLING).min(1.0) as f32;
        }
    }

    fn place(&mut self, position: Option<f64>, step: f64, sung: bool) -> Option<(Axis, f64)> {
        if let Some(seconds) = position {
            (self.rest, self.singing, self.has_rested) = (0.0, 0.0, false);
            return Some((Axis::Song, seconds));
        }
        (self.rest, self.singing) =
            if sung { (0.0, self.singing + step) } else { (self.rest + step, 0.0) };
        self.has_rested |= self.rest >= REST_BEFORE_LEAVING;
        let may_leave = self.has_rested || self.tape(Axis::Song).extent().is_none();
        if may_leave && self.singing >= SINGING_BEFORE_LEAVING && !self.now.playing {
            self.axis = Axis::Free;
        }
        (self.rest <= LONGEST_REST).then(|| {
            self.free_clock += step;
            (Axis::Free, self.free_clock)
        })
    }

    fn write(&mut self, axis: Axis, point: Point, step: f64) {
        let (shift, half) = (point.seconds - self.stream, 0.5 * step);
        let goes_on =
            |pass: &mut Pass| pass.axis == axis && (pass.shift - shift).abs() < 0.1 * step;
        let start =
            self.passes.pop_back_if(goes_on).map_or(self.stream - half, |pass| pass.span.start);
        if self.passes.len() == PASSES_KEPT {
            self.passes.pop_front();
        }
        self.passes.push_back(Pass { span: start..self.stream + half, axis, shift });
        self.tapes[axis as usize].write(point, step);
    }

    pub fn tape(&self, axis: Axis) -> &Tape {
        &self.tapes[axis as usize]
    }

    /// The notes within `span`, those that are still being sung included.
    pub fn notes(&self, axis: Axis, span: Range<f64>) -> Vec<Note> {
        let passes = self.passes.iter().filter(|pass| pass.axis == axis);
        let guesses =
            passes.flat_map(|pass| self.guesses.iter().filter_map(|(_, guess)| pass.part(guess)));
        self.tape(axis).notes(span).cloned().chain(guesses).collect()
    }

    /// Where the playhead is on `axis`.
    pub fn playhead(&self, axis: Axis) -> f64 {
        match axis {
            Axis::Song => self.now.heard.unwrap_or(0.0),
            Axis::Free => self.free_clock,
        }
    }

    /// Whether the free axis is running.
    pub fn is_listening(&self) -> bool {
        !self.now.playing && self.rest <= LONGEST_REST
    }

    /// Shows the timeline again, until singing next follows a rest.
    pub fn return_to_song(&mut self) {
        (self.axis, self.has_rested) = (Axis::Song, false);
    }

    /// Forgets all curves and notes.
    pub fn clear(&mut self) {
        (self.tapes, self.passes, self.free_clock) = Default::default();
        self.axis = Axis::Song;
    }
}
