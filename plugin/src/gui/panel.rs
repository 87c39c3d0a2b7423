//! The editor: its layout, and what it remembers from frame to frame.

use std::sync::Arc;

use descant_editor::gauges::{Level, Tuner};
use descant_editor::history::Axis;
use descant_editor::score::Controls;
use descant_editor::tasks::Action;
use descant_editor::theme;
use descant_editor::workspace::{Scene, Workspace};
use egui::{Align, CentralPanel, Frame, Layout, Margin, RichText, ScrollArea, Ui};
use nice_plug::prelude::ParamSetter;
use nice_plug_egui::resizable_window::ResizableWindow;

use super::files::Files;
use super::toolbar::Toolbar;
use super::widgets::set;
use super::{comparing, controls, status};
use crate::instance::Shared;
use crate::params::Parameters;
use crate::saved::WINDOW_SIZES;

/// Without updates from the callback for this many seconds, the host has stopped calling it.
const STALE_SECONDS: f32 = 0.5;

type Instances = Box<dyn Fn() -> Vec<Arc<Shared>> + Send>;

pub struct Panel {
    parameters: Arc<Parameters>,
    shared: Arc<Shared>,
    instances: Instances,
    toolbar: Toolbar,
    pub workspace: Workspace,
    axis: Axis,
    tuner: Tuner,
    levels: [Level; 2],
    pub files: Files,
    /// The count of the callback's updates, and the seconds since it last changed.
    updates: (u64, f32),
}

impl Panel {
    pub fn new(
        parameters: Arc<Parameters>,
        shared: Arc<Shared>,
        instances: impl Fn() -> Vec<Arc<Shared>> + Send + 'static,
    ) -> Self {
        Self {
            parameters,
            shared,
            instances: Box::new(instances),
            toolbar: Toolbar::default(),
            workspace: Workspace::default(),
            axis: Axis::Song,
            tuner: Tuner::default(),
            levels: Default::default(),
            files: Files::default(),
            updates: (0, STALE_SECONDS),
        }
    }

