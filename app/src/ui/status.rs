//! The lines at the window's foot: warnings, the split's progress, and the sound card.

use descant_editor::roll::clock;
use descant_editor::theme;
use egui::{Align, Label, Layout, ProgressBar, RichText, ScrollArea, Ui};

use super::state::AppState;
use crate::project::State;

/// Beyond this height, in points, the warnings scroll, so that they cannot fill the window.
const WARNINGS_HEIGHT: f32 = 90.0;

pub fn show(ui: &mut Ui, state: &mut AppState) {
    if !state.warnings.is_empty() {
        let area =
            ScrollArea::vertical().max_height(WARNINGS_HEIGHT).min_scrolled_height(WARNINGS_HEIGHT);
        area.auto_shrink([false, true]).stick_to_bottom(true).show(ui, |ui| warnings(ui, state));
    }
    if let Some(why) = &state.unsaved_because {
        let words = format!("Your changes are not saved yet, and Descant goes on trying: {why}");
        ui.add(Label::new(RichText::new(words).color(theme::WARNING)).wrap());
    }
    let status = state.sound.output.status();
    if let Some(trouble) = status.trouble {
        let words = match status.devices.is_empty() {
            true => "No sound card. Songs can still be split and saved, and one that is plugged in will be used.".into(),
            false => format!("No sound, but songs can still be split and saved. {trouble}"),
        };
        ui.colored_label(theme::WARNING, words);
    }
    ui.horizontal(|ui| {
        split(ui, state);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let device = status.open.map(|device| format!("Output: {}", device.name));
            ui.add(Label::new(RichText::new(device.unwrap_or_default()).weak()).truncate());
            if let Some(notice) = &state.notice {
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    ui.add(Label::new(notice).truncate())
                });
            }
        });
    });
}

fn warnings(ui: &mut Ui, state: &mut AppState) {
    state.warnings.dedup();
    state.warnings.retain(|warning| {
        let row = ui.horizontal(|ui| {
            let is_dismissed = ui.button("Dismiss").clicked();
            ui.add(Label::new(RichText::new(warning).color(theme::WARNING)).wrap());
            is_dismissed
        });
        !row.inner
    });
}

fn split(ui: &mut Ui, state: &mut AppState) {
    if state.opening.is_some() {
        ui.weak("Opening…");
        return;
    }
    let Some(project) = &mut state.project else { return };
    let done = project.song.seconds(project.song.separated());
    match project.state {
        State::Splitting => {
            let share = (done / project.song.duration().max(1e-3)) as f32;
            let words = format!("Splitting: {:.0} %", (100.0 * share).floor());
            ui.add(ProgressBar::new(share).desired_width(220.0).text(words));
            if ui.button("Cancel").clicked() {
                project.cancel();
            }
        }
        State::Stopped => {
            ui.label(format!("Split as far as {}.", clock(done, 0)));
            if ui.button("Split again").clicked() {
                state.reopen();
            }
        }
        State::Finished => {}
    }
    if state.sound.transport.is_waiting() {
        ui.colored_label(theme::WARNING, "This part is not split yet. Only Original can play it.");
    }
}
