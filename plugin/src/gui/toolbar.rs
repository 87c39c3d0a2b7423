//! The bar above the roll: key, scale, Compare, Clear and the view's buttons.

use std::sync::Arc;

use descant_editor::history::Axis;
use descant_editor::roll::View;
use descant_editor::tools::{toggle_button, tonality_menus, zoom_buttons};
use egui::{Align, Layout, Modal, Ui};

use super::comparing;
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
            let before = shared.saved.lock().tonality;
            let tonality = tonality_menus(ui, before);
            if tonality != before {
                shared.set_tonality(tonality);
            }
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
    zoom_buttons(ui, view);
    let tip = "Holds the picture still. The curve is still recorded.";
    view.frozen ^= toggle_button(ui, view.frozen, "Freeze", tip);
    let tip = "Follows the host's playhead and the singer's range.";
    if toggle_button(ui, view.is_following() && axis == Axis::Song, "Follow", tip) {
        view.resume();
        shared.history().return_to_song();
    }
}
