//! The curve and the notes of the last two hours, on the host's timeline.

#[cfg(test)]
mod tests;
mod track;

use std::collections::VecDeque;
use std::ops::Range;

use descant_notes::{Meter, Note, Point, TempoMap};

use crate::edits::Layer;
pub use track::{ALWAYS, KEPT_SECONDS, Track};
pub(crate) use track::{LONGEST_STEP, WIDEST_LEAP, pitch_between};

/// While the host is stopped, the roll stops scrolling after this many seconds without singing.
const LONGEST_REST: f64 = 1.5;
/// With the host stopped, the roll leaves the timeline only for singing that follows a rest and
/// lasts. So neither an echo of the song nor a brief false pitch takes the song out of view.
const REST_BEFORE_LEAVING: f64 = 0.5;
const SINGING_BEFORE_LEAVING: f64 = 0.2;

/// A provisional note is dropped unless its final version comes within this many seconds.
const LONGEST_DECISION: f64 = 1.0;
/// What a final note leaves of a provisional one is dropped if it has fewer seconds than this.
const SHORTEST_REMAINDER: f64 = 0.06;
/// The time constant, in seconds, of a provisional note's pitch. It is longer than a vibrato cycle.
const SETTLING: f64 = 0.2;
const PASSES_KEPT: usize = 64;

/// What the engine found. Times are in seconds, and those of notes count from the newest point.
#[derive(Clone, Debug)]
pub enum Report {
    /// A point of the curve, `step` after the last. It has a timeline position while the host plays.
    Point {
        position: Option<f64>,
        step: f64,
        pitch: Option<f32>,
        confidence: f32,
    },
    /// The engine restarts, so the provisional notes will get no final version.
    NewStream,
    /// A provisional note, which has no end yet.
    Began {
        id: u64,
        note: Note,
    },
    Ended {
        id: u64,
        end: f64,
    },
    /// A note as decided with hindsight. It replaces the provisional notes up to its end.
    Final(Note),
}

/// The transport's state and the peak levels, as the audio thread last saw them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Update {
    pub playing: bool,
    /// The timeline position of the sound that is being output.
    pub heard: Option<f64>,
    pub meter: Option<Meter>,
    /// The peaks of vocals and accompaniment.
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

/// A run of points without a jump: a span of stream time, and its shift onto an axis.
struct Pass {
    span: Range<f64>,
    axis: Axis,
    shift: f64,
}

impl Pass {
    /// The part of a note that falls within this pass, moved from stream time onto the axis.
    fn part(&self, note: &Note) -> Option<Note> {
        let (start, end) = (note.span.start.max(self.span.start), note.span.end.min(self.span.end));
        (end - start > 1e-3).then_some(Note { span: start + self.shift..end + self.shift, ..*note })
    }
}

#[derive(Default)]
pub struct History {
    tracks: [Track; 2],
    pub tempo: TempoMap,
    /// The axis on which something last happened.
    pub axis: Axis,
    pub now: Update,
    /// Counts the updates, so that the editor can tell when the host stops calling.
    pub updates: u64,
    /// Counts the changes to the singing that is stored. Silence alone is no change.
    pub revision: u64,
    /// The pitch that is being sung.
    pub pitch: Option<f32>,
    /// The highest peaks since the editor last took them.
    pub peaks: [f32; 2],
    /// The newest point's stream time, which runs on whatever the transport does.
    stream: f64,
    /// Oldest first. Old passes are kept because a final note may come after a jump.
    passes: VecDeque<Pass>,
    /// Notes without a final version yet, by id, in stream time.
    provisional: Vec<(u64, Note)>,
    free_clock: f64,
    /// How long the present rest or singing has lasted, while the host is stopped.
    rest: f64,
    singing: f64,
    has_rested: bool,
}

impl History {
    /// For a file, which is kept whole however long it is.
    pub fn unlimited() -> Self {
        let mut history = Self::default();
        history.track_mut(Axis::Song).is_unlimited = true;
        history
    }

