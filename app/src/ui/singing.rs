//! Singing along: the microphone, the tuner, and how the tries went.

use std::cmp::Ordering;

use descant_editor::gauges::{Level, Tuner};
use descant_editor::theme;
use descant_editor::tools::toggle_button;
use descant_notes::Point;
use egui::{ComboBox, DragValue, RichText, Ui};

use super::state::AppState;
use crate::practice::{Practice, Try};
use crate::save;
use crate::sound::Heard;
use crate::store::TRIMS;

/// Two tries are alike if their mean errors are within this many cents.
const ALIKE: i32 = 2;

/// The microphone is off whenever the app starts.
#[derive(Default)]
pub struct Singing {
    pub is_on: bool,
    pub pitch: Option<f32>,
    tuner: Tuner,
    level: Level,
}

impl Singing {
    pub fn catch_up(&mut self, state: &mut AppState, elapsed: f32) {
        state.sound.microphone.want(self.is_on, state.settings.content.microphone.clone());
        while let Ok(heard) = state.sound.heard.try_recv() {
            match heard {
                Heard::Point { position, step, pitch, confidence } => {
                    self.pitch = pitch;
                    if let Some((seconds, project)) = position.zip(state.project.as_mut()) {
                        project.hear(Point { seconds, pitch, confidence }, step);
                    }
                }
                Heard::Recorded(path) => {
                    state.report(path.map(|it| format!("Saved {}", it.display())))
                }
            }
        }
        self.pitch = self.pitch.filter(|_| state.sound.microphone.status().open.is_some());
        self.tuner.follow(self.pitch, elapsed);
        self.level.follow(state.sound.listening.take_peak(), elapsed);
    }

    pub fn show(&mut self, ui: &mut Ui, state: &mut AppState) {
        let status = state.sound.microphone.status();
        ui.horizontal(|ui| {
            self.is_on ^=
                toggle_button(ui, self.is_on, "Sing along", "Draws your pitch over the record's.");
            ui.add_enabled_ui(status.open.is_some(), |ui| record_button(ui, state));
        });
        ui.weak("Wear headphones, or the microphone will hear the song. Any octave counts.");
        let settings = &mut state.settings.content;
        let default = "Default microphone";
        let name = settings.microphone.as_ref().map_or(default, |device| &device.name).to_owned();
        let menu = ComboBox::from_id_salt("microphone").width(ui.available_width()).truncate();
        let menu = menu.selected_text(name).show_ui(ui, |ui| {
            self.is_on |= ui.selectable_value(&mut settings.microphone, None, default).clicked();
            for device in status.devices {
                self.is_on |= ui
                    .selectable_value(&mut settings.microphone, Some(device.clone()), device.name)
                    .clicked();
            }
        });
        menu.response
            .widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, "Microphone"));
        if !self.is_on {
            return;
        }
        if let Some(trouble) = status.trouble {
            ui.colored_label(theme::WARNING, format!("No microphone: {trouble}."));
            return;
        }
        self.level.show(ui);
        let Some(project) = &state.project else { return };
        show_tries(ui, &project.practice, project.preferences.tolerance);
        ui.horizontal(|ui| {
            let label = ui.label("Latency trim");
            let tip = "Raise it if your curve is drawn late, as it may be with Bluetooth.";
            let field = DragValue::new(&mut settings.trim).range(TRIMS).suffix(" ms");
            ui.add(field).labelled_by(label.id).on_hover_text(tip);
        });
        self.tuner.show(ui, project.controls().tonality, project.controls().reference);
    }
}

fn record_button(ui: &mut Ui, state: &mut AppState) {
    let is_recording = state.sound.listening.is_recording();
    let name = if is_recording { "Stop recording" } else { "Record" };
    if toggle_button(ui, is_recording, name, "Records the microphone in a WAV file.") {
        let song = state.project.as_ref().map(|project| &project.song).filter(|_| !is_recording);
        match song.map(|song| save::free_path(&state.results(), song, "my singing.wav")).transpose()
        {
            Ok(path) => state.sound.listening.record(path),
            Err(error) => state.report(Err(error)),
        }
    }
}

fn show_tries(ui: &mut Ui, practice: &Practice, tolerance: u8) {
    let (title, shown) = match practice.tries.last() {
        Some(last) => (format!("Try {}", practice.tries.len()), last),
        None => ("So far".into(), &practice.current),
    };
    let Some(bias) = shown.bias() else {
        ui.label("Play the song, and sing. Drag across a phrase to loop it.");
        return;
    };
    let (within, notes) = (shown.within(tolerance), shown.cents.len());
    ui.label(RichText::new(format!("{title}: {within} of {notes} notes in tune")).size(15.0));
    let timing = shown.delay.map(|delay| match delay.cmp(&0) {
        Ordering::Less => format!(", {} ms early", -delay),
        Ordering::Equal => ", on time".into(),
        Ordering::Greater => format!(", {delay} ms late"),
    });
    ui.label(format!("Typically {bias:+} cents{}", timing.unwrap_or_default()));
    if let [.., before, last] = &practice.tries[..] {
        let (words, colour) = match Try::error(last) - Try::error(before) {
            change if change < -ALIKE => ("Better than", theme::IN_TUNE),
            change if change > ALIKE => ("Worse than", theme::OUT_OF_TUNE),
            _ => ("Much like", theme::TEXT),
        };
        let errors = format!(
            "A note was {} cents off on average, and before {}.",
            last.error(),
            before.error()
        );
        ui.colored_label(colour, format!("{words} the try before")).on_hover_text(errors);
    }
}
