//! The mixer: presets, and a fader, a mute and a solo for each stem.

use descant_editor::tools::{letter_button, toggle_button};
use egui::{Align, Layout, PointerButton, Slider, Ui};

use super::state::AppState;
use crate::mixer::{DECIBELS, Mixer, PRESETS, STEMS, Strip};

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let Some(project) = &mut state.project else { return };
    let mixer = &mut project.edits.content.mixer;
    ui.horizontal_wrapped(|ui| {
        for (name, _, muted) in PRESETS {
            let preset = Mixer::muting(muted);
            if toggle_button(ui, mixer.gains() == preset.gains(), name, "Sets the stems below.") {
                *mixer = preset;
            }
        }
    });
    for (name, strip) in STEMS.into_iter().zip(&mut mixer.0) {
        ui.scope(|ui| show_strip(ui, name, strip));
    }
}

fn show_strip(ui: &mut Ui, name: &str, strip: &mut Strip) {
    ui.spacing_mut().item_spacing = egui::vec2(4.0, 0.0);
    let row = ui.horizontal(|ui| {
        let label = ui.label(name);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            strip.is_solo ^= letter_button(ui, strip.is_solo, &format!("Solo {name}"));
            strip.is_muted ^= letter_button(ui, strip.is_muted, &format!("Mute {name}"));
            let is_off = strip.decibels <= *DECIBELS.start();
            ui.weak(if is_off { "Off".into() } else { format!("{:+.1} dB", strip.decibels) });
        });
        label
    });
    ui.spacing_mut().slider_width = ui.available_width();
    let fader = Slider::new(&mut strip.decibels, DECIBELS).show_value(false).step_by(0.5);
    let fader = ui.add(fader.trailing_fill(true)).labelled_by(row.inner.id);
    if fader.hovered()
        && ui.input(|input| input.pointer.button_double_clicked(PointerButton::Primary))
    {
        strip.decibels = 0.0;
    }
    fader.on_hover_text("Double-click for 0 dB.");
}
