//! The bar above the roll: key, scale, Compare, Clear and the view's buttons.

use std::sync::Arc;

use descant_editor::history::Axis;
use descant_editor::roll::View;
use descant_notes::{Scale, Tonality};
use egui::{Align, ComboBox, Layout, Modal, Ui};

use super::comparing;
use super::widgets::toggle_button;
use crate::instance::Shared;

#[derive(Default)]
pub struct Toolbar {
    is_confirming: bool,
}

impl Toolbar {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        shared: &Shared,
        others: &[Arc<Shared>],
        view: &mut View,
        axis: Axis,
    ) {
        ui.horizontal(|ui| {
            tonality_menus(ui, shared);
            comparing::menu(ui, shared, others);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                view_buttons(ui, shared, view, axis);
                self.is_confirming |= toggle_button(ui, false, "Clear", "Empties the roll.");
            });
        });
        if self.is_confirming {
            self.confirm_clearing(ui, shared);
        }
    }

    fn confirm_clearing(&mut self, ui: &Ui, shared: &Shared) {
        let frame = egui::Frame::popup(ui.style()).inner_margin(16);
        let modal = Modal::new(ui.scope_id().with("clear")).frame(frame).show(ui.ctx(), |ui| {
            ui.set_width(300.0);
            ui.heading("Clear the roll?");
            ui.label("The curve, the notes and your edits are deleted. This cannot be undone.");
            ui.add_space(10.0);
            ui.horizontal(|ui| {
                if toggle_button(ui, true, "Clear the roll", "Deletes them.") {
                    shared.history().clear();
                    ui.close();
                }
                if ui.button("Cancel").clicked() {
                    ui.close();
                }
            });
        });
        self.is_confirming = !modal.should_close();
    }
}

/// From right to left.
fn view_buttons(ui: &mut Ui, shared: &Shared, view: &mut View, axis: Axis) {
    for (sign, factor, tip) in [("+", 1.5, "Zoom in."), ("−", 1.0 / 1.5, "Zoom out.")] {
        if toggle_button(
            ui,
            false,
            sign,
            &format!("{tip} Also Ctrl + wheel; Alt + wheel for pitch."),
        ) {
            let times = view.times();
            view.zoom(factor, Some(times.start.midpoint(times.end)));
        }
    }
    let tip = "Holds the picture still. The curve is still recorded.";
    view.frozen ^= toggle_button(ui, view.frozen, "Freeze", tip);
    let tip = "Follows the host's playhead and the singer's range.";
    if toggle_button(ui, view.is_following() && axis == Axis::Song, "Follow", tip) {
        view.resume();
        shared.history().return_to_song();
    }
}

fn tonality_menus(ui: &mut Ui, shared: &Shared) {
    let before = shared.saved.lock().tonality;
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
    if tonality != before {
        shared.set_tonality(tonality);
    }
}
