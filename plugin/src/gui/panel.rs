//! The editor: its layout, and what it remembers from frame to frame.

use std::sync::{Arc, Weak};

use descant_editor::gauges::{Level, Tuner};
use descant_editor::history::Axis;
use descant_editor::roll::{Roll, Source, View};
use descant_editor::theme;
use descant_editor::tonality::{Scale, Tonality};
use descant_engine::export::Tuning;
use egui::{Align, CentralPanel, ComboBox, Frame, Layout, Margin, RichText, ScrollArea, Ui};
use nice_plug::prelude::ParamSetter;
use nice_plug_egui::resizable_window::ResizableWindow;

use super::files::Files;
use super::widgets::toggle_button;
use super::{controls, status};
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
    /// The instances whose curves are laid over ours.
    compared: Vec<Weak<Shared>>,
    pub view: View,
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
            compared: Vec::new(),
            view: View::default(),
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
        let (tonality, reference) =
            (self.shared.saved.lock().tonality, self.parameters.reference());
        let frame = |x, y| Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(x, y));
        let window = ResizableWindow::new("window").min_size(WINDOW_SIZES.min.to_vec2());
        let moving = window.show(ui, |ui| {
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
            egui::Panel::top("tools").frame(frame(12, 6)).show(ui, |ui| self.tools(ui));
            let others: Vec<_> = self.compared.iter().filter_map(Weak::upgrade).collect();
            let (own, axis) = (&*self.shared, self.axis);
            let roll = Roll { own, others: &others, axis, tonality, reference, sung, elapsed };
            CentralPanel::no_frame().show(ui, |ui| roll.show(ui, &mut self.view)).inner
        });
        let tuning =
            Tuning::new(self.parameters.bend_range.value() as u8, self.parameters.a4.value());
        self.files.show(ui.ctx(), &self.shared, self.axis, tuning);
        let lively = moving.inner || running || self.levels.iter().any(Level::is_moving);
        // egui takes a frame's time off the delay, so 1/32 s gives 60 frames a second.
        ui.ctx().request_repaint_after_secs(if lively { 1.0 / 32.0 } else { 0.12 });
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
        if !self.view.frozen {
            self.axis = history.axis;
        }
        let playhead = history.playhead(self.axis);
        let running = match self.axis {
            Axis::Song => awake && history.now.playing,
            Axis::Free => awake && history.is_listening(),
        };
        self.view.follow_time(playhead, running, elapsed);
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

    fn tools(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            self.tonality_menus(ui);
            self.compare_menu(ui);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                for (sign, factor, tip) in [("+", 1.5, "Zoom in."), ("−", 1.0 / 1.5, "Zoom out.")]
                {
                    if toggle_button(
                        ui,
                        false,
                        sign,
                        &format!("{tip} Also Ctrl + wheel; Alt + wheel for pitch."),
                    ) {
                        let times = self.view.times();
                        self.view.zoom(factor, Some((times.start + times.end) / 2.0));
                    }
                }
                let tip = "Holds the picture still. The curve is still recorded.";
                self.view.frozen ^= toggle_button(ui, self.view.frozen, "Freeze", tip);
                let following = self.view.is_following() && self.axis == Axis::Song;
                if toggle_button(
                    ui,
                    following,
                    "Follow",
                    "Follows the host's playhead and the singer's range.",
                ) {
                    self.view.resume();
                    self.shared.history().return_to_song();
                }
                let menu = ui.menu_button("Clear", |ui| {
                    if ui.button("Forget the curve and notes").clicked() {
                        self.shared.history().clear();
                    }
                });
                menu.response.on_hover_text("Empties the roll.");
            });
        });
    }

    fn tonality_menus(&self, ui: &mut Ui) {
        let before = self.shared.saved.lock().tonality;
        let mut tonality = before;
        let label = ui.label("Key");
        let keys = ComboBox::from_id_salt("key").width(48.0).height(400.0);
        let keys = keys.selected_text(tonality.key_name()).show_ui(ui, |ui| {
            for key in 0..12 {
                ui.selectable_value(&mut tonality.key, key, Tonality { key, ..before }.key_name());
            }
        });
        let scales = ComboBox::from_id_salt("scale").width(124.0).height(400.0);
        let scales = scales.selected_text(tonality.scale.name()).show_ui(ui, |ui| {
            for scale in Scale::ALL {
                ui.selectable_value(&mut tonality.scale, scale, scale.name());
            }
        });
        for menu in [keys.response, scales.response] {
            menu.labelled_by(label.id).on_hover_text(
                "The curve is blue within 10 cents of a note of this scale, and orange from 45.",
            );
        }
        if tonality != before {
            self.shared.saved.lock().tonality = tonality;
        }
    }

    fn compare_menu(&mut self, ui: &mut Ui) {
        let menu = ui.menu_button("Compare", |ui| {
            let mut others = (self.instances)();
            others.retain(|other| !Arc::ptr_eq(other, &self.shared));
            if others.is_empty() {
                ui.weak("Put Descant on another track to see its curve here.");
            }
            for other in others {
                let weak = Arc::downgrade(&other);
                let mut shown = self.compared.iter().any(|known| known.ptr_eq(&weak));
                let name = RichText::new(other.name()).color(theme::instance(other.number).0);
                if ui.checkbox(&mut shown, name).changed() {
                    self.compared.retain(|known| !known.ptr_eq(&weak));
                    self.compared.extend(shown.then_some(weak));
                }
            }
        });
        let tip = format!("Lays other instances' curves over this one, {}.", self.shared.name());
        menu.response.on_hover_text(tip);
    }
}
