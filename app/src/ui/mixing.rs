//! The mixer: presets, and a fader, a mute and a solo for each stem.

use descant_editor::tools::toggle_button;
use egui::{Align, Button, Layout, PointerButton, Role, Slider, Ui, WidgetInfo};

use super::state::AppState;
use crate::mixer::{DECIBELS, Mixer, PRESETS, STEMS, Strip};

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let Some(project) = &mut state.project else { return };
    let mixer = &mut project.edits.content.mixer;
    ui.horizontal_wrapped(|ui| {
        for (name, muted) in PRESETS {
            let preset = Mixer::muting(muted);
            if toggle_button(
                ui,
                mixer.gains() == preset.gains(),
                name,
                "Sets the three stems below.",
            ) {
                *mixer = preset;
            }
        }
    });
    for (name, strip) in STEMS.into_iter().zip(&mut mixer.0) {
        ui.add_space(2.0);
        show_strip(ui, name, strip);
    }
}

fn show_strip(ui: &mut Ui, name: &str, strip: &mut Strip) {
    let row = ui.horizontal(|ui| {
        let label = ui.label(name);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            for (letter, verb, is_on) in
                [("S", "Solo", &mut strip.is_solo), ("M", "Mute", &mut strip.is_muted)]
            {
                let button = ui.add(Button::new(letter).selected(*is_on)).on_hover_text(verb);
                button.widget_info(|| {
                    WidgetInfo::selected(Role::Button, true, *is_on, format!("{verb} {name}"))
                });
                *is_on ^= button.clicked();
            }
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
