//! The parameters' controls: the bar at the top and the strip at the side.

use descant_editor::gauges::Level;
use descant_editor::tools::toggle_button;
use egui::Ui;
use nice_plug::prelude::ParamSetter;

use super::widgets::{checkbox, fader, field, field_with, letter, set};
use crate::params::{Instrument, OFF, Parameters};
use crate::types::Mode;

/// Presets: a name, the levels of vocals, accompaniment, lead and backing, and a tooltip.
const MIXES: [(&str, [f32; 4], &str); 4] = [
    ("Isolate", [0.0, OFF, 0.0, 0.0], "Only the vocals."),
    ("Karaoke", [OFF, 0.0, 0.0, 0.0], "Everything but the vocals."),
    ("No lead", [0.0, 0.0, OFF, 0.0], "Karaoke with the backing vocals left in."),
    ("Listen-through", [0.0; 4], "The mix untouched, with the curve still drawn."),
];
const MODES: [(&str, Mode, &str); 2] = [
    ("Live", Mode::Live, "The shortest delay, for playing and singing along."),
    ("Studio", Mode::Studio, "The best sound, with about a quarter of a second of latency."),
];

pub fn mixes(ui: &mut Ui, setter: &ParamSetter, parameters: &Parameters) {
    let levels =
        [&parameters.vocals, &parameters.accompaniment, &parameters.lead, &parameters.backing];
    let is_neutral =
        |it: &&Instrument| it.level.value().abs() < 0.05 && !it.mute.value() && !it.solo.value();
    let trimmed = || parameters.instruments().into_iter().filter(|it| !is_neutral(it));
    for (name, values, tip) in MIXES {
        let is_near = |stem: usize| (levels[stem].value() - values[stem]).abs() < 0.05;
        let chosen = (0..4).all(is_near) && trimmed().next().is_none();
        if toggle_button(ui, chosen, name, tip) {
            levels.into_iter().zip(values).for_each(|(level, value)| set(setter, level, value));
            for Instrument { level, mute, solo } in trimmed() {
                set(setter, level, 0.0);
                [mute, solo].into_iter().for_each(|switch| set(setter, switch, false));
            }
        }
    }
}

pub fn modes(ui: &mut Ui, setter: &ParamSetter, parameters: &Parameters, has_own_model: bool) {
    let buttons = ui.add_enabled_ui(!has_own_model, |ui| {
        for (name, mode, tip) in MODES {
            if toggle_button(ui, parameters.mode.value() == mode && !has_own_model, name, tip) {
                set(setter, &parameters.mode, mode);
            }
        }
    });
    buttons.response.on_disabled_hover_text("Your model file takes the place of both modes.");
}

pub fn bypass(ui: &mut Ui, setter: &ParamSetter, parameters: &Parameters) {
    let on = parameters.bypass.value();
    if toggle_button(ui, on, "Bypass", "Passes the input through, with the same latency.") {
        set(setter, &parameters.bypass, !on);
    }
}

pub fn strip(ui: &mut Ui, setter: &ParamSetter, parameters: &Parameters, levels: &[Level; 2]) {
    ui.add_space(4.0);
    fader(ui, setter, &parameters.vocals, "The level of the voices.");
    levels[0].show(ui);
    ui.indent("trims", |ui| {
        field(ui, setter, &parameters.lead, "Trims the voice that the curve follows.");
        field(ui, setter, &parameters.backing, "Trims the other voices.");
    });
    ui.add_space(4.0);
    fader(ui, setter, &parameters.accompaniment, "The level of everything else.");
    levels[1].show(ui);
    ui.indent("instruments", |ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        for Instrument { level, mute, solo } in parameters.instruments() {
            field_with(ui, setter, level, "Trims this part of the accompaniment.", |ui| {
                [solo, mute].into_iter().for_each(|switch| letter(ui, setter, switch));
            });
        }
    });
    ui.separator();
    let tip = "Lower for less bleed in the vocals, higher for fewer holes.";
    fader(ui, setter, &parameters.sensitivity, tip);
    ui.horizontal(|ui| {
        checkbox(ui, setter, &parameters.gate, "Silences the vocals where nobody sings.");
        ui.add_space(12.0);
        checkbox(ui, setter, &parameters.harmony, "Also finds the notes of other voices.");
    });
    ui.separator();
    ui.horizontal(|ui| {
        checkbox(ui, setter, &parameters.midi_out, "Sends the sung notes, with pitch bend.");
        let tip =
            "For monitoring: the input passes untouched and at once. The curve is still drawn.";
        checkbox(ui, setter, &parameters.no_latency, tip);
    });
    field(ui, setter, &parameters.bend_range, "Set the same range in the instrument that plays.");
    field(ui, setter, &parameters.a4, "The tuning of the roll, the tuner and MIDI out.");
}
