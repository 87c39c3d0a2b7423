//! The two bars above the roll, and what stands in its place until a song is open.

use std::path::PathBuf;

use descant_editor::roll::clock;
use descant_editor::theme;
use descant_editor::tools::{toggle_button, tonality_menus, zoom_buttons};
use egui::containers::menu::{MenuButton, MenuConfig};
use egui::{Align, Button, DragValue, Label, Layout, PopupCloseBehavior, RichText, Ui, vec2};

use super::dialogs::Question;
use super::state::AppState;
use crate::store::{CACHE_GIGABYTES, Edits, Quality};

const QUALITIES: [(Quality, &str, &str); 2] = [
    (Quality::Studio, "Studio", "Splits a song in a small part of its length."),
    (Quality::Best, "Best", "Keeps more of the voice, and takes several times as long."),
];

/// Says whether the user wants to save.
pub fn top(ui: &mut Ui, state: &mut AppState) -> bool {
    let row = ui.horizontal(|ui| {
        ui.label(RichText::new("Descant").size(18.0).color(theme::IN_TUNE));
        ui.add_space(6.0);
        if toggle_button(ui, false, "Open…", "Opens a song. You can also drop one on the window.")
        {
            state.ask(Question::Song);
        }
        ui.add_enabled_ui(!state.settings.content.recent.is_empty(), |ui| {
            ui.menu_button("Recent", |ui| recent_songs(ui, state));
        });
        ui.add_space(8.0);
        for (quality, name, tip) in QUALITIES {
            let chosen = &mut state.settings.content.quality;
            if toggle_button(ui, *chosen == quality, name, tip) && *chosen != quality {
                *chosen = quality;
                state.reopen();
            }
        }
        let right = ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let save = ui.add_enabled(state.can_save(), Button::new("Save…"));
            let save = save.on_hover_text("Saves stems, the mix or MIDI.");
            let stays_open =
                MenuConfig::new().close_behavior(PopupCloseBehavior::CloseOnClickOutside);
            MenuButton::new("Settings").config(stays_open).ui(ui, |ui| settings(ui, state));
            if let Some(project) = &state.project {
                let name = Label::new(RichText::new(project.song.name()).size(15.0)).truncate();
                ui.centered_and_justified(|ui| ui.add(name));
            }
            save.on_disabled_hover_text("A song can be saved once it is split.").clicked()
        });
        right.inner
    });
    row.inner
}

fn recent_songs(ui: &mut Ui, state: &mut AppState) {
    let mut chosen = None::<PathBuf>;
    for path in &state.settings.content.recent {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if ui.add(Button::new(name).truncate()).on_hover_text(path.display().to_string()).clicked()
        {
            chosen = Some(path.clone());
        }
    }
    chosen.into_iter().for_each(|song| state.open(song));
}

fn settings(ui: &mut Ui, state: &mut AppState) {
    let (settings, status) = (&mut state.settings.content, state.sound.output.status());
    ui.weak("Play on");
    ui.radio_value(&mut settings.output, None, "The system's default");
    for device in status.devices {
        ui.radio_value(&mut settings.output, Some(device.clone()), device.name);
    }
    ui.separator();
    ui.horizontal(|ui| {
        let label = ui.label("Cache");
        let field = DragValue::new(&mut settings.cache_gigabytes).range(CACHE_GIGABYTES).speed(0.1);
        let tip =
            "Split songs are kept up to this size, at about 105 MB a minute, and open at once.";
        ui.add(field.suffix(" GB")).labelled_by(label.id).on_hover_text(tip);
    });
}

pub fn transport(ui: &mut Ui, state: &mut AppState) {
    ui.horizontal(|ui| {
        let transport = state.sound.transport.clone();
        let play = Button::new(if transport.is_playing() { "Pause" } else { "Play" });
        let play = ui.add(play.selected(true).min_size(vec2(56.0, 0.0)));
        if play
            .on_hover_text("Also Space. Click the roll to seek, and drag across it to loop.")
            .clicked()
        {
            state.toggle_playing();
        }
        let Some(project) = &mut state.project else { return };
        let (view, edits) = (&mut project.workspace.view, &mut project.edits.content);
        let time =
            format!("{} / {}", clock(view.playhead.floor(), 0), clock(project.song.duration(), 0));
        ui.label(RichText::new(time).monospace());
        edits.tonality = tonality_menus(ui, edits.tonality);
        let a4 = DragValue::new(&mut edits.a4).range(Edits::A4).speed(0.1).max_decimals(1);
        ui.add(a4.prefix("A4 ")).on_hover_text("The tuning that notes are judged by, in Hz.");
        let label = ui.label("Tempo");
        let tempo = DragValue::new(&mut edits.tempo).range(Edits::TEMPO).speed(0.2);
        let tempo = tempo.custom_formatter(|it, _| {
            if it < 1.0 { "None".into() } else { format!("{}", (it * 100.0).round() / 100.0) }
        });
        ui.add(tempo)
            .labelled_by(label.id)
            .on_hover_text("Beats a minute, for the bars and for MIDI. Click to type.");
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            zoom_buttons(ui, view);
            if transport.looped().is_some() {
                if toggle_button(ui, true, "End loop", "Plays on through the song.") {
                    transport.end_loop();
                    view.resume();
                }
            } else if toggle_button(ui, view.is_following(), "Follow", "Follows the playhead.") {
                view.resume();
            }
        });
    });
}

pub fn welcome(ui: &mut Ui, state: &mut AppState) {
    ui.vertical_centered(|ui| {
        ui.add_space(0.2 * ui.available_height());
        ui.label(RichText::new("Drop a song here").size(28.0));
        ui.weak(
            "Descant takes the voice apart from the band, and draws the melody for you to sing.",
        );
        ui.add_space(12.0);
        if ui
            .add(Button::new("Choose a song…").selected(true).min_size(vec2(160.0, 30.0)))
            .clicked()
        {
            state.ask(Question::Song);
        }
        if !state.settings.content.recent.is_empty() {
            ui.add_space(20.0);
            ui.weak("Recent songs");
            recent_songs(ui, state);
        }
    });
}
