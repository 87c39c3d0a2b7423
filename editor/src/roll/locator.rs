//! Seeking and looping with the pointer, where Descant plays the song itself.

use std::ops::Range;

use egui::{Rect, Response, Stroke, Ui};

use super::view::{Plot, View};
use crate::theme;

/// A shorter drag is a click that slipped.
const SHORTEST_LOOP: f64 = 0.4;

/// In seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cue {
    Seek(f64),
    Loop(f64, f64),
}

#[derive(Default)]
pub struct Locator {
    /// The time at which the button went down. It is kept because the roll may move on.
    pressed_at: Option<f64>,
}

impl Locator {
    pub fn handle_input(
        &mut self,
        ui: &Ui,
        response: &Response,
        plot: &Plot,
        view: &mut View,
    ) -> Option<Cue> {
        let Some(pointer) = response.interact_pointer_pos() else {
            self.pressed_at = None;
            return None;
        };
        let here = plot.seconds(plot.rect.x_range().clamp(pointer.x));
        let from = *self.pressed_at.get_or_insert(here);
        let span = from.min(here)..from.max(here);
        if response.dragged() {
            view.frozen = true;
            draw_loop(ui, plot, &span);
        }
        if !response.clicked() && !response.drag_stopped() {
            return None;
        }
        self.pressed_at = None;
        let is_loop = response.drag_stopped() && span.end - span.start >= SHORTEST_LOOP;
        Some(if is_loop { Cue::Loop(span.start, span.end) } else { Cue::Seek(from) })
    }
}

pub fn draw_loop(ui: &Ui, plot: &Plot, span: &Range<f64>) {
    let (painter, edges) = (ui.painter_at(plot.rect), [span.start, span.end].map(|it| plot.x(it)));
    let band = Rect::from_x_y_ranges(edges[0]..=edges[1], plot.rect.y_range());
    painter.rect_filled(band, 0.0, theme::IN_TUNE.gamma_multiply(0.06));
    painter.rect_filled(band.with_max_y(band.top() + 4.0), 0.0, theme::IN_TUNE);
    for x in edges {
        painter.vline(x, band.y_range(), Stroke::new(1.0, theme::IN_TUNE));
    }
}