    pub fn observe(&mut self, now: Update) {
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
                self.provisional.retain(|(_, open)| open.span.end > stream - LONGEST_DECISION);
                self.follow_singer(pitch, step);
                if let Some((axis, seconds)) = self.place(position, step, pitch.is_some()) {
                    self.write(axis, Point { seconds, pitch, confidence }, step);
                }
            }
            Report::NewStream => self.provisional.clear(),
            Report::Began { id, note } => self.provisional.push((id, in_stream(note))),
            Report::Ended { id, end } => {
                for (_, open) in self.provisional.iter_mut().filter(|(other, _)| *other == id) {
                    open.span.end = open.span.end.min(stream + end);
                }
            }
            Report::Final(note) => {
                let note = in_stream(note);
                let same_voice = |open: &Note| {
                    open.lead == note.lead && (note.lead || (open.pitch - note.pitch).abs() < 1.0)
                };
                for (_, open) in self.provisional.iter_mut().filter(|(_, open)| same_voice(open)) {
                    open.span.start = open.span.start.max(note.span.end);
                }
                self.provisional
                    .retain(|(_, open)| open.span.end - open.span.start > SHORTEST_REMAINDER);
                for pass in &self.passes {
                    if let Some(part) = pass.part(&note) {
                        self.tracks[pass.axis as usize].add(part);
                        self.revision += 1;
                    }
                }
            }
        }
    }

    /// Moves the lead's provisional note towards the sung pitch, as it may have begun with a scoop.
    fn follow_singer(&mut self, pitch: Option<f32>, step: f64) {
        let is_sung = |open: &&mut Note| open.lead && open.span.end == f64::INFINITY;
        let sung = self.provisional.iter_mut().map(|(_, open)| open).find(is_sung);
        if let Some((open, pitch)) = sung.zip(pitch) {
            open.pitch += (pitch - open.pitch) * (step / SETTLING).min(1.0) as f32;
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
        let may_leave = self.has_rested || self.track(Axis::Song).extent().is_none();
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
        self.tracks[axis as usize].write(point, step);
        self.revision += u64::from(point.pitch.is_some());
    }

    /// A copy of the edits on each axis.
    pub fn edits(&self) -> [Layer; 2] {
        self.tracks.each_ref().map(|track| track.edits.layer.clone())
    }

    pub fn track(&self, axis: Axis) -> &Track {
        &self.tracks[axis as usize]
    }

    pub fn track_mut(&mut self, axis: Axis) -> &mut Track {
        &mut self.tracks[axis as usize]
    }

    /// The host's bars and beats, which only its timeline has.
    pub fn tempo_on(&self, axis: Axis) -> TempoMap {
        if axis == Axis::Song { self.tempo.clone() } else { TempoMap::default() }
    }

    /// The notes within `span`, those that are still being sung included.
    pub fn notes(&self, axis: Axis, span: Range<f64>) -> Vec<Note> {
        let passes = self.passes.iter().filter(|pass| pass.axis == axis);
        let provisional =
            passes.flat_map(|pass| self.provisional.iter().filter_map(|(_, open)| pass.part(open)));
        self.track(axis).notes(span).cloned().chain(provisional).collect()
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

    /// Forgets all curves, notes and edits.
    pub fn clear(&mut self) {
        self.replace(Default::default());
    }

    /// Takes a track for each axis in place of its own.
    pub(crate) fn replace(&mut self, mut tracks: [Track; 2]) {
        tracks[Axis::Song as usize].is_unlimited = self.track(Axis::Song).is_unlimited;
        (self.tracks, self.passes) = (tracks, VecDeque::new());
        self.revision += 1;
        self.free_clock = self.track(Axis::Free).extent().map_or(0.0, |extent| extent.end);
        let [song, free] = self.tracks.each_ref().map(Track::has_singing);
        self.axis = if free && !song { Axis::Free } else { Axis::Song };
    }
}
