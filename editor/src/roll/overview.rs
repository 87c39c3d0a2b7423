//! The whole song in a strip: where there is singing, where it is out of tune, and what the roll shows.

use std::ops::Range;

use egui::{Button, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo};

use super::view::{KEYBOARD_WIDTH, Plot, View};
use crate::score::{Score, Verdict};
use crate::theme;

pub const HEIGHT: f32 = 30.0;
/// The height of the marks under the notes that are out of tune.
const MARK: f32 = 6.0;

/// `extent` is the time that has been recorded. Returns the time that was clicked.
pub fn show(
    ui: &mut Ui,
    whole: Rect,
    score: &Score,
    extent: Option<Range<f64>>,
    view: &mut View,
) -> Option<f64> {
    let (corner, strip) = whole.split_left_right_at_x(whole.left() + KEYBOARD_WIDTH);
    let fit = ui.put(corner.shrink2(egui::vec2(6.0, 4.0)), Button::new("Fit"));
    let response = ui.allocate_rect(strip, Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Overview"));
    let painter = ui.painter_at(strip);
    painter.rect_filled(strip, 0.0, theme::WELL);
    let times = extent?;
    if fit.on_hover_text("Zooms to show the whole song.").clicked() {
        view.fit(times.clone());
    }

    let keys = score.notes.iter().map(|note| f32::from(note.key));
    let (low, high) =
        keys.fold((f32::MAX, f32::MIN), |(low, high), key| (low.min(key), high.max(key)));
    let plot = Plot {
        rect: strip.with_max_y(strip.bottom() - MARK),
        times,
        pitches: low - 2.0..high + 2.0,
    };
    for note in &score.notes {
        let (left, y) = (plot.x(note.span.start), plot.y(note.key.into()));
        let across = left..=plot.x(note.span.end).max(left + 1.0);
        painter.rect_filled(
            Rect::from_x_y_ranges(across.clone(), y - 1.0..=y + 1.0),
            0.0,
            theme::FAINT_TEXT,
        );
        if score.intonation(&note.sung).verdict == Verdict::Out {
            let mark = Rect::from_x_y_ranges(across, plot.rect.bottom()..=strip.bottom());
            painter.rect_filled(mark, 0.0, theme::OUT_OF_TUNE);
        }
    }
    let pointed =
        response.interact_pointer_pos().map(|it| plot.seconds(strip.x_range().clamp(it.x)));
    if let Some(seconds) = pointed {
        view.centre_on(seconds);
    }
    let shown = Rect::from_x_y_ranges(
        plot.x(view.times().start)..=plot.x(view.times().end),
        strip.y_range(),
    );
    let (fill, edge) = (theme::TEXT.gamma_multiply(0.1), Stroke::new(1.0, theme::FAINT_TEXT));
    painter.rect(shown.intersect(strip), 2.0, fill, edge, StrokeKind::Inside);
    painter.vline(plot.x(view.playhead), strip.y_range(), Stroke::new(1.0, theme::TEXT));
    let tip = "The whole song, marked orange where it is out of tune. Click to go there.";
    let is_clicked = response.on_hover_text(tip).clicked();
    pointed.filter(|_| is_clicked)
}
