//! Which times and pitches the roll shows, and how that moves.

use std::ops::Range;

use egui::{Pos2, Rect, Response, Ui, Vec2, pos2, remap};

/// In points, to the left of the roll.
pub const KEYBOARD_WIDTH: f32 = 52.0;
/// Going to a note zooms in to at most this many seconds.
const CLOSE_UP: f64 = 8.0;
const SECONDS: Range<f64> = 1.0..7500.0;
const SEMITONES: Range<f32> = 8.0..84.0;
/// The view follows the singer with this many semitones to spare, and shows at least so many.
const HEADROOM: f32 = 2.5;
const LEAST_FOLLOWED: f32 = 17.0;
const EASING_SECONDS: f32 = 0.16;

/// The middle and the height of a range of pitches.
type PitchRange = [f32; 2];

/// What the pointer does in the roll.
#[derive(Clone, Copy, PartialEq)]
pub enum Tool {
    Scroll,
    Edit,
    /// Seeks and loops.
    Locate,
}

pub struct View {
    /// The picture stands still, while the playhead and the recording go on.
    pub frozen: bool,
    pub playhead: f64,
    /// The share of the roll's width that lies before the playhead.
    pub past: f64,
    /// The time at the playhead's place on the screen, and the seconds across the whole roll.
    anchor: f64,
    seconds: f64,
    follows_pitch: bool,
    /// Where the pitch range is heading, where it is, and an intermediate value that smooths the start.
    target: PitchRange,
    between: PitchRange,
    shown: PitchRange,
}

/// Converts between the music and the screen.
#[derive(Clone)]
pub struct Plot {
    pub rect: Rect,
    pub times: Range<f64>,
    pub pitches: Range<f32>,
}

impl Plot {
    pub fn points_per_second(&self) -> f64 {
        f64::from(self.rect.width()) / (self.times.end - self.times.start)
    }

    pub fn row_height(&self) -> f32 {
        self.rect.height() / (self.pitches.end - self.pitches.start)
    }

    pub fn x(&self, seconds: f64) -> f32 {
        self.rect.left() + ((seconds - self.times.start) * self.points_per_second()) as f32
    }

    pub fn y(&self, pitch: f32) -> f32 {
        self.rect.bottom() - (pitch - self.pitches.start) * self.row_height()
    }

    pub fn at(&self, seconds: f64, pitch: f32) -> Pos2 {
        pos2(self.x(seconds), self.y(pitch))
    }

    pub fn seconds(&self, x: f32) -> f64 {
        self.times.start + f64::from(x - self.rect.left()) / self.points_per_second()
    }

    pub fn pitch(&self, y: f32) -> f32 {
        remap(y, self.rect.bottom()..=self.rect.top(), self.pitches.start..=self.pitches.end)
    }

    /// The MIDI notes whose rows can be seen.
    pub fn rows(&self) -> impl Iterator<Item = i32> + use<> {
        self.pitches.start.round() as i32..=self.pitches.end.round() as i32
    }
}

impl Default for View {
    fn default() -> Self {
        let range = [60.0, 25.0];
        Self {
            frozen: false,
            playhead: 0.0,
            past: 0.8,
            anchor: 0.0,
            seconds: 10.0,
            follows_pitch: true,
            target: range,
            between: range,
            shown: range,
        }
    }
}

impl View {
    pub fn times(&self) -> Range<f64> {
        self.anchor - self.past * self.seconds..self.anchor + (1.0 - self.past) * self.seconds
    }

    pub fn plot(&self, rect: Rect) -> Plot {
        let [middle, height] = self.shown;
        Plot { rect, times: self.times(), pitches: middle - height / 2.0..middle + height / 2.0 }
    }

    /// The host's position comes in blocks. While it runs, the playhead glides along with it.
    pub fn follow_time(&mut self, position: f64, running: bool, elapsed: f32) {
        let expected = self.playhead + f64::from(elapsed);
        self.playhead = if running && (position - expected).abs() < 0.2 {
            expected + (position - expected) * f64::from(8.0 * elapsed).min(1.0)
        } else {
            position
        };
        if !self.frozen {
            self.anchor = self.playhead;
        }
    }

    /// Eases towards the range of `pitches`, and says whether it is still on its way.
    pub fn follow_pitches(&mut self, mut pitches: Vec<f32>, elapsed: f32) -> bool {
        if self.follows_pitch && pitches.len() >= 10 {
            // Outliers are left out, so that a brief octave error does not move the view.
            let (outliers, last) = (3 + pitches.len() / 100, pitches.len() - 1);
            let [low, high] = [outliers, last - outliers]
                .map(|rank| *pitches.select_nth_unstable_by(rank, f32::total_cmp).1);
            let height = (high - low + 2.0 * HEADROOM).clamp(LEAST_FOLLOWED, SEMITONES.end);
            let [middle, shown] = self.target;
            let overflows = (high - middle).max(middle - low) > shown / 2.0 - 1.0;
            if overflows || shown > 1.4 * height {
                self.target = [(low + high) / 2.0, height];
            }
        }
        let share = 1.0 - (-elapsed / EASING_SECONDS).exp();
        let ease =
            |from: PitchRange, to: PitchRange| [0, 1].map(|i| from[i] + share * (to[i] - from[i]));
        self.between = ease(self.between, self.target);
        self.shown = ease(self.shown, self.between);
        (0..2).any(|index| (self.shown[index] - self.target[index]).abs() > 0.01)
    }

