//! Passes the engine's pitch and notes on: to MIDI out, and to the history.

use descant_engine::NoteEvent;

use super::Worker;
use crate::history::{Note, Report};
use crate::stream::Cue;

impl Worker {
    pub(super) fn cue(&mut self) {
        let notes = self.output.events.iter().filter_map(|event| match *event {
            NoteEvent::On { id, time, pitch, velocity, lead, .. } => {
                Some((time, Cue::On { id, pitch, velocity, lead }))
            }
            NoteEvent::Off { id, time, .. } => Some((time, Cue::Off { id })),
            _ => None,
        });
        let bends = self.output.pitch.iter();
        let bends = bends.filter_map(|point| Some((point.time, Cue::Pitch(point.pitch()?))));
        let mut cues: Vec<_> = notes.chain(bends).collect();
        if self.output.pitch.len() > 1 {
            cues.sort_by_key(|(time, _)| *time);
        }
        for (time, cue) in cues {
            // What was decided after its time is due with the first vocals that are sure to come.
            let _ = self.stream.cues.push(((self.origin + time).max(self.delivered), cue));
        }
    }

    pub(super) fn report(&mut self) {
        let rate = self.setup.rate;
        let step = self.separators[self.lane].hop() as f64 / rate;
        let send = |report| self.reports.send(report).unwrap_or(());
        for point in &self.output.pitch {
            let time = self.origin + point.time;
            while self.positions.get(1).is_some_and(|(from, _)| *from <= time) {
                self.positions.pop_front();
            }
            let position = self
                .positions
                .front()
                .and_then(|&(from, position)| Some(position? + (time as f64 - from as f64) / rate));
            let (pitch, confidence) = (point.pitch(), point.confidence);
            send(Report::Point { position, step, pitch, confidence });
        }
        self.newest_point = self.output.pitch.last().map_or(self.newest_point, |point| point.time);
        let after = |time: u64| (time as f64 - self.newest_point as f64) / rate;
        for event in &self.output.events {
            match *event {
                NoteEvent::On { id, time, pitch, velocity, lead, .. } => {
                    let note = Note { span: after(time)..f64::INFINITY, pitch, velocity, lead };
                    send(Report::Began { id, note });
                }
                NoteEvent::Off { id, time, .. } => send(Report::Ended { id, end: after(time) }),
                _ => {}
            }
        }
        for &descant_engine::Note { onset, offset, pitch, velocity, lead, .. } in &self.output.notes
        {
            send(Report::Judged(Note { span: after(onset)..after(offset), pitch, velocity, lead }));
        }
    }
}
