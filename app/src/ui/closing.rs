//! Keeps the window open while there are edits that cannot be written.

use descant_editor::theme;
use egui::{Context, Frame, Id, Modal, ViewportCommand};

use super::state::AppState;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Closing {
    #[default]
    NotAsked,
    Waiting,
    Allowed,
}

impl Closing {
    pub fn show(&mut self, context: &Context, state: &mut AppState) {
        if *self != Self::Allowed && context.input(|input| input.viewport().close_requested()) {
            state.save();
            if state.has_unsaved_edits() {
                context.send_viewport_cmd(ViewportCommand::CancelClose);
                *self = Self::Waiting;
            }
        }
        if *self != Self::Waiting {
            return;
        }
        let frame = Frame::popup(&context.global_style()).inner_margin(16);
        let modal = Modal::new(Id::unique("closing")).frame(frame).show(context, |ui| {
            ui.set_width(380.0);
            ui.heading("Your edits are not saved");
            ui.colored_label(theme::WARNING, state.unsaved_because.as_deref().unwrap_or_default());
            ui.label("Descant goes on trying, and closes as soon as it has saved them.");
            ui.add_space(10.0);
            let buttons = ui.horizontal(|ui| {
                ["Keep working", "Close and lose them"].map(|name| ui.button(name).clicked())
            });
            buttons.inner
        });
        let [goes_on, gives_up] = modal.inner;
        if gives_up || !state.has_unsaved_edits() {
            *self = Self::Allowed;
            context.send_viewport_cmd(ViewportCommand::Close);
        } else if goes_on || modal.should_close() {
            *self = Self::NotAsked;
        }
    }
}
