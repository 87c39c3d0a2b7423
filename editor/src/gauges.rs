//! The tuner and the level meters.

use descant_engine::pitch_to_hertz;
use descant_notes::Tonality;
use egui::{Align2, FontId, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, remap_clamp, vec2};

use crate::theme;

/// The tuner's smoothing time, and how long it holds its reading through a rest.
const SMOOTHING_SECONDS: f32 = 0.08;
const HOLD_SECONDS: f32 = 0.25;
const FLOOR_DB: f32 = -60.0;
const FALL_DB_PER_SECOND: f32 = 30.0;

#[derive(Default)]
pub struct Tuner {
    pitch: Option<f32>,
    rest: f32,
}

impl Tuner {
    pub fn follow(&mut self, sung: Option<f32>, elapsed: f32) {
        self.rest = if sung.is_some() { 0.0 } else { self.rest + elapsed };
        self.pitch = match (self.pitch, sung) {
            (Some(shown), Some(sung)) if (sung - shown).abs() < 1.0 => {
                Some(sung + (shown - sung) * (-elapsed / SMOOTHING_SECONDS).exp())
            }
            (shown, sung) => sung.or(shown.filter(|_| self.rest < HOLD_SECONDS)),
        };
    }

    pub fn show(&self, ui: &mut Ui, tonality: Tonality, reference: f32) {
        let (rect, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), 104.0), Sense::hover());
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, 6.0, theme::WELL);
        let (inner, y) = (rect.shrink(12.0), rect.bottom() - 38.0);
        let x = |cents: f32| remap_clamp(cents, -50.0..=50.0, inner.x_range());
        for step in -5..=5 {
            let (reach, colour) =
                if step == 0 { (8.0, theme::TEXT) } else { (4.0, theme::STRONG_LINE) };
            painter.vline(x(10.0 * step as f32), y - reach..=y + reach, Stroke::new(1.0, colour));
        }
        let (middle, text) = (pos2(rect.center().x, rect.top() + 30.0), FontId::proportional(13.0));
        let mut words = "Tuner: nobody sings".to_owned();
        if let Some(sung) = self.pitch {
            let pitch = sung - reference;
            let (cents, colour) =
                (100.0 * (pitch - pitch.round()), theme::tuning(tonality.deviation(pitch)));
            let (name, hertz) =
                (tonality.name(pitch.round() as i32), format!("{:.1} Hz", pitch_to_hertz(sung)));
            words = format!("Tuner: {}, {hertz}", tonality.describe(pitch));
            painter.text(middle, Align2::CENTER_CENTER, name, FontId::proportional(40.0), colour);
            let needle = Rect::from_center_size(pos2(x(cents), y), vec2(5.0, 20.0));
            painter.rect_filled(needle, 2.0, colour);
            let cents = format!("{:+} cents", cents.round() as i32);
            let bottom = rect.bottom() - 7.0;
            let (left, right) = (pos2(inner.left(), bottom), pos2(inner.right(), bottom));
            painter.text(left, Align2::LEFT_BOTTOM, cents, text.clone(), theme::TEXT);
            painter.text(right, Align2::RIGHT_BOTTOM, hertz, text, theme::TEXT);
        } else {
            painter.text(middle, Align2::CENTER_CENTER, "Nobody sings", text, theme::FAINT_TEXT);
        }
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, &words));
        response.on_hover_text("The nearest note, and how far the singer is from it.");
    }
}

/// A peak meter.
pub struct Level {
    db: f32,
}

impl Default for Level {
    fn default() -> Self {
        Self { db: FLOOR_DB }
    }
}

impl Level {
    pub fn follow(&mut self, peak: f32, elapsed: f32) {
        self.db = (20.0 * peak.log10()).max(self.db - FALL_DB_PER_SECOND * elapsed).max(FLOOR_DB);
    }

    pub fn is_moving(&self) -> bool {
        self.db > FLOOR_DB
    }

    pub fn show(&self, ui: &mut Ui) {
        let (rect, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), 6.0), Sense::hover());
        let x = |db: f32| remap_clamp(db, FLOOR_DB..=0.0, rect.x_range());
        let colour = if self.db > 0.0 { theme::OUT_OF_TUNE } else { theme::IN_TUNE };
        ui.painter().rect_filled(rect, 0.0, theme::WELL);
        ui.painter().rect_filled(rect.with_max_x(x(self.db)), 0.0, colour);
        for db in [-48.0, -36.0, -24.0, -12.0] {
            ui.painter().vline(x(db), rect.y_range(), Stroke::new(2.0, theme::PANEL));
        }
        response.on_hover_text(format!("Peak, before any level control: {:.0} dB", self.db));
    }
}
