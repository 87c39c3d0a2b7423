//! An editor in egui_kittest, with a host that only sets parameters, and a scripted pitch curve.

use std::f64::consts::TAU;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Weak};

use descant_editor::history::{Axis, Report, Update};
use descant_editor::score::{Controls, Score};
use descant_editor::theme;
use descant_notes::{Meter, Note};
use egui::{Rect, Role};
use egui_kittest::kittest::Queryable;
use egui_kittest::{Harness, HarnessBuilder, SnapshotOptions};
use nice_plug::prelude::*;
use parking_lot::Mutex;

use super::raster::Rasteriser;
use crate::gui::panel::Panel;
use crate::health::Loaded;
use crate::instance::{Loader, Shared};
use crate::params::Parameters;
use crate::types::Request;

const STEP: f64 = 0.02;
/// Pitch and steps; 0 is a rest.
const TUNE: [(f64, usize); 14] = [
    (57.0, 24),
    (60.05, 24),
    (62.0, 22),
    (64.0, 62),
    (0.0, 18),
    (65.3, 26),
    (64.0, 22),
    (61.6, 28),
    (60.0, 50),
    (0.0, 24),
    (59.0, 22),
    (55.1, 24),
    (57.0, 66),
    (0.0, 20),
];

/// Writes down a gesture as `[`, a `=` for each value, and `]`.
#[derive(Default)]
pub struct Host(pub Mutex<String>);

impl GuiContextInner for Host {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {
        self.0.lock().push('[');
    }

    unsafe fn raw_set_parameter_normalized(&self, parameter: ParamPtr, value: f32) {
        self.0.lock().push('=');
        // SAFETY: the editor holds the parameters.
        unsafe {
            // Like Ardour, it drops what cannot be automated.
            if !parameter.flags().contains(ParamFlags::NON_AUTOMATABLE) {
                parameter._internal_set_normalized_value(value);
            }
        }
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {
        self.0.lock().push(']');
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor does not save")
    }

    fn set_state(&self, _: PluginState) {
        unreachable!("the editor does not restore")
    }

    fn request_restart(&self) {
        unreachable!("the callback asks for restarts")
    }
}

/// Has `shared` hear the tune up to `seconds`, moved by `interval`, in 4/4 at 120 if `playing`.
pub fn sing(shared: &Shared, seconds: f64, interval: f64, playing: bool) {
    let (mut history, mut glide) = (shared.history(), None);
    let steps = TUNE
        .iter()
        .cycle()
        .flat_map(|&(pitch, length)| (0..length).map(move |at| (pitch, at, length)));
    for (index, (note, at, length)) in steps.take((seconds / STEP).round() as usize + 1).enumerate()
    {
        let (time, age, target) = (index as f64 * STEP, at as f64 * STEP, note + interval);
        glide = (note > 0.0).then(|| target + 0.55 * (glide.unwrap_or(target - 2.0) - target));
        let vibrato = (0.04 + (age - 0.4).clamp(0.0, 0.36)) * (TAU * 5.3 * time).sin();
        let pitch = glide.map(|pitch| (pitch + vibrato) as f32);
        history.record(Report::Point {
            position: playing.then_some(time),
            step: STEP,
            pitch,
            confidence: 0.9,
        });
        let sung = |span| Note { span, pitch: target as f32, velocity: 90, lead: true };
        if note > 0.0 && at == 0 {
            history.record(Report::Began { id: 0, note: sung(0.0..f64::INFINITY) });
        } else if note > 0.0 && at == length - 1 {
            history.record(Report::Ended { id: 0, end: 0.0 });
            history.record(Report::Final(sung(-age..0.0)));
        }
    }
    let meter = Meter::new(0.0, 120.0, (4, 4), 0.0, (0.0, 0));
    history.observe(Update { playing, heard: Some(seconds), meter, peaks: [0.3, 0.6] });
}

pub struct Fixture {
    pub editor: Harness<'static, Panel>,
    pub shared: Arc<Shared>,
    pub loader: Arc<Loader>,
    /// Another instance in the project.
    pub other: Option<Arc<Shared>>,
    pub parameters: Arc<Parameters>,
    pub host: Arc<Host>,
    pub requests: Receiver<Request>,
}

impl Fixture {
    pub fn with(builder: HarnessBuilder<Panel>) -> Self {
        let ((loader, requests), other) = (Loader::new(1), Loader::new(2).0.shared.clone());
        let shared = loader.shared.clone();
        let model = |name: &str| Loaded {
            name: name.into(),
            runs_on: "Compiled, CPU".into(),
            reasons: String::new(),
        };
        shared.health.status.lock().models = vec![model("Live"), model("Studio")];
        shared.health.counters.latency_seconds.store(0.0548, Relaxed);
        shared.health.load.store(0.042, Relaxed);
        let (parameters, host) =
            (Arc::new(Parameters::new(loader.clone())), Arc::<Host>::default());
        let instances = [&shared, &other].map(Arc::downgrade);
        let instances = move || instances.iter().filter_map(Weak::upgrade).collect();
        let panel = Panel::new(parameters.clone(), shared.clone(), instances);
        let told = host.clone();
        let show =
            move |ui: &mut egui::Ui, panel: &mut Panel| panel.show(ui, &ParamSetter::new(&*told));
        // Edges may round otherwise on another processor.
        let options = SnapshotOptions::new().max_failed_pixels(50);
        let builder =
            builder.with_options(options).with_step_dt(0.05).renderer(Rasteriser::default());
        let mut editor = builder.build_ui_state(show, panel);
        theme::apply(&editor.ctx);
        editor.set_render_cursor(false);
        editor.run_steps(2);
        Self { editor, shared, loader, other: Some(other), parameters, host, requests }
    }

