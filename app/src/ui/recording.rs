//! The Record button, and the take that is being made.

use std::ffi::OsString;
use std::sync::mpsc::{Receiver, Sender, channel};

use descant_editor::roll::clock;
use descant_editor::theme;
use descant_editor::tools::toggle_button;
use egui::Ui;

use super::state::AppState;
use crate::save;
use crate::sound::{Take, TakeEvent};

pub struct Recording {
    /// With the name of the song that it is called after.
    take: Option<(Take, OsString)>,
    sender: Sender<TakeEvent>,
    events: Receiver<TakeEvent>,
}

impl Default for Recording {
    fn default() -> Self {
        let (sender, events) = channel();
        Self { take: None, sender, events }
    }
}

impl Recording {
    fn start(&mut self, state: &AppState) {
        let Some(project) = &state.project else { return };
        let (folder, song) = (state.results(), project.song.file.name().to_owned());
        let name = song.clone();
        let free_path = move || save::free_path(&folder, &name, "my singing.wav");
        let take = Take::start(free_path, state.cache(), self.sender.clone());
        state.sound.listening.record(&take);
        self.take = Some((take, song));
    }

    fn stop(&mut self, state: &mut AppState) {
        if let Some(seconds) = self.take.take().and(state.sound.listening.pause()) {
            let words = format!("The microphone gave nothing in the last {seconds:.0} s.");
            state.warnings.push(format!("{words} The recording ends there."));
        }
    }

    /// Takes in what the take has to tell. It ends when the microphone is switched off, and another
    /// song gets a take of its own.
    pub fn catch_up(&mut self, state: &mut AppState, is_listening: bool) {
        if let Some(((take, song), project)) = self.take.as_ref().zip(state.project.as_ref()) {
            if !is_listening || take.has_failed() {
                self.stop(state);
            } else if song != project.song.file.name() {
                self.start(state);
            }
        }
        for event in self.events.try_iter() {
            match event {
                TakeEvent::Saved(path) => state.notice = Some(format!("Saved {}", path.display())),
                TakeEvent::Warning(words) => state.warnings.push(words),
            }
        }
    }

    pub fn show_button(&mut self, ui: &mut Ui, state: &mut AppState, has_microphone: bool) {
        let tip = "Records the microphone in a WAV file.";
        if let Some((take, _)) = &self.take {
            let is_stopped = toggle_button(ui, true, "Stop recording", tip);
            ui.monospace(clock(take.seconds().floor(), 0));
            if is_stopped {
                self.stop(state);
            }
        } else if ui
            .add_enabled_ui(has_microphone, |ui| toggle_button(ui, false, "Record", tip))
            .inner
        {
            self.start(state);
        }
    }

    pub fn show_pause(&self, ui: &mut Ui, state: &AppState, has_microphone: bool) {
        if self.take.is_some() && (!has_microphone || state.sound.listening.pause().is_some()) {
            ui.colored_label(theme::WARNING, "The recording is waiting for the microphone.");
        }
    }
}
