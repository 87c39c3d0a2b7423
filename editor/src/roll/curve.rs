//! Draws pitch curves.

use descant_notes::Point;
use egui::{Color32, Painter, Pos2, Rangef, Rect, Shape, Stroke};

use super::view::Plot;
use crate::history::{LONGEST_STEP, WIDEST_LEAP};
use crate::theme;

/// Under this many points a second, a curve is drawn as the range of its pitch in each column.
const FINEST_COLUMNS: f64 = 12.0;

/// The unbroken stretches of a curve, on the screen. `reference` is taken off every pitch.
fn stretches(points: &[Point], plot: &Plot, reference: f32) -> Vec<Vec<Pos2>> {
    let joined = |a: &Point, b: &Point| {
        let leap = a.pitch.zip(b.pitch).map(|(a, b)| (a - b).abs());
        b.seconds - a.seconds < LONGEST_STEP && leap.is_some_and(|leap| leap < WIDEST_LEAP)
    };
    let place = |point: &Point| Some(plot.at(point.seconds, point.pitch? - reference));
    let stretches = points.chunk_by(joined).filter(|stretch| stretch.len() > 1).map(|stretch| {
        let mut places: Vec<_> = stretch.iter().filter_map(place).collect();
        // Zoomed far out, most points share a pixel.
        places.dedup_by(|next, kept| next.distance(*kept) < 1.0);
        smooth(&places)
    });
    stretches.collect()
}

/// A Catmull-Rom spline, which goes through every point.
fn smooth(places: &[Pos2]) -> Vec<Pos2> {
    let last = places.len() - 1;
    let mut path = Vec::new();
    for index in 0..last {
        let [a, b, c, d] = [index.saturating_sub(1), index, index + 1, last.min(index + 2)]
            .map(|index| places[index]);
        let (leaving, arriving) = ((c - a) / 2.0, (d - b) / 2.0);
        let pieces = (b.distance(c) / 3.0).ceil().clamp(1.0, 8.0);
        path.extend((0..pieces as usize).map(|piece| {
            let t = piece as f32 / pieces;
            let bend = (1.0 - t) * leaving - t * arriving;
            b + t * t * (3.0 - 2.0 * t) * (c - b) + t * (1.0 - t) * bend
        }));
    }
    path.push(places[last]);
    path
}

pub fn is_in_columns(plot: &Plot) -> bool {
    plot.points_per_second() < FINEST_COLUMNS
}

/// The cost of this depends on the roll's width, and hardly on the curve's length.
fn columns(painter: &Painter, plot: &Plot, points: &[Point], reference: f32, colour: Color32) {
    // Counted from the timeline's start, so that the columns do not shimmer as the roll scrolls.
    let scale = plot.points_per_second();
    let column = |point: &Point| (point.seconds * scale) as i64;
    for points in points.chunk_by(|a, b| column(a) == column(b)) {
        let pitches = points.iter().filter_map(|point| point.pitch);
        let (low, high) =
            pitches.fold((f32::MAX, f32::MIN), |(low, high), it| (low.min(it), high.max(it)));
        if low <= high {
            let x = plot.x(column(&points[0]) as f64 / scale);
            let height = Rangef::new(plot.y(high - reference), plot.y(low - reference)).expand(0.7);
            painter.rect_filled(
                Rect::from_x_y_ranges(x..=x + 1.0, height),
                0.0,
                colour.gamma_multiply(0.25),
            );
        }
    }
}

pub fn own(painter: &Painter, plot: &Plot, points: &[Point], reference: f32) {
    if is_in_columns(plot) {
        return columns(painter, plot, points, reference, theme::CURVE);
    }
    let width = if plot.points_per_second() > 40.0 { 1.8 } else { 1.1 };
    for path in stretches(points, plot, reference) {
        painter.line(path, Stroke::new(width, theme::CURVE));
    }
}

/// The curve of the instance `number`.
pub fn other(painter: &Painter, plot: &Plot, points: &[Point], reference: f32, number: usize) {
    if is_in_columns(plot) {
        return columns(painter, plot, points, reference, theme::instance(number).0);
    }
    for path in stretches(points, plot, reference) {
        dashed(painter, &path, number);
    }
}

pub fn dashed(painter: &Painter, path: &[Pos2], number: usize) {
    let (colour, dash) = theme::instance(number);
    painter.extend(Shape::dashed_line(path, Stroke::new(1.6, colour), dash, 2.5));
}

#[cfg(test)]
mod tests {
    use egui::pos2;

    use super::*;

    #[test]
    fn the_curve_breaks_at_rests_at_leaps_and_where_nothing_was_played() {
        let rect = Rect::from_min_max(Pos2::ZERO, pos2(1000.0, 100.0));
        let plot = Plot { rect, times: 0.0..1.0, pitches: 0.0..100.0 };
        let sung =
            [(0, 60), (2, 61), (4, 0), (6, 61), (8, 61), (10, 73), (12, 73), (50, 73), (52, 73)];
        let points = sung.map(|(time, pitch): (i16, i16)| Point {
            seconds: f64::from(time) / 100.0,
            pitch: (pitch > 0).then_some(pitch.into()),
            confidence: 1.0,
        });
        let ends = |path: Vec<Pos2>| [path[0].x.round(), path[path.len() - 1].x.round()];
        let ends: Vec<_> = stretches(&points, &plot, 0.0).into_iter().map(ends).collect();
        assert_eq!(ends, [[0.0, 20.0], [60.0, 80.0], [100.0, 120.0], [500.0, 520.0]]);
    }
}
