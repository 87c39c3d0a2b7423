//! One row of the piano roll.

use std::ops::{Range, RangeInclusive};

use descant_engine::{Note, PitchPoint};
use descant_notes::Rules;

use super::canvas::{Canvas, Colour};
use super::style::{CURVE, HARMONY, INK, LEAD, WIDTH};
use crate::clock::clock;
use crate::transcription::Transcription;

/// Where time starts, to the right of the keyboard.
pub const LEFT: f32 = 60.0;
const RIGHT: f32 = WIDTH as f32 - 28.0;
/// The space below the roll, for the times.
const FOOT: u32 = 34;
/// The keys shown beyond the outermost notes, and the fewest keys shown.
const MARGIN: i32 = 2;
const FEWEST_KEYS: i32 = 15;
/// A leap of more semitones than this from one point to the next is not joined by a line.
const LEAP: f32 = 5.0;

const NAMES: [&str; 12] = ["C", "", "D", "", "E", "F", "", "G", "", "A", "", "B"];
const WHITE_LANE: Colour = [251, 251, 252];
const BLACK_LANE: Colour = [238, 240, 243];
const RULE: Colour = [221, 224, 229];
const STRONG_RULE: Colour = [184, 189, 197];
const FAINT_INK: Colour = [110, 116, 126];

pub struct Row<'a> {
    points: &'a [PitchPoint],
    notes: Vec<&'a Note>,
    rules: Rules,
    rate: f64,
    /// The seconds that it shows: less than its full length at the song's end.
    shown: Range<f64>,
    length: f64,
    keys: RangeInclusive<i32>,
    key_height: u32,
}

impl<'a> Row<'a> {
    /// Each row shows the keys that are sung in it. One that is `alone` is taller.
    pub fn new(
        &Transcription { ref score, rules, .. }: &'a Transcription,
        rate: f64,
        start: f64,
        length: f64,
        end: f64,
        alone: bool,
    ) -> Self {
        let shown = start..end.min(start + length);
        let [first, last] = [shown.start, shown.end].map(|seconds| (seconds * rate).round() as u64);
        let [from, to] =
            [first, last + 1].map(|time| score.pitch.partition_point(|point| point.time < time));
        let notes: Vec<_> =
            score.notes.iter().filter(|note| note.onset < last && note.offset > first).collect();
        let sung = notes.iter().map(|note| i32::from(rules.key_of(note.pitch)));
        let (low, high) =
            (sung.clone().min().unwrap_or(60) - MARGIN, sung.max().unwrap_or(60) + MARGIN);
        let lacking = (FEWEST_KEYS - (high - low + 1)).max(0);
        let keys = low - (lacking + 1) / 2..=high + lacking / 2;
        let (room, tallest) = if alone { (640, 28) } else { (400, 12) };
        let key_height = (room / keys.clone().count() as u32).clamp(3, tallest);
        Self { points: &score.pitch[from..to], notes, rules, rate, shown, length, keys, key_height }
    }

    pub fn height(&self) -> u32 {
        self.keys.clone().count() as u32 * self.key_height + FOOT
    }

    fn x(&self, seconds: f64) -> f32 {
        let share =
            (seconds.clamp(self.shown.start, self.shown.end) - self.shown.start) / self.length;
        LEFT + (RIGHT - LEFT) * share as f32
    }

    fn x_of(&self, sample: u64) -> f32 {
        self.x(sample as f64 / self.rate)
    }

    fn y(&self, pitch: f32) -> f32 {
        (*self.keys.end() as f32 + 0.5 - pitch) * self.key_height as f32
    }

    fn lane(&self, pitch: f32) -> [f32; 2] {
        [self.y(pitch + 0.5), self.y(pitch - 0.5)]
    }

    pub fn draw(&self) -> Canvas {
        let mut canvas = Canvas::new(WIDTH, self.height());
        self.draw_keys(&mut canvas);
        self.draw_times(&mut canvas);
        for note in &self.notes {
            let (left, right) = (self.x_of(note.onset), self.x_of(note.offset));
            // A gap of one pixel keeps repeated notes apart.
            let colour = if note.lead { LEAD } else { HARMONY };
            canvas.fill(
                [left, (right - 1.0).max(left + 1.0)],
                self.lane(self.rules.key_of(note.pitch).into()),
                colour,
            );
        }
        self.draw_curve(&mut canvas);
        canvas
    }

    fn draw_keys(&self, canvas: &mut Canvas) {
        let right = self.x(self.shown.end);
        for key in self.keys.clone() {
            let (name, [top, bottom]) = (NAMES[key.rem_euclid(12) as usize], self.lane(key as f32));
            let lane = if name.is_empty() { BLACK_LANE } else { WHITE_LANE };
            canvas.fill([LEFT, right], [top, bottom], lane);
            if name.is_empty() {
                canvas.fill([LEFT - 22.0, LEFT - 6.0], [top, bottom], INK);
            } else if name == "C" || self.key_height >= 10 {
                let label = format!("{name}{}", key.div_euclid(12) - 1);
                let ink = if name == "C" { INK } else { FAINT_INK };
                canvas.text(&label, [14.0, 0.5 * (top + bottom)], 13.0, ink);
            }
            if name == "C" || name == "F" {
                let colour = if name == "C" { STRONG_RULE } else { RULE };
                canvas.fill([LEFT - 22.0, right], [bottom - 1.0, bottom], colour);
            }
        }
    }

    fn draw_times(&self, canvas: &mut Canvas) {
        let bottom = (self.height() - FOOT) as f32;
        let fits = |&step: &u64| self.length / step as f64 <= 25.0;
        let step = [1, 2, 5, 10, 20, 60].into_iter().find(fits).unwrap_or(120);
        let whole_seconds = self.shown.start as u64..=self.shown.end as u64;
        for seconds in whole_seconds.filter(|seconds| seconds % step == 0) {
            let x = self.x(seconds as f64);
            let colour = if x == LEFT { STRONG_RULE } else { RULE };
            canvas.fill([x, x + 1.0], [0.0, bottom + 4.0], colour);
            let label = clock(seconds as f64);
            canvas.text(&label, [x - 3.3 * label.len() as f32, bottom + 13.0], 13.0, FAINT_INK);
        }
    }

    fn draw_curve(&self, canvas: &mut Canvas) {
        let visible = *self.keys.start() as f32 - 0.5..*self.keys.end() as f32 + 0.5;
        let pitch = |point: &PitchPoint| {
            Some(point.pitch()? - self.rules.tuning).filter(|pitch| visible.contains(pitch))
        };
        let joined = |a: &PitchPoint, b: &PitchPoint| {
            pitch(a).zip(pitch(b)).is_some_and(|(a, b)| (a - b).abs() < LEAP)
        };
        for run in self.points.chunk_by(joined) {
            let place = |point: &PitchPoint| Some([self.x_of(point.time), self.y(pitch(point)?)]);
            canvas.line(&run.iter().filter_map(place).collect::<Vec<_>>(), 1.8, CURVE);
        }
    }
}
