//! Draws the notes on their keys, coloured by how their centres were sung.

use descant_notes::Written;
use egui::{Align2, Color32, Painter, Rangef, Rect, Stroke, StrokeKind, vec2};

use super::view::Plot;
use crate::score::{Score, Take, Verdict};
use crate::selection::Selection;
use crate::theme;

/// The room, in points, that a note's cents need, and that a difference from another take needs.
const CENTS_WIDTH: f32 = 22.0;
const DIFFERENCE_WIDTH: f32 = 42.0;
const LINE_HEIGHT: f32 = 13.0;

pub fn colour(verdict: Verdict) -> Color32 {
    match verdict {
        Verdict::InTune => theme::IN_TUNE,
        Verdict::Out => theme::OUT_OF_TUNE,
        Verdict::Unjudged => theme::UNJUDGED,
    }
}

pub fn rect(plot: &Plot, note: &Written) -> Rect {
    let key = f32::from(note.key);
    Rect::from_min_max(plot.at(note.span.start, key + 0.45), plot.at(note.span.end, key - 0.45))
}

fn visible<'a>(plot: &Plot, score: &'a Score) -> impl Iterator<Item = &'a Written> {
    let times = plot.times.clone();
    score
        .notes
        .iter()
        .filter(move |note| note.span.start < times.end && times.start < note.span.end)
}

/// The lead's notes are filled, and other voices' hollow.
pub fn bars(painter: &Painter, plot: &Plot, score: &Score, selection: &Selection) {
    for note in visible(plot, score) {
        let (rect, colour) = (rect(plot, note), colour(score.intonation(&note.sung).verdict));
        let is_selected = selection.contains(note);
        if rect.width() < 4.0 {
            let rect = rect.with_max_x(rect.right().max(rect.left() + 1.0));
            painter.rect_filled(rect, 0.0, if is_selected { Color32::WHITE } else { colour });
            continue;
        }
        let fill = theme::WELL.lerp_to_gamma(colour, if note.sung.lead { 0.45 } else { 0.08 });
        painter.rect(rect, 3.0, fill, Stroke::new(1.0, colour), StrokeKind::Inside);
        if note.is_edited {
            painter.circle_filled(rect.left_top() + vec2(4.0, 4.0), 1.8, Color32::WHITE);
        }
        if is_selected {
            painter.rect_stroke(rect, 3.0, Stroke::new(2.0, Color32::WHITE), StrokeKind::Outside);
            if let Some(at) = selection.cursor.filter(|at| note.span.contains(at)) {
                let reach = Rangef::expand(rect.y_range(), 5.0);
                painter.vline(plot.x(at), reach, Stroke::new(1.0, Color32::WHITE));
            }
        }
    }
}

/// Above each note its cents, and under it how each other take differs. A label that would run
/// into the one before it is left out.
pub fn labels(painter: &Painter, plot: &Plot, score: &Score, takes: &[Take]) {
    let mut free_from = f32::MIN;
    for note in visible(plot, score) {
        let (rect, intonation) = (rect(plot, note), score.intonation(&note.sung));
        let least = if intonation.verdict == Verdict::Out { 0.5 } else { 1.0 } * CENTS_WIDTH;
        if rect.width() >= least && intonation.verdict != Verdict::Unjudged {
            let (text, colour) = (format!("{:+}", intonation.cents), colour(intonation.verdict));
            painter.text(
                rect.center_top() - vec2(0.0, 2.0),
                Align2::CENTER_BOTTOM,
                text,
                theme::small(),
                colour,
            );
        }
        if rect.width() < CENTS_WIDTH || rect.center().x < free_from {
            continue;
        }
        let mut place = rect.center_bottom() + vec2(0.0, 4.0);
        for (take, difference) in
            takes.iter().filter_map(|it| Some((it, it.difference(&note.sung)?)))
        {
            for text in
                [format!("{:+} ¢", difference.cents), format!("{:+} ms", difference.milliseconds)]
            {
                painter.text(
                    place,
                    Align2::CENTER_TOP,
                    text,
                    theme::small(),
                    theme::instance(take.number).0,
                );
                place.y += LINE_HEIGHT;
            }
            free_from = rect.center().x + DIFFERENCE_WIDTH;
        }
    }
}
