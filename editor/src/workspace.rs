//! The overview, the roll and the bar of tasks, and what they remember from frame to frame.

use std::io;
use std::ops::{DerefMut, Range};

use descant_notes::Point;
use egui::{Frame, Margin, Panel, Role, Sense, Ui, WidgetInfo};

use crate::export::Export;
use crate::history::{ALWAYS, Axis, History};
use crate::keys::Focus;
use crate::preferences::Preferences;
use crate::roll::locator::{self, Cue, Locator};
use crate::roll::pointer::{Drag, Pointer};
use crate::roll::{self, Roll, Tool, View, overview};
use crate::score::{Closeness, Controls, Score, Take};
use crate::selection::Selection;
use crate::tasks::{Action, Tab, Tasks};
use crate::theme;

/// Has a curve to draw, as a plugin instance does.
pub trait Source {
    fn name(&self) -> String;
    /// Counts from 1, and chooses the curve's colour when it is laid over another.
    fn number(&self) -> usize;
    fn history(&self) -> impl DerefMut<Target = History>;
}

/// What there is to show if Descant plays the song itself, and no host does.
pub struct Playback<'a> {
    /// In seconds.
    pub length: f64,
    pub looped: Option<Range<f64>>,
    pub closeness: Option<&'a Closeness>,
}

/// What is to be shown in one frame.
pub struct Scene<'a, S> {
    pub own: &'a S,
    pub others: &'a [&'a S],
    pub axis: Axis,
    pub controls: Controls,
    /// The pitch that is being sung.
    pub sung: Option<f32>,
    /// The seconds since the last frame.
    pub elapsed: f32,
    pub playback: Option<Playback<'a>>,
}

impl<S: Source> Scene<'_, S> {
    /// Only the timeline is common to instances.
    fn compared(&self) -> impl Iterator<Item = &S> {
        self.others.iter().copied().filter(|_| self.axis == Axis::Song)
    }

    /// One history is locked at a time, because another editor may be reading ours.
    fn takes(&self, times: &Range<f64>) -> Vec<Take> {
        let take = |other: &S| {
            let curves = [self.own, other].map(|it| self.points(it, times));
            Score::take_of(&other.history(), other.name(), other.number(), curves)
        };
        self.compared().map(take).collect()
    }

    fn points(&self, source: &S, times: &Range<f64>) -> Vec<Point> {
        // A little beyond the edges, so that the curve runs up to them.
        source
            .history()
            .track(self.axis)
            .points(times.start - 0.2..times.end + 0.2)
            .copied()
            .collect()
    }

    fn score(&self, history: &History, preferences: &Preferences) -> Score {
        let mut score = Score::of(history, self.axis, self.controls, preferences);
        score.closeness = self.playback.as_ref().and_then(|it| it.closeness.cloned());
        score
    }

    /// Fails if nobody has sung.
    pub fn export(&self, preferences: &Preferences) -> io::Result<Export> {
        let (takes, history) = (self.takes(&ALWAYS), self.own.history());
        Export::new(self.score(&history, preferences), history.track(self.axis), takes)
    }
}

#[derive(Default)]
pub struct Workspace {
    pub view: View,
    tab: Tab,
    selection: Selection,
    drag: Option<Drag>,
    locator: Locator,
    focus: Focus,
}

impl Workspace {
    /// Whether the [shortcuts](crate::keys::is_shortcut) are the roll's, as of the last frame.
    pub fn has_keyboard(&self) -> bool {
        self.focus.is_held
    }

    /// Drops the selection, and with it the keyboard.
    pub fn deselect(&mut self) {
        self.selection.set(None);
    }

