//! Selecting, moving and resizing notes with the pointer.

use descant_notes::Written;
use egui::{CursorIcon, Pos2, Rect, Response, Stroke, StrokeKind, Ui};

use super::notes;
use super::view::Plot;
use crate::history::Track;
use crate::score::Score;
use crate::selection::{SHORTEST, Selection, furthest_back};
use crate::theme;

/// How near to a note's end, in points, a drag resizes it.
const EDGE: f32 = 6.0;
/// A drag to another key moves a note in time only once it strays by this many points.
const SLACK: f32 = 6.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Grip {
    Start,
    Body,
    End,
}

/// A drag that is under way, and where it began.
pub enum Drag {
    Notes { grip: Grip, from: Pos2, before: Vec<Written> },
    Marquee { from: Pos2 },
}

pub fn note_at<'a>(plot: &Plot, score: &'a Score, place: Pos2) -> Option<(&'a Written, Grip)> {
    let distance = |note: &&Written| notes::rect(plot, note).distance_to_pos(place);
    let note = score
        .notes
        .iter()
        .filter(|it| distance(it) < 3.0)
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let rect = notes::rect(plot, note);
    let edge = EDGE.min(rect.width() / 4.0);
    let grip = match (place.x < rect.left() + edge, place.x > rect.right() - edge) {
        (true, _) => Grip::Start,
        (_, true) => Grip::End,
        _ => Grip::Body,
    };
    Some((note, grip))
}

fn dragged(note: &Written, grip: Grip, seconds: f64, semitones: f32) -> Written {
    let (start, end) = (note.span.start, note.span.end);
    let (span, semitones) = match grip {
        Grip::Start => ((start + seconds).min(end - SHORTEST)..end, 0.0),
        Grip::End => (start..(end + seconds).max(start + SHORTEST), 0.0),
        Grip::Body => (start + seconds..end + seconds, semitones),
    };
    Written {
        span,
        key: (f32::from(note.key) + semitones).round().clamp(0.0, 127.0) as u8,
        ..note.clone()
    }
}

pub struct Pointer<'a> {
    pub response: &'a Response,
    pub plot: &'a Plot,
    pub score: &'a Score,
}

impl Pointer<'_> {
    /// A click selects a note, or with Shift or Ctrl adds it to the selection.
    pub fn select(&self, ui: &Ui, selection: &mut Selection) {
        let Some(place) = self.response.interact_pointer_pos().filter(|_| self.response.clicked())
        else {
            return;
        };
        let note = note_at(self.plot, self.score, place).map(|(note, _)| note);
        if ui.input(|input| input.modifiers.shift || input.modifiers.command) {
            note.into_iter().for_each(|note| selection.toggle(note));
        } else {
            selection.set(note);
            selection.cursor = Some(self.plot.seconds(place.x));
        }
    }

    pub fn edit(
        &self,
        ui: &Ui,
        drag: &mut Option<Drag>,
        selection: &mut Selection,
        track: &mut Track,
    ) {
        let Self { response, plot, score } = *self;
        if let Some((_, grip)) = response.hover_pos().and_then(|place| note_at(plot, score, place))
        {
            ui.ctx().set_cursor_icon(if grip == Grip::Body {
                CursorIcon::Grab
            } else {
                CursorIcon::ResizeHorizontal
            });
        }
        if response.double_clicked() {
            selection.split(score, track);
        }
        if let Some(from) =
            ui.input(|it| it.pointer.press_origin()).filter(|_| response.drag_started())
        {
            *drag =
                Some(note_at(plot, score, from).map_or(Drag::Marquee { from }, |(note, grip)| {
                    if !selection.contains(note) {
                        selection.set([note]);
                    }
                    track.edits.begin();
                    Drag::Notes { grip, from, before: selection.notes(score) }
                }));
        }
        match drag.as_ref().zip(response.interact_pointer_pos()) {
            Some((Drag::Notes { grip, from, before }, to)) => {
                let by = to - *from;
                let across = if *grip == Grip::Body && by.x.abs() < SLACK { 0.0 } else { by.x };
                let (seconds, semitones) =
                    (f64::from(across) / plot.points_per_second(), -by.y / plot.row_height());
                let seconds =
                    if *grip == Grip::End { seconds } else { seconds.max(furthest_back(before)) };
                track.edits.replace(
                    before,
                    before.iter().map(|note| dragged(note, *grip, seconds, semitones)),
                );
            }
            Some((Drag::Marquee { from }, to)) => {
                let marquee = Rect::from_two_pos(*from, to);
                selection.set(
                    score.notes.iter().filter(|note| notes::rect(plot, note).intersects(marquee)),
                );
                let (fill, edge) =
                    (theme::TEXT.gamma_multiply(0.08), Stroke::new(1.0, theme::TEXT));
                ui.painter_at(plot.rect).rect(marquee, 0.0, fill, edge, StrokeKind::Inside);
            }
            None => {}
        }
        drag.take_if(|_| !response.dragged());
    }
}