    pub fn empty() -> Self {
        Self::with(Harness::builder().with_size([980.0, 680.0]))
    }

    pub fn singing() -> Self {
        let mut fixture = Self::empty();
        fixture.sing();
        fixture
    }

    pub fn sing(&mut self) {
        sing(&self.shared, 10.3, 0.0, true);
        self.settle();
    }

    /// Lets the view come to rest, with the host going on saying the same.
    pub fn settle(&mut self) {
        for _ in 0..40 {
            let now = self.shared.history().now;
            self.shared.history().observe(now);
            self.editor.step();
            // The playhead expects to move on, and is held to the host's word.
            self.editor.state_mut().workspace.view.follow_time(
                now.heard.unwrap_or(0.0) - 0.05,
                false,
                0.0,
            );
        }
    }

    pub fn click(&mut self, label: &str) {
        self.editor.get_by_label(label).click();
        self.editor.run_steps(3);
    }

    pub fn type_into(&mut self, label: &str, text: &str) {
        self.editor.get_by_role_and_label(Role::SpinButton, label).click();
        self.editor.run_steps(2);
        self.editor.event(egui::Event::Text(text.into()));
        self.editor.key_press(egui::Key::Enter);
        self.editor.run_steps(2);
    }

    /// Replaces the name in the open file dialog.
    pub fn type_file_name(&mut self, name: &str) {
        let fields = self.editor.get_all_by_role(Role::TextInput);
        fields.max_by(|a, b| a.rect().top().total_cmp(&b.rect().top())).unwrap().click();
        self.editor.run_steps(2);
        self.editor.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
        self.editor.event(egui::Event::Text(name.into()));
        self.editor.run_steps(2);
    }

    /// Whether the background thread would now tell the host that the project has changed.
    pub fn is_dirty(&self) -> bool {
        (0..10).filter(|_| self.loader.poll_changes()).count() > 0
    }

    pub fn drag(&mut self, from: egui::Pos2, by: egui::Vec2) {
        self.editor.hover_at(from);
        self.editor.drag_at(from);
        [0.5, 1.0].into_iter().for_each(|share| self.editor.hover_at(from + share * by));
        self.editor.drop_at(from + by);
        self.editor.run_steps(2);
    }

    /// Where a time and a key are on the screen.
    pub fn at(&self, seconds: f64, key: f32) -> egui::Pos2 {
        self.editor.state().workspace.view.plot(self.roll()).at(seconds, key)
    }

    pub fn click_at(&mut self, place: egui::Pos2) {
        // Long enough after the last click to be no double click.
        self.editor.run_steps(15);
        self.editor.hover_at(place);
        self.editor.drag_at(place);
        self.editor.drop_at(place);
        self.editor.run_steps(2);
    }

    /// The notes that start within `seconds`, as they would be exported.
    pub fn notes(&self, seconds: std::ops::Range<f64>) -> String {
        let (tonality, preferences) =
            (self.shared.saved.lock().tonality, self.shared.preferences.lock().clone());
        let controls =
            Controls { tonality, reference: 0.0, snap: false, no_bends: false, bend_range: 2 };
        let score = Score::of(&self.shared.history(), Axis::Song, controls, &preferences);
        let notes = score.notes.iter().filter(|note| seconds.contains(&note.span.start));
        let notes = notes.map(|it| format!("{} {:.2}-{:.2}", it.key, it.span.start, it.span.end));
        notes.collect::<Vec<_>>().join(", ")
    }

    pub fn roll(&self) -> Rect {
        self.editor.get_by_label("Piano roll").rect()
    }

    pub fn shows(&self, text: &str) -> bool {
        self.editor.query_all_by_label_contains(text).next().is_some()
    }
}
