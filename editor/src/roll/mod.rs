//! The piano roll.

mod curve;
mod grid;
mod view;

use std::ops::Deref;
use std::sync::Arc;

use descant_engine::pitch_to_hertz;
use egui::{Align2, Label, Painter, Pos2, Rect, RichText, Role, Sense, Stroke, Tooltip, Ui};
use egui::{WidgetInfo, pos2, vec2};

use crate::history::{Axis, History, Point};
use crate::theme;
use crate::tonality::Tonality;
pub use view::{Plot, View};

const KEYBOARD_WIDTH: f32 = 52.0;
const RULER_HEIGHT: f32 = 20.0;
const HINT: &str = "Play a song through Descant, and the singer's pitch appears here.\n\
                    Drag to scroll, Ctrl + wheel to zoom, double-click to follow again.";

/// Has a curve to draw, as a plugin instance does.
pub trait Source {
    fn name(&self) -> String;
    /// Counts from 1, and chooses the curve's colour when it is laid over another.
    fn number(&self) -> usize;
    fn history(&self) -> impl Deref<Target = History>;
}

/// One frame of the roll.
pub struct Roll<'a, S> {
    pub own: &'a S,
    pub others: &'a [Arc<S>],
    pub axis: Axis,
    pub tonality: Tonality,
    /// Semitones from 440 Hz to the A4 reference.
    pub reference: f32,
    /// The pitch that is being sung.
    pub sung: Option<f32>,
    pub elapsed: f32,
}

impl<S: Source> Roll<'_, S> {
    /// Says whether the picture is still moving by itself.
    pub fn show(&self, ui: &mut Ui, view: &mut View) -> bool {
        let whole = ui.available_rect_before_wrap();
        let rect = Rect::from_min_max(whole.min + vec2(KEYBOARD_WIDTH, RULER_HEIGHT), whole.max);
        if rect.width() < 10.0 || rect.height() < 10.0 {
            return false;
        }
        let response = ui.allocate_rect(rect, Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Piano roll"));
        view.handle_input(ui, &response);

        // A little beyond the edges, so that the curve runs up to them.
        let times = view.times().start - 0.2..view.times().end + 0.2;
        let copy = |history: &History, axis| -> Vec<Point> {
            history.track(axis).points(times.clone()).copied().collect()
        };
        // Only the timeline is common to instances. One history is locked at a time.
        let others = self.others.iter().filter(|_| self.axis == Axis::Song);
        let others: Vec<_> =
            others.map(|other| (other, copy(&other.history(), Axis::Song))).collect();
        let history = self.own.history();
        let (points, notes) = (copy(&history, self.axis), history.notes(self.axis, times.clone()));
        let tempo = (self.axis == Axis::Song).then_some(&history.tempo);
        let ticks = grid::ticks(&view.plot(rect), tempo);
        let hovered = response.hover_pos().filter(|_| !response.dragged());
        let hovered = hovered.map(|pointer| (pointer, view.plot(rect).seconds(pointer.x)));
        let beat = hovered.zip(tempo).and_then(|((_, seconds), tempo)| tempo.beat_at(seconds));
        let empty = !history.track(self.axis).has_singing();
        drop(history);

        let all = points.iter().chain(others.iter().flat_map(|(_, points)| points));
        let pitches =
            all.filter_map(|point| point.pitch).chain(notes.iter().map(|note| note.pitch));
        let pitches: Vec<_> = pitches.map(|pitch| pitch - self.reference).collect();
        let empty = empty && pitches.is_empty();
        let moving = view.follow_pitches(pitches, self.elapsed);

        let (plot, painter) = (view.plot(rect), ui.painter_at(rect));
        let ruler = Rect::from_x_y_ranges(rect.x_range(), whole.top()..=rect.top());
        let keyboard = Rect::from_x_y_ranges(whole.left()..=rect.left(), rect.y_range());
        let key = self.sung.map(|pitch| (pitch - self.reference).round() as i32);
        grid::rows(&painter, &plot, self.tonality);
        grid::ruler(ui.painter(), &plot, ruler, &ticks);
        grid::keyboard(ui.painter(), &plot, keyboard, self.tonality, key);
        curve::notes(&painter, &plot, &notes, self.reference);
        for (other, points) in &others {
            curve::other(&painter, &plot, points, self.reference, other.number());
        }
        curve::own(&painter, &plot, &points, self.reference, self.tonality);
        self.playhead(&painter, &plot, view.playhead);
        legend(&painter, rect, others.iter().map(|(other, _)| other.as_ref()));

        if empty {
            let hint = Rect::from_center_size(rect.center(), vec2(470.0, 64.0));
            painter.rect_filled(hint, 6.0, theme::WELL);
            ui.put(hint, Label::new(RichText::new(HINT).size(14.0)));
        } else if let Some((pointer, seconds)) = hovered {
            let mut lines = vec![grid::clock(seconds, 2)];
            if let Some(beat) = beat {
                lines[0] += &format!(" · bar {}, beat {}", beat.bar, beat.beat);
            }
            lines.extend(self.probe(&painter, &plot, &points, pointer));
            for (other, points) in &others {
                let words = self.probe(&painter, &plot, points, pointer);
                lines.extend(words.map(|words| format!("{}: {words}", other.name())));
            }
            let tooltip = Tooltip::for_widget(&response).at_pointer().gap(14.0);
            tooltip.show(|ui| ui.add(Label::new(lines.join("\n")).extend()));
        }
        moving
    }

    fn playhead(&self, painter: &Painter, plot: &Plot, seconds: f64) {
        let line = Stroke::new(1.0, theme::TEXT.gamma_multiply(0.7));
        painter.vline(plot.x(seconds), plot.rect.y_range(), line);
        if let Some(pitch) = self.sung.map(|pitch| pitch - self.reference) {
            let colour = theme::tuning(self.tonality.deviation(pitch));
            painter.circle_filled(plot.at(seconds, pitch), 4.0, colour);
        }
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
        let (pitch, hertz) = (point.pitch? - self.reference, pitch_to_hertz(point.pitch?));
        painter.circle_stroke(plot.at(point.seconds, pitch), 5.0, Stroke::new(1.5, theme::TEXT));
        let (note, sure) = (self.tonality.describe(pitch), 100.0 * point.confidence);
        Some(format!("{note} · {hertz:.1} Hz · {sure:.0} % sure"))
    }
}

fn legend<'a>(painter: &Painter, rect: Rect, others: impl Iterator<Item = &'a (impl Source + 'a)>) {
    for (index, other) in others.enumerate() {
        let start = rect.left_top() + vec2(10.0, 14.0 + 17.0 * index as f32);
        curve::dashed(painter, &[start, start + vec2(24.0, 0.0)], other.number());
        let (place, colour) = (pos2(start.x + 30.0, start.y), theme::instance(other.number()).0);
        painter.text(place, Align2::LEFT_CENTER, other.name(), theme::small(), colour);
    }
}
