//! The window. `state.rs` holds what it shows, and each other file draws one part of it.

// A module uses only those above it.
mod dialogs;
mod state;

mod recording;

mod bars;
mod closing;
mod mixing;
mod saving;
mod singing;
mod status;

use std::path::PathBuf;
use std::sync::Arc;

use descant_editor::tasks::{Action, Cue};
use descant_editor::theme;
use egui::{CentralPanel, Event, Frame, Key, Margin, Modifiers, Panel, ScrollArea, Ui};

use crate::project::State;
use crate::save;
use crate::sound::Devices;
use crate::store::Folders;
use closing::Closing;
pub use dialogs::ask;
use dialogs::{Dialogs, Question};
use saving::SaveDialog;
use singing::Singing;
use state::AppState;

pub const SMALLEST_WINDOW: [f32; 2] = [900.0, 560.0];
/// The arrow keys seek by this many seconds.
const SKIP: f64 = 5.0;
/// Changes are written to disk this many seconds apart, so that a crash loses little.
const AUTOSAVE: f64 = 1.0;

pub struct App {
    /// It is dropped first, because it may have files to finish.
    save_dialog: SaveDialog,
    pub state: AppState,
    singing: Singing,
    closing: Closing,
    saved_at: f64,
}

impl App {
    pub fn new(folders: Folders, devices: Arc<dyn Devices>, dialogs: Dialogs) -> Self {
        let state = AppState::new(folders, devices, dialogs);
        Self {
            save_dialog: SaveDialog::default(),
            state,
            singing: Singing::default(),
            closing: Closing::default(),
            saved_at: 0.0,
        }
    }

    pub fn open(&mut self, song: PathBuf) {
        self.state.open(song);
    }

    pub fn window_size(&self) -> egui::Vec2 {
        egui::Vec2::from(self.state.settings.content.window).max(SMALLEST_WINDOW.into())
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let (time, elapsed) = ui.input(|input| (input.time, input.unstable_dt.min(0.2)));
        self.take_input(ui);
        self.state.take_answer(ui.ctx());
        self.state.catch_up(elapsed);
        self.singing.catch_up(&mut self.state, elapsed);

        let frame = |x, y| Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(x, y));
        if Panel::top("top").frame(frame(12, 8)).show(ui, |ui| bars::top(ui, &mut self.state)).inner
        {
            self.save_dialog.open(&self.state);
        }
        Panel::bottom("status")
            .frame(frame(12, 5))
            .show(ui, |ui| status::show(ui, &mut self.state));
        let mut is_moving = false;
        if self.state.project.is_some() {
            Panel::right("side").resizable(false).exact_size(250.0).frame(frame(12, 8)).show(
                ui,
                |ui| {
                    ScrollArea::vertical().show(ui, |ui| {
                        mixing::show(ui, &mut self.state);
                        ui.separator();
                        self.singing.show(ui, &mut self.state);
                    });
                },
            );
            Panel::top("transport")
                .frame(frame(12, 6))
                .show(ui, |ui| bars::transport(ui, &mut self.state));
            is_moving = CentralPanel::no_frame().show(ui, |ui| self.show_roll(ui, elapsed)).inner;
        } else {
            CentralPanel::default().show(ui, |ui| bars::welcome(ui, &mut self.state));
        }
        self.save_dialog.show(ui.ctx(), &mut self.state);
        self.closing.show(ui.ctx(), &mut self.state);

