//! Singing along: the microphone, the tuner, and how the tries went.

use std::cmp::Ordering;

use descant_editor::gauges::{Level, Tuner};
use descant_editor::theme;
use descant_editor::tools::toggle_button;
use egui::{ComboBox, DragValue, RichText, Ui};

use super::recording::Recording;
use super::state::AppState;
use crate::practice::{Mark, Practice, Tally};
use crate::store::TRIMS;

/// Two tries are alike if their mean errors are within this many cents.
const ALIKE: i32 = 2;

/// The microphone is off whenever the app starts.
#[derive(Default)]
pub struct Singing {
    pub is_on: bool,
    pub pitch: Option<f32>,
    recording: Recording,
    tuner: Tuner,
    level: Level,
}

impl Singing {
    pub fn catch_up(&mut self, state: &mut AppState, elapsed: f32) {
        state.sound.microphone.want(self.is_on, state.settings.content.microphone.clone());
        self.recording.catch_up(state, self.is_on);
        let heard = Vec::from_iter(state.sound.heard.try_iter());
        if let Some(last) = heard.last() {
            self.pitch = last.pitch;
            state.project.iter_mut().for_each(|project| project.hear(&heard));
        }
        let is_open = state.sound.microphone.status().open.is_some();
        self.pitch = self.pitch.filter(|_| is_open && state.sound.listening.pause().is_none());
        self.tuner.follow(self.pitch, elapsed);
        self.level.follow(state.sound.listening.take_peak(), elapsed);
    }

    pub fn show(&mut self, ui: &mut Ui, state: &mut AppState) {
        let status = state.sound.microphone.status();
        ui.horizontal(|ui| {
            self.is_on ^=
                toggle_button(ui, self.is_on, "Sing along", "Draws your pitch over the record's.");
            self.recording.show_button(ui, state, status.open.is_some());
        });
        self.recording.show_pause(ui, state, status.open.is_some());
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
        show_score(ui, project.tally(), project.practice.typical());
        show_tries(ui, &project.practice);
        ui.horizontal(|ui| {
            let label = ui.label("Latency trim");
            let tip = "Raise it if your curve is drawn late, as it may be with Bluetooth.";
            let field = DragValue::new(&mut settings.trim).range(TRIMS).suffix(" ms");
            ui.add(field).labelled_by(label.id).on_hover_text(tip);
        });
        self.tuner.show(ui, project.controls().tonality, project.controls().reference);
    }
}

/// The counts are those of the notes' colours in the roll.
fn show_score(ui: &mut Ui, tally: Tally, typical: Option<Mark>) {
    let Some(Mark { cents, milliseconds_late }) = typical else {
        ui.label("Play the song, and sing. Drag across a phrase to loop it.");
        return;
    };
    let Tally { in_tune, out_of_tune, not_sung } = tally;
    let counts = format!("{in_tune} in tune, {out_of_tune} out, {not_sung} not sung");
    ui.label(RichText::new(counts).size(15.0))
        .on_hover_text("The notes that have gone by, each as you last sang it.");
    let timing = match milliseconds_late.cmp(&0) {
        Ordering::Less => format!("{} ms early", -milliseconds_late),
        Ordering::Equal => "on time".into(),
        Ordering::Greater => format!("{milliseconds_late} ms late"),
    };
    ui.label(format!("Typically {cents:+} cents, {timing}"));
}

fn show_tries(ui: &mut Ui, practice: &Practice) {
    let errors = Vec::from_iter(practice.tries().iter().map(|marks| marks.error()));
    if let Some(last) = errors.last() {
        ui.label(format!("Try {}: {last} cents off on average", errors.len()));
    }
    if let [.., before, last] = errors[..] {
        let (words, colour) = match last - before {
            change if change < -ALIKE => ("Better than", theme::IN_TUNE),
            change if change > ALIKE => ("Worse than", theme::OUT_OF_TUNE),
            _ => ("Much like", theme::TEXT),
        };
        ui.colored_label(colour, format!("{words} the try before"))
            .on_hover_text(format!("That was {before} cents off on average."));
    }
}