    /// Follows the playhead and the singer again.
    pub fn resume(&mut self) {
        (self.frozen, self.follows_pitch) = (false, true);
    }

    /// Freezes the roll with `seconds` in its middle.
    pub fn centre_on(&mut self, seconds: f64) {
        (self.frozen, self.follows_pitch) = (true, true);
        self.anchor = seconds + (self.past - 0.5) * self.seconds;
    }

    pub fn fit(&mut self, times: Range<f64>) {
        self.seconds = (times.end - times.start).clamp(SECONDS.start, SECONDS.end);
        self.centre_on(times.start.midpoint(times.end));
    }

    /// Brings a note into the middle, near enough to read.
    pub fn go_to(&mut self, seconds: f64, pitch: f32) {
        self.seconds = self.seconds.min(CLOSE_UP);
        self.centre_on(seconds);
        let [middle, height] = self.target;
        let reach = height / 2.0 - HEADROOM;
        self.target[0] = middle.clamp(pitch - reach, pitch + reach);
        // Following would leave a lone high or low note out of view.
        self.follows_pitch = false;
    }

    /// Goes to a note only if it is out of view.
    pub fn reveal(&mut self, seconds: f64, pitch: f32) {
        let [middle, height] = self.target;
        if !self.times().contains(&seconds) || (pitch - middle).abs() > height / 2.0 - 0.5 {
            self.go_to(seconds, pitch);
        }
    }

    pub fn is_following(&self) -> bool {
        !self.frozen && self.follows_pitch
    }

    /// Magnifies time by `factor`. When frozen, the time `around` stays where it is.
    pub fn zoom(&mut self, factor: f32, around: Option<f64>) {
        let seconds = (self.seconds / f64::from(factor)).clamp(SECONDS.start, SECONDS.end);
        if let Some(around) = around.filter(|_| self.frozen) {
            self.anchor = around + (self.anchor - around) * seconds / self.seconds;
        }
        self.seconds = seconds;
    }

    /// Scrolls and zooms by the wheel and, if that is their `tool`, by drags and double clicks.
    pub fn handle_input(&mut self, ui: &Ui, response: &Response, tool: Tool) {
        let plot = self.plot(response.rect);
        let mut shift = if tool == Tool::Scroll { response.drag_delta() } else { Vec2::ZERO };
        // A drag is along time or along pitch, so that scrolling back keeps following the range.
        if let Some(total) = response.total_drag_delta() {
            shift[usize::from(total.x.abs() >= total.y.abs())] = 0.0;
        }
        let mut stretch = 1.0;
        if let Some(pointer) = response.hover_pos() {
            let (wheel, zoom, alt) = ui.input(|input| {
                (input.smooth_scroll_delta, input.zoom_delta(), input.modifiers.alt)
            });
            self.zoom(zoom, Some(plot.seconds(pointer.x)));
            if alt {
                stretch = (wheel.y / 200.0).exp();
            } else {
                // A trackpad's swipe is never quite straight.
                let axis = usize::from(wheel.y.abs() > wheel.x.abs());
                shift[axis] += wheel[axis];
            }
        }
        if shift.x != 0.0 {
            self.frozen = true;
            self.anchor -= f64::from(shift.x) / plot.points_per_second();
        }
        if shift.y != 0.0 || stretch != 1.0 {
            let height = (self.shown[1] / stretch).clamp(SEMITONES.start, SEMITONES.end);
            let middle = (self.shown[0] + shift.y / plot.row_height()).clamp(24.0, 108.0);
            [self.target, self.between, self.shown] = [[middle, height]; 3];
            self.follows_pitch = false;
        }
        if tool == Tool::Edit && response.is_pointer_button_down_on() {
            // The notes hold still under the pointer.
            (self.frozen, self.follows_pitch, self.target) = (true, false, self.shown);
            self.between = self.shown;
        } else if response.double_clicked() && tool == Tool::Scroll {
            self.resume();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_glides_to_a_new_register_and_ignores_a_slip() {
        let mut view = View::default();
        for _ in 0..180 {
            let before = view.shown[0];
            view.follow_pitches(vec![79.0; 200], 1.0 / 60.0);
            assert!((view.shown[0] - before).abs() < 0.8, "a jump from {before}");
        }
        assert!((view.shown[0] - 79.0).abs() < 0.01);
        assert!(!view.follow_pitches([vec![81.0; 200], vec![55.0; 3]].concat(), 1.0));
    }
}