    /// Returns whether the picture is still moving by itself, and what the user asked for.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        scene: &Scene<impl Source>,
        preferences: &mut Preferences,
    ) -> (bool, Option<Action>) {
        let mut history = scene.own.history();
        let has_host = scene.playback.is_none();
        let mut score = scene.score(&history, preferences);
        // A drag would put its notes back in the next frame.
        let is_dragging = self.drag.is_some();
        for command in self.focus.take_commands(ui, has_host).into_iter().filter(|_| !is_dragging) {
            command.run(&score, &mut self.selection, history.track_mut(scene.axis), &mut self.view);
            score = scene.score(&history, preferences);
            let moved = score.notes.iter().find(|note| self.selection.contains(note));
            if let Some(note) = moved.filter(|_| command.changes_pitch()) {
                self.view.reveal(note.span.start.midpoint(note.span.end), note.key.into());
            }
        }
        let (Self { view, tab, selection, .. }, track) =
            (&mut *self, history.track_mut(scene.axis));
        let extent = match &scene.playback {
            Some(playback) => Some(0.0..playback.length.max(1.0)),
            None => track.extent().filter(|_| track.has_singing()),
        };
        let tasks = Tasks {
            tab,
            score: &score,
            selection,
            preferences,
            view,
            track,
            has_host,
            action: None,
        };
        let frame = Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(12, 6));
        let action = Panel::bottom("tasks").frame(frame).show(ui, |ui| tasks.show(ui)).inner;
        drop(history);
        let (is_moving, cue) = self.roll(ui, scene, &score, extent);
        (is_moving, action.or(cue.map(Action::Locate)))
    }

    fn roll(
        &mut self,
        ui: &mut Ui,
        scene: &Scene<impl Source>,
        score: &Score,
        extent: Option<Range<f64>>,
    ) -> (bool, Option<Cue>) {
        let whole = ui.available_rect_before_wrap();
        let (strip, below) = whole.split_top_bottom_at_y(whole.top() + overview::HEIGHT);
        let (rect, is_editing, is_empty) =
            (roll::inner(below), self.tab == Tab::Edit, extent.is_none());
        if rect.width() < 10.0 || rect.height() < 10.0 {
            return (false, None);
        }
        let clicked = overview::show(ui, strip, score, extent, &mut self.view);
        let response = ui.allocate_rect(rect, Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Piano roll"));
        let tool = match (is_editing, &scene.playback) {
            (true, _) => Tool::Edit,
            (_, Some(_)) => Tool::Locate,
            (_, None) => Tool::Scroll,
        };
        self.view.handle_input(ui, &response, tool);

        let times = self.view.times();
        // With room for a long note that is only partly in view.
        let takes = scene.takes(&(times.start - 10.0..times.end + 10.0));
        let points = scene.points(scene.own, &times);
        let other_points: Vec<_> =
            scene.compared().map(|other| scene.points(other, &times)).collect();
        let (selection, sung) = (&self.selection, scene.sung);
        let roll = Roll {
            score,
            selection,
            points: &points,
            other_points: &other_points,
            takes: &takes,
            sung,
        };
        let pitches = roll.pitches(&self.view.plot(rect));
        let is_empty = is_empty && pitches.is_empty();
        let is_moving = self.view.follow_pitches(pitches, scene.elapsed);
        let plot = self.view.plot(rect);
        roll.draw(ui, &plot, self.view.playhead);
        if is_empty {
            roll::hint(ui, rect);
        } else if !is_editing {
            roll.tooltip(ui, &plot, &response);
        }

        let pointer = Pointer { response: &response, plot: &plot, score };
        pointer.select(ui, &mut self.selection);
        if is_editing {
            pointer.edit(
                ui,
                &mut self.drag,
                &mut self.selection,
                scene.own.history().track_mut(scene.axis),
            );
        }
        self.focus.update(ui, &response, &self.selection);
        let Some(playback) = &scene.playback else { return (is_moving, None) };
        let ruler = below.with_min_x(rect.left()).with_max_y(rect.top());
        let ruler = ui.allocate_rect(ruler, Sense::click_and_drag());
        let surface = if is_editing { ruler } else { ruler | response };
        let cue = self.locator.handle_input(ui, &surface, &plot, &mut self.view);
        let cue = cue.or(clicked.map(Cue::Seek));
        if let Some(looped) = &playback.looped {
            locator::draw_loop(ui, &plot, looped);
        }
        // The roll stands still for as long as a loop lasts.
        if let Some(Cue::Seek(seconds)) = cue
            && !playback.looped.as_ref().is_some_and(|looped| looped.contains(&seconds))
        {
            self.view.resume();
        }
        (is_moving, cue)
    }
}