    pub fn show(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let elapsed = ui.input(|input| input.unstable_dt).min(0.2);
        let (sung, running) = self.catch_up(elapsed);
        let route = self.parameters.route();
        let (tonality, reference) =
            (self.shared.saved.lock().tonality, self.parameters.reference());
        let (shared, mut others) = (self.shared.clone(), (self.instances)());
        others.retain(|other| !Arc::ptr_eq(other, &shared));
        let compared =
            others.iter().map(Arc::as_ref).filter(|it| comparing::is_compared(&shared, it));
        let (compared, axis) = (Vec::from_iter(compared), self.axis);
        let controls = Controls {
            tonality,
            reference,
            snap: self.parameters.snap.value(),
            no_bends: self.parameters.no_bends.value(),
            bend_range: self.parameters.bend_range.value() as u8,
        };
        let scene = Scene {
            own: &*shared,
            others: &compared,
            axis,
            controls,
            sung,
            elapsed,
            playback: None,
        };
        let frame = |x, y| Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(x, y));
        let window = ResizableWindow::new("window").min_size(WINDOW_SIZES.min.to_vec2());
        let shown = window.show(ui, |ui| {
            egui::Panel::top("top").frame(frame(12, 8)).show(ui, |ui| self.top_bar(ui, setter));
            egui::Panel::bottom("status").frame(frame(12, 4)).show(ui, |ui| {
                ui.set_max_width(ui.available_width() - 12.0);
                status::show(ui, &self.shared.health, self.parameters.mode.value());
            });
            let side = egui::Panel::right("side").resizable(false).exact_size(220.0);
            side.frame(frame(12, 8)).show(ui, |ui| {
                ScrollArea::vertical().show(ui, |ui| {
                    self.tuner.show(ui, tonality, reference);
                    controls::strip(ui, setter, &self.parameters, &self.levels);
                });
            });
            egui::Panel::top("tools").frame(frame(12, 6)).show(ui, |ui| {
                self.toolbar.show(ui, &shared, &others, &mut self.workspace.view, axis);
            });
            CentralPanel::no_frame().show(ui, |ui| self.show_workspace(ui, &scene)).inner
        });
        let (moving, action) = shown.inner;
        action.into_iter().for_each(|action| self.act(action, setter, &scene));
        self.files.show(ui.ctx(), &scene);
        if self.files.is_asking() {
            self.workspace.deselect();
        }
        // Some hosts ignore the edit of a parameter that cannot be automated.
        if self.parameters.route() != route {
            self.shared.note_change();
        }
        let lively = moving || running || self.levels.iter().any(Level::is_moving);
        // egui takes a frame's time off the delay, so 1/32 s gives 60 frames a second.
        ui.ctx().request_repaint_after_secs(if lively { 1.0 / 32.0 } else { 0.12 });
    }

    /// It works on a copy of the preferences, as another editor may lock them while it has a history.
    fn show_workspace(&mut self, ui: &mut Ui, scene: &Scene<Shared>) -> (bool, Option<Action>) {
        let before = self.shared.preferences.lock().clone();
        let mut preferences = before.clone();
        let shown = self.workspace.show(ui, scene, &mut preferences);
        if preferences != before {
            *self.shared.preferences.lock() = preferences;
        }
        shown
    }

    fn act(&mut self, action: Action, setter: &ParamSetter, scene: &Scene<Shared>) {
        match action {
            Action::Use(found) => {
                found.key.into_iter().for_each(|key| self.shared.set_tonality(key));
                found.a4().into_iter().for_each(|a4| set(setter, &self.parameters.a4, a4 as f32));
            }
            Action::SetSnap(on) => set(setter, &self.parameters.snap, on),
            Action::SetNoBends(on) => set(setter, &self.parameters.no_bends, on),
            Action::SaveList => self.files.ask_for_list(),
            Action::SaveMidi => self.files.hand_over_midi(scene, false),
            Action::DragMidi => self.files.hand_over_midi(scene, true),
            // A plugin cannot move its host's playhead.
            Action::Locate(_) => {}
        }
    }

    /// Takes in what has happened since the last frame. Returns the pitch that is being sung, and
    /// whether the playhead runs.
    fn catch_up(&mut self, elapsed: f32) -> (Option<f32>, bool) {
        let mut history = self.shared.history();
        let was_away = self.updates.0.abs_diff(history.updates) > 100;
        self.updates = (
            history.updates,
            if history.updates == self.updates.0 { self.updates.1 + elapsed } else { 0.0 },
        );
        let awake = self.updates.1 < STALE_SECONDS;
        if !self.workspace.view.frozen {
            self.axis = history.axis;
        }
        let playhead = history.playhead(self.axis);
        let running = match self.axis {
            Axis::Song => awake && history.now.playing,
            Axis::Free => awake && history.is_listening(),
        };
        self.workspace.view.follow_time(playhead, running, elapsed);
        let peaks = std::mem::take(&mut history.peaks);
        for (level, peak) in
            self.levels.iter_mut().zip(if was_away { history.now.peaks } else { peaks })
        {
            level.follow(peak, elapsed);
        }
        let sung = history.pitch.filter(|_| awake);
        self.tuner.follow(sung, elapsed);
        (sung, running)
    }

    fn top_bar(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let has_own_model = self.shared.health.has_own_model();
        ui.horizontal(|ui| {
            ui.label(RichText::new("Descant").size(18.0).color(theme::IN_TUNE));
            ui.add_space(6.0);
            controls::mixes(ui, setter, &self.parameters);
            ui.add_space(8.0);
            controls::modes(ui, setter, &self.parameters, has_own_model);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                controls::bypass(ui, setter, &self.parameters);
                ui.add_space(8.0);
                let menu = ui.menu_button("Size", |ui| {
                    for factor in [1.0, 1.25, 1.5, 2.0] {
                        let name = format!("{} %", 100.0 * factor);
                        if ui.radio(ui.ctx().zoom_factor() == factor, name).clicked() {
                            ui.ctx().set_zoom_factor(factor);
                        }
                    }
                });
                menu.response.on_hover_text("Magnifies the editor. Drag its corner for more room.");
                self.files.model_menu(ui, &self.shared, has_own_model);
                self.files.export_button(ui);
            });
        });
    }
}
