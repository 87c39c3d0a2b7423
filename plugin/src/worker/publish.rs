//! Passes the engine's pitch and notes on: to MIDI out, and to the history.

use std::collections::VecDeque;
use std::sync::mpsc::Sender;

use descant_editor::history::Report;
use descant_engine::{NoteEvent, Output};
use descant_notes::Note;

use crate::link::NoteMessage;

/// The pitch bend is centred this long after the singing, so that no note's release changes pitch.
pub const REST_SECONDS: f64 = 0.25;

/// What MIDI out is to play, in order, with times in the separator's samples. `rest_in` counts the
/// unvoiced points that are still missing from a rest of `rest_points`.
pub fn note_messages(
    output: &Output,
    rest_points: usize,
    rest_in: &mut usize,
) -> Vec<(u64, NoteMessage)> {
    let notes = output.events.iter().filter_map(|event| match *event {
        NoteEvent::On { id, time, pitch, velocity, lead, .. } => {
            Some((time, NoteMessage::On { id, pitch, velocity, lead }))
        }
        NoteEvent::Off { id, time, .. } => Some((time, NoteMessage::Off { id })),
        _ => None,
    });
    let bends = output.pitch.iter().filter_map(|point| {
        let is_rest = *rest_in == 1;
        *rest_in = if point.pitch().is_some() { rest_points } else { rest_in.saturating_sub(1) };
        let bend = point.pitch().map(NoteMessage::Pitch);
        Some((point.time, bend.or(is_rest.then_some(NoteMessage::Rest))?))
    });
    let mut messages: Vec<_> = notes.chain(bends).collect();
    if output.pitch.len() > 1 {
        messages.sort_by_key(|(time, _)| *time);
    }
    messages
}

/// Sends the curve and the notes to the history, with their places on the host's timeline.
pub struct Reporter {
    reports: Sender<Report>,
    /// From each of these times on, the input is at that place on the timeline.
    pub positions: VecDeque<(u64, Option<f64>)>,
    /// The separator's time of the last point that was reported.
    newest_point: u64,
}

impl Reporter {
    pub fn new(reports: Sender<Report>) -> Self {
        Self { reports, positions: VecDeque::new(), newest_point: 0 }
    }

    pub fn restart(&mut self) {
        self.positions.clear();
        let _ = self.reports.send(Report::NewStream);
    }

    /// `origin` is the link's time of the separator's sample 0.
    pub fn report(&mut self, output: &Output, origin: u64, hop: usize, rate: f64) {
        let step = hop as f64 / rate;
        let send = |report| self.reports.send(report).unwrap_or(());
        for point in &output.pitch {
            let time = origin + point.time;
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
        self.newest_point = output.pitch.last().map_or(self.newest_point, |point| point.time);
        let after = |time: u64| (time as f64 - self.newest_point as f64) / rate;
        for event in &output.events {
            match *event {
                NoteEvent::On { id, time, pitch, velocity, lead, .. } => {
                    let note = Note { span: after(time)..f64::INFINITY, pitch, velocity, lead };
                    send(Report::Began { id, note });
                }
                NoteEvent::Off { id, time, .. } => send(Report::Ended { id, end: after(time) }),
                _ => {}
            }
        }
        for &descant_engine::Note { onset, offset, pitch, velocity, lead, .. } in &output.notes {
            send(Report::Final(Note { span: after(onset)..after(offset), pitch, velocity, lead }));
        }
    }
}
