//! The curve and the notes of the last twenty minutes, on the host's timeline.

mod meter;
mod tape;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use meter::{Beat, Meter, TempoMap};
pub use tape::{Note, Point, Tape};

/// While the host is stopped, the roll waits once nobody has sung for this many seconds.
const LONGEST_REST: f64 = 1.5;
/// Singing takes the roll off the timeline after a rest this long, so an echo does not, and once
/// it has lasted this long, so a slip does not.
const REST_BEFORE_LEAVING: f64 = 0.5;
const SINGING_BEFORE_LEAVING: f64 = 0.2;

/// From the worker. Times are seconds, and `ago` counts back from the newest point.
#[derive(Clone, Copy, Debug)]
pub enum Report {
    /// It has a position while the host plays. Points come `step` apart.
    Point {
        position: Option<f64>,
        step: f64,
        pitch: Option<f32>,
        confidence: f32,
    },
    Began {
        id: u64,
        ago: f64,
        pitch: f32,
        velocity: u8,
        lead: bool,
    },
    /// `judged` is the whole note's pitch and velocity; none if it was only a slip.
    Ended {
        id: u64,
        ago: f64,
        judged: Option<(f32, u8)>,
    },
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

/// An unbroken run of points.
#[derive(Clone, Copy)]
struct Pass {
    axis: Axis,
    start: f64,
    /// The newest point's time, and up to where it has replaced what was there.
    newest: f64,
    end: f64,
}

#[derive(Default)]
pub struct History {
    tapes: [Tape; 2],
    pub tempo: TempoMap,
    /// The axis on which something last happened.
    pub axis: Axis,
    pub now: Now,
    /// Counts the callback's news, so that the editor can tell when they stop.
    pub news: u64,
    /// The pitch that is being sung.
    pub pitch: Option<f32>,
    /// The highest peaks since the editor last took them.
    pub peaks: [f32; 2],
    pass: Option<Pass>,
    /// Notes that have not ended, by id.
    open: Vec<(u64, Note)>,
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
        (self.now, self.news) = (now, self.news + 1);
    }

    pub fn record(&mut self, report: Report) {
        match report {
            Report::Point { position, step, pitch, confidence } => {
                self.pitch = pitch;
                if let Some((axis, seconds)) = self.place(position, step, pitch.is_some()) {
                    self.write(axis, Point { seconds, pitch, confidence }, step);
                }
            }
            Report::Began { id, ago, pitch, velocity, lead } => {
                let Some(pass) = self.pass else { return };
                let span = (pass.newest - ago).max(pass.start)..pass.newest;
                self.open.retain(|(other, _)| *other != id);
                self.open.push((id, Note { span, pitch, velocity, lead }));
            }
            Report::Ended { id, ago, judged } => {
                let note = self.open.extract_if(.., |(other, _)| *other == id).next();
                if let (Some((_, note)), Some(pass), Some((pitch, velocity))) =
                    (note, self.pass, judged)
                {
                    let span = note.span.start..(pass.newest - ago).min(pass.end);
                    self.tapes[pass.axis as usize].add(Note { span, pitch, velocity, ..note });
                }
            }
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
        let follows = |pass: &Pass| (0.5..1.5).contains(&((point.seconds - pass.newest) / step));
        let pass = self.pass.filter(|pass| pass.axis == axis && follows(pass));
        let pass = pass.unwrap_or_else(|| {
            // A note that sounds across a jump is one note on either side.
            let start = point.seconds - 0.5 * step;
            for (_, note) in &mut self.open {
                if let Some(pass) = self.pass {
                    self.tapes[pass.axis as usize].add(note.clone());
                }
                note.span.start = start;
            }
            Pass { axis, start, newest: start, end: start }
        });
        self.tapes[axis as usize].write(point, pass.end, step);
        self.open.iter_mut().for_each(|(_, note)| note.span.end = point.seconds);
        self.pass = Some(Pass { newest: point.seconds, end: point.seconds + 0.5 * step, ..pass });
    }

    pub fn tape(&self, axis: Axis) -> &Tape {
        &self.tapes[axis as usize]
    }

    /// The notes within `span`, those that are still being sung included.
    pub fn notes(&self, axis: Axis, span: Range<f64>) -> Vec<Note> {
        let on_axis = self.pass.is_some_and(|pass| pass.axis == axis);
        let open = self.open.iter().filter(|_| on_axis).map(|(_, note)| note);
        self.tape(axis).notes(span).chain(open).cloned().collect()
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
        (self.tapes, self.pass, self.open, self.free_clock) = Default::default();
        self.axis = Axis::Song;
    }
}
