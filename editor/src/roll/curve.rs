//! Draws pitch curves and notes.

use egui::epaint::PathStroke;
use egui::{Painter, Pos2, Rect, Shape, Stroke, StrokeKind};

use super::view::Plot;
use crate::history::{Note, Point};
use crate::theme;
use crate::tonality::Tonality;

/// The curve is broken between points that are more seconds or semitones apart than this.
const LONGEST_STEP: f64 = 0.11;
const WIDEST_LEAP: f32 = 2.0;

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

/// Our own curve, coloured by its distance from the scale.
pub fn own(painter: &Painter, plot: &Plot, points: &[Point], reference: f32, tonality: Tonality) {
    let width = if plot.points_per_second() > 20.0 { 2.2 } else { 1.4 };
    for path in stretches(points, plot, reference) {
        let plot = plot.clone();
        let colour = move |_, place: Pos2| theme::tuning(tonality.deviation(plot.pitch(place.y)));
        painter.line(path, PathStroke::new_uv(width, colour));
    }
}

/// The curve of the instance `number`.
pub fn other(painter: &Painter, plot: &Plot, points: &[Point], reference: f32, number: usize) {
    for path in stretches(points, plot, reference) {
        dashed(painter, &path, number);
    }
}

pub fn dashed(painter: &Painter, path: &[Pos2], number: usize) {
    let (colour, dash) = theme::instance(number);
    painter.extend(Shape::dashed_line(path, Stroke::new(1.6, colour), dash, 2.5));
}

/// The lead's notes are filled, and other voices' hollow.
pub fn notes(painter: &Painter, plot: &Plot, notes: &[Note], reference: f32) {
    for note in notes {
        let pitch = note.pitch - reference;
        let (first, last) =
            (plot.at(note.span.start, pitch + 0.45), plot.at(note.span.end, pitch - 0.45));
        let fill = theme::NOTE.gamma_multiply(if note.lead { 1.0 } else { 0.25 });
        let edge = Stroke::new(1.0, theme::NOTE.lerp_to_gamma(theme::TEXT, 0.22));
        painter.rect(Rect::from_min_max(first, last), 4.0, fill, edge, StrokeKind::Inside);
    }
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
