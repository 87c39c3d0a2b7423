//! The piano roll.

mod curve;
mod grid;
pub(crate) mod locator;
mod notes;
pub(crate) mod overview;
pub(crate) mod pointer;
mod view;

use descant_engine::pitch_to_hertz;
use descant_notes::Point;
use egui::{
    Align2, Label, Painter, Pos2, Rect, Response, RichText, Stroke, Tooltip, Ui, pos2, vec2,
};

use crate::score::{Score, Take};
use crate::selection::Selection;
use crate::theme;
pub use grid::clock;
pub(crate) use grid::moment;
pub(crate) use notes::colour;
use view::KEYBOARD_WIDTH;
pub use view::{Plot, Tool, View};

const RULER_HEIGHT: f32 = 20.0;
const HINT: &str = "Play a song through Descant, and the singer's pitch appears here.\n\
                    Drag to scroll, Ctrl + wheel to zoom, double-click to follow again.";

/// The part of `whole` that the keyboard and the ruler leave.
pub(crate) fn inner(whole: Rect) -> Rect {
    Rect::from_min_max(whole.min + vec2(KEYBOARD_WIDTH, RULER_HEIGHT), whole.max)
}

/// One frame of the roll.
pub(crate) struct Roll<'a> {
    pub score: &'a Score,
    pub selection: &'a Selection,
    /// The points in view: our own, and those of each of `takes`.
    pub points: &'a [Point],
    pub other_points: &'a [Vec<Point>],
    pub takes: &'a [Take],
    /// The pitch that is being sung.
    pub sung: Option<f32>,
}

impl Roll<'_> {
    /// The pitches that the view should have room for.
    pub fn pitches(&self, plot: &Plot) -> Vec<f32> {
        let points = self.points.iter().chain(self.other_points.iter().flatten());
        let notes = self.score.notes.iter().filter(|note| plot.times.contains(&note.span.start));
        let sung = points.filter_map(|point| Some(point.pitch? - self.score.controls.reference));
        sung.chain(notes.map(|note| note.key.into())).collect()
    }

    pub fn draw(&self, ui: &Ui, plot: &Plot, playhead: f64) {
        let (rect, painter) = (plot.rect, ui.painter_at(plot.rect));
        let (tonality, reference) = (self.score.controls.tonality, self.score.controls.reference);
        let ruler = Rect::from_x_y_ranges(rect.x_range(), rect.top() - RULER_HEIGHT..=rect.top());
        let keyboard =
            Rect::from_x_y_ranges(rect.left() - KEYBOARD_WIDTH..=rect.left(), rect.y_range());
        let key = self.sung.map(|pitch| (pitch - reference).round() as i32);
        grid::rows(&painter, plot, tonality);
        grid::ruler(ui.painter(), plot, ruler, &grid::ticks(plot, &self.score.tempo));
        grid::keyboard(ui.painter(), plot, keyboard, tonality, key);
        let curves = || {
            for (take, points) in self.takes.iter().zip(self.other_points) {
                curve::other(&painter, plot, points, reference, take.number);
            }
            curve::own(&painter, plot, self.points, reference);
        };
        // Zoomed far out, the curves would hide the notes.
        if curve::is_in_columns(plot) {
            curves();
            notes::bars(&painter, plot, self.score, self.selection);
        } else {
            notes::bars(&painter, plot, self.score, self.selection);
            curves();
            notes::labels(&painter, plot, self.score, self.takes);
        }
        painter.vline(
            plot.x(playhead),
            rect.y_range(),
            Stroke::new(1.0, theme::TEXT.gamma_multiply(0.7)),
        );
        if let Some(pitch) = self.sung.map(|pitch| pitch - reference) {
            painter.circle_filled(
                plot.at(playhead, pitch),
                4.0,
                theme::tuning(tonality.deviation(pitch)),
            );
        }
        legend(&painter, rect, self.takes);
    }

    /// Gives the values under the pointer.
    pub fn tooltip(&self, ui: &Ui, plot: &Plot, response: &Response) {
        let Some(pointer) = response.hover_pos().filter(|_| !response.dragged()) else { return };
        let painter = ui.painter_at(plot.rect);
        let mut lines = vec![moment(plot.seconds(pointer.x), &self.score.tempo)];
        lines.extend(self.probe(&painter, plot, self.points, pointer));
        for (take, points) in self.takes.iter().zip(self.other_points) {
            let words = self.probe(&painter, plot, points, pointer);
            lines.extend(words.map(|words| format!("{}: {words}", take.name)));
        }
        if let Some((note, _)) = pointer::note_at(plot, self.score, pointer) {
            lines.push(format!("The whole note: {}", self.score.describe(&note.sung)));
            let differs = |take: &Take| {
                Some(format!("{} against it: {}", take.name, take.difference(&note.sung)?))
            };
            lines.extend(self.takes.iter().filter_map(differs));
        }
        let tooltip = Tooltip::for_widget(response).at_pointer().gap(14.0);
        tooltip.show(|ui| ui.add(Label::new(lines.join("\n")).extend()));
    }

    /// Rings the sung point nearest in time to the pointer, and gives its values.
    fn probe(
        &self,
        painter: &Painter,
        plot: &Plot,
        points: &[Point],
        pointer: Pos2,
    ) -> Option<String> {
        let distance = |point: &Point| (plot.x(point.seconds) - pointer.x).abs();
        let reach = (0.02 * plot.points_per_second() as f32).max(3.0);
        let near = points.iter().filter(|point| point.pitch.is_some() && distance(point) <= reach);
        let point = near.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let (pitch, hertz) =
            (point.pitch? - self.score.controls.reference, pitch_to_hertz(point.pitch?));
        painter.circle_stroke(plot.at(point.seconds, pitch), 5.0, Stroke::new(1.5, theme::TEXT));
        let (note, sure) = (self.score.controls.tonality.describe(pitch), 100.0 * point.confidence);
        Some(format!("{note} · {hertz:.1} Hz · {sure:.0} % sure"))
    }
}

pub(crate) fn hint(ui: &mut Ui, roll: Rect) {
    let hint = Rect::from_center_size(roll.center(), vec2(470.0, 64.0));
    ui.painter_at(roll).rect_filled(hint, 6.0, theme::WELL);
    ui.put(hint, Label::new(RichText::new(HINT).size(14.0)));
}

fn legend(painter: &Painter, rect: Rect, takes: &[Take]) {
    for (index, take) in takes.iter().enumerate() {
        let start = rect.left_top() + vec2(10.0, 14.0 + 17.0 * index as f32);
        curve::dashed(painter, &[start, start + vec2(24.0, 0.0)], take.number);
        let (place, colour) = (pos2(start.x + 30.0, start.y), theme::instance(take.number).0);
        painter.text(place, Align2::LEFT_CENTER, &take.name, theme::small(), colour);
    }
}
