//! The menus and buttons that go above a roll.

use descant_notes::{Scale, Tonality};
use egui::{Button, ComboBox, Ui};

use crate::roll::View;

/// A button that is lit while `on`. Says whether it was clicked.
pub fn toggle_button(ui: &mut Ui, on: bool, name: &str, tip: &str) -> bool {
    ui.add(Button::new(name).selected(on)).on_hover_text(tip).clicked()
}

/// From right to left.
pub fn zoom_buttons(ui: &mut Ui, view: &mut View) {
    for (sign, factor, tip) in [("+", 1.5, "Zoom in."), ("−", 1.0 / 1.5, "Zoom out.")] {
        let tip = format!("{tip} Also Ctrl + wheel; Alt + wheel for pitch.");
        if toggle_button(ui, false, sign, &tip) {
            let times = view.times();
            view.zoom(factor, Some(times.start.midpoint(times.end)));
        }
    }
}

/// Returns the tonality as it is now chosen.
pub fn tonality_menus(ui: &mut Ui, before: Tonality) -> Tonality {
    let mut tonality = before;
    let label = ui.label("Key");
    let keys = ComboBox::from_id_salt("key").width(48.0).height(400.0);
    let keys = keys.selected_text(tonality.key_name()).show_ui(ui, |ui| {
        for key in 0..12 {
            ui.selectable_value(&mut tonality.key, key, Tonality { key, ..before }.key_name());
        }
    });
    let scales = ComboBox::from_id_salt("scale").width(124.0).height(400.0);
    let scales = scales.selected_text(tonality.scale.name()).show_ui(ui, |ui| {
        for scale in Scale::ALL {
            ui.selectable_value(&mut tonality.scale, scale, scale.name());
        }
    });
    for menu in [keys.response, scales.response] {
        menu.labelled_by(label.id)
            .on_hover_text("The scale that notes are judged by, and snapped to.");
    }
    tonality
}

/// A narrow toggle, such as a mixer's mute, that shows the first letter of its `name`.
pub fn letter_button(ui: &mut Ui, is_on: bool, name: &str) -> bool {
    let letter: String = name.chars().take(1).collect();
    let button = ui.scope(|ui| {
        ui.spacing_mut().button_padding.x = 2.0;
        ui.add(egui::Button::new(letter).selected(is_on).min_size(egui::vec2(20.0, 0.0)))
    });
    let button = button.inner.on_hover_text(name);
    button.widget_info(|| egui::WidgetInfo::selected(egui::Role::Button, true, is_on, name));
    button.clicked()
}
