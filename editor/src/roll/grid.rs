//! What lies behind and around the curve: rows, keyboard, bars and beats.

use descant_notes::{Beat, Scale, TempoMap, Tonality, is_black};
use egui::{Align2, Color32, Painter, Rangef, Rect, Stroke, pos2};

use super::view::Plot;
use crate::theme;

/// The least distance, in points, between two labels on the ruler and between two lines.
const LABEL_SPACING: f64 = 56.0;
const LINE_SPACING: f64 = 12.0;

/// A line across the roll. Those with a label are stronger.
pub struct Tick {
    seconds: f64,
    label: Option<String>,
}

/// Such as `1:05` or, with two decimals, `1:05.25`.
pub fn clock(seconds: f64, decimals: usize) -> String {
    let scale = 10f64.powi(decimals as i32);
    let rounded = (seconds.abs() * scale).round() / scale;
    let (sign, width) = (if seconds < 0.0 { "-" } else { "" }, 2 + decimals + decimals.min(1));
    format!("{sign}{}:{:0width$.decimals$}", (rounded / 60.0).floor(), rounded % 60.0)
}

/// Such as `0:04.20 · bar 3, beat 1`.
pub fn moment(seconds: f64, tempo: &TempoMap) -> String {
    let beat = tempo.beat_at(seconds).map(|it| format!(" · bar {}, beat {}", it.bar, it.beat));
    clock(seconds, 2) + &beat.unwrap_or_default()
}

/// Bars and beats where the host has told them, and otherwise minutes and seconds.
pub fn ticks(plot: &Plot, tempo: &TempoMap) -> Vec<Tick> {
    let scale = plot.points_per_second();
    let times = (plot.times.start - LABEL_SPACING / scale).max(0.0)..plot.times.end.max(0.0);
    if let Some(meter) = tempo.at(times.start) {
        let bar_width = meter.bar_seconds() * scale;
        let every = |spacing: f64| ((spacing / bar_width).ceil() as u64).next_power_of_two() as i64;
        let (labelled, lined) = (every(LABEL_SPACING), every(LINE_SPACING));
        let tick = |Beat { seconds, bar, beat }| {
            let starts = |bars: i64| beat == 1 && (bar - 1) % bars == 0;
            let label = starts(labelled).then(|| bar.to_string());
            (starts(lined) || bar_width > 6.0 * LINE_SPACING).then_some(Tick { seconds, label })
        };
        return tempo.beats(times).into_iter().filter_map(tick).collect();
    }
    let steps = [0.5, 1.0, 2.5, 5.0, 15.0, 30.0, 60.0, 150.0, 300.0];
    let step = steps.into_iter().find(|step| 2.0 * step * scale >= LABEL_SPACING).unwrap_or(600.0);
    let tick = |count: i64| {
        let seconds = count as f64 * step;
        Tick { seconds, label: (count % 2 == 0).then(|| clock(seconds, 0)) }
    };
    ((times.start / step).ceil() as i64..=(times.end / step) as i64).map(tick).collect()
}

fn row(plot: &Plot, note: i32, across: Rangef) -> Rect {
    Rect::from_x_y_ranges(across, plot.y(note as f32 + 0.5)..=plot.y(note as f32 - 0.5))
}

/// The notes of the scale are the light rows; without a scale, the white keys are.
pub fn rows(painter: &Painter, plot: &Plot, tonality: Tonality) {
    let chromatic = tonality.scale == Scale::Chromatic;
    for note in plot.rows() {
        let light = if chromatic { !is_black(note) } else { tonality.contains(note) };
        let rect = row(plot, note, plot.rect.x_range());
        painter.rect_filled(rect, 0.0, if light { theme::LIGHT_ROW } else { theme::DARK_ROW });
        let tonic = note.rem_euclid(12) == i32::from(tonality.key);
        let colour = if tonic { theme::STRONG_LINE } else { theme::DARK_ROW };
        painter.hline(rect.x_range(), rect.bottom() - 0.5, Stroke::new(1.0, colour));
    }
}

pub fn ruler(painter: &Painter, plot: &Plot, ruler: Rect, ticks: &[Tick]) {
    let painter = painter.with_clip_rect(ruler.union(plot.rect));
    for tick in ticks {
        let (x, bottom) = (plot.x(tick.seconds), plot.rect.bottom());
        if let Some(label) = &tick.label {
            painter.vline(x, ruler.top() + 4.0..=bottom, Stroke::new(1.0, theme::STRONG_LINE));
            let place = pos2(x + 4.0, ruler.center().y);
            painter.text(place, Align2::LEFT_CENTER, label, theme::small(), theme::FAINT_TEXT);
        } else {
            painter.vline(x, ruler.bottom() - 4.0..=bottom, Stroke::new(1.0, theme::LINE));
        }
    }
}

/// `sung` is the key to light up.
pub fn keyboard(painter: &Painter, plot: &Plot, rect: Rect, tonality: Tonality, sung: Option<i32>) {
    let painter = painter.with_clip_rect(rect);
    let (white, black) = (Color32::from_rgb(205, 210, 220), Color32::from_rgb(36, 39, 47));
    painter.rect_filled(rect, 0.0, white);
    for note in plot.rows() {
        let mut key = row(plot, note, rect.x_range());
        let seam = Stroke::new(1.0, Color32::from_gray(135));
        if is_black(note) {
            painter.hline(rect.x_range(), key.center().y, seam);
            key.max.x -= 0.36 * rect.width();
        } else if !is_black(note - 1) {
            painter.hline(rect.x_range(), key.bottom(), seam);
        }
        let lit = sung == Some(note);
        if lit || is_black(note) {
            painter.rect_filled(key, 2.0, if lit { theme::IN_TUNE } else { black });
        }
    }
    for note in plot.rows().filter(|note| plot.row_height() >= 11.0 || note % 12 == 0) {
        let y = plot.y(note as f32);
        let (place, align) = if is_black(note) {
            (pos2(rect.left() + 4.0, y), Align2::LEFT_CENTER)
        } else {
            (pos2(rect.right() - 4.0, y), Align2::RIGHT_CENTER)
        };
        let on_black = is_black(note) && sung != Some(note);
        let ink = if on_black { theme::FAINT_TEXT } else { Color32::BLACK };
        painter.text(place, align, tonality.name(note), theme::small(), ink);
    }
}