        self.state.apply();
        if time - self.saved_at >= AUTOSAVE {
            self.state.save();
            self.saved_at = time;
        }
        let is_splitting =
            self.state.project.as_ref().is_some_and(|it| it.state == State::Splitting);
        let is_lively = is_moving || self.singing.is_on || self.state.is_sounding();
        let is_busy = is_splitting || self.state.is_busy() || self.save_dialog.is_busy();
        // egui takes a frame's time off the delay, so 1/32 s gives 60 frames a second.
        let delay = if is_lively {
            1.0 / 32.0
        } else if is_busy {
            0.1
        } else {
            1.0
        };
        ui.ctx().request_repaint_after_secs(delay);
    }

    /// Runs before the widgets, so that Space does not press the button that was last clicked.
    fn take_input(&mut self, ui: &Ui) {
        let (size, zoom) = (ui.ctx().content_rect().size(), ui.ctx().zoom_factor());
        if ui.input(|input| {
            input.viewport().maximized != Some(true) && input.viewport().fullscreen != Some(true)
        }) {
            self.state.settings.content.window = (size * zoom).into();
        }
        if self.save_dialog.is_open() {
            return;
        }
        if let Some(song) =
            ui.input(|input| Some(input.raw.dropped_files.first()?.path().to_owned()))
        {
            self.state.open(song);
        }
        if ui.ctx().text_edit_focused() {
            return;
        }
        let is_space = |it: &Event| {
            matches!(it, Event::Key { key: Key::Space, pressed: true, repeat: false, .. })
        };
        let is_toggled = ui.input(|input| input.events.iter().any(is_space));
        let pressed = |modifiers, key| ui.input_mut(|input| input.consume_key(modifiers, key));
        if pressed(Modifiers::NONE, Key::Space) && is_toggled {
            self.state.toggle_playing();
        }
        if pressed(Modifiers::COMMAND, Key::O) {
            self.state.ask(Question::Song);
        }
        if pressed(Modifiers::COMMAND, Key::S) && self.state.can_save() {
            self.save_dialog.open(&self.state);
        }
        // A fader that has the focus takes these keys, and a selected note takes the arrows.
        let is_free = ui.memory(|memory| memory.focused().is_none());
        let is_on_roll = self.state.project.iter().any(|project| project.workspace.has_keyboard());
        for (key, seconds, is_ours) in [
            (Key::ArrowLeft, -SKIP, is_free && !is_on_roll),
            (Key::ArrowRight, SKIP, is_free && !is_on_roll),
            (Key::Home, f64::MIN, is_free || is_on_roll),
        ] {
            if is_ours && pressed(Modifiers::NONE, key) {
                self.state.skip(seconds);
            }
        }
    }

    /// Says whether the picture is still moving by itself.
    fn show_roll(&mut self, ui: &mut Ui, elapsed: f32) -> bool {
        let (state, singer) = (&mut self.state, self.singing.is_on.then_some(self.singing.pitch));
        let (transport, Some(project)) = (&state.sound.transport, &mut state.project) else {
            return false;
        };
        let (is_moving, action) = project.show(ui, transport.looped(), singer, elapsed);
        let (edits, length) = (&mut project.edits.content, project.song.duration());
        match action {
            Some(Action::Use(found)) => {
                edits.tonality = found.key.unwrap_or(edits.tonality);
                edits.a4 = found.a4().map_or(edits.a4, |a4| a4 as f32);
            }
            Some(Action::SetSnap(on)) => edits.snap = on,
            Some(Action::SetNoBends(on)) => edits.no_bends = on,
            Some(Action::Locate(Cue::Seek(seconds))) => transport.seek(seconds.min(length)),
            Some(Action::Locate(Cue::Loop(start, end))) => {
                let looped = start.max(0.0)..end.min(length);
                if looped.end - looped.start > 0.1 {
                    transport.start_loop(looped);
                }
            }
            Some(Action::SaveMidi | Action::DragMidi) => self.save_dialog.open_for_midi(),
            Some(Action::SaveList) => self.save_list(),
            None => {}
        }
        is_moving || action.is_some()
    }

    fn save_list(&mut self) {
        if !self.singing.is_on && !self.state.can_save() {
            return self
                .state
                .warnings
                .push("The list can be saved once the song is split.".into());
        }
        let folder = self.state.results();
        let Some(project) = &mut self.state.project else { return };
        let saved = project.export(self.singing.is_on).and_then(|export| {
            let path = save::free_path(&folder, project.song.file.name(), "tuning.csv")?;
            let saved = export
                .write_list(&path)
                .map_err(|why| anyhow::anyhow!("cannot write {}: {why}", path.display()))?;
            Ok(format!("Saved {}", saved.display()))
        });
        self.state.report(saved);
    }
}
