//! Choosing the instances whose curves are laid over this one's.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use descant_editor::theme;
use descant_editor::workspace::Source;
use egui::{RichText, Ui};

use crate::instance::Shared;

fn id(instance: &Shared) -> Option<u64> {
    instance.preferences.lock().id
}

pub fn is_compared(own: &Shared, other: &Shared) -> bool {
    id(other).is_some_and(|id| own.preferences.lock().compared.contains(&id))
}

/// `others` are all instances but `own`.
pub fn menu(ui: &mut Ui, own: &Shared, others: &[Arc<Shared>]) {
    let menu = ui.menu_button("Compare", |ui| {
        if others.is_empty() {
            ui.weak("Put Descant on another track to see its curve here.");
        }
        for other in others {
            let mut is_shown = is_compared(own, other);
            let name = RichText::new(other.name()).color(theme::instance(other.number).0);
            if ui.checkbox(&mut is_shown, name).changed() {
                // A duplicated track has its original's id, and gets its own once they are told apart.
                let is_unique =
                    |it: &u64| others.iter().filter(|other| id(other) == Some(*it)).count() == 1;
                let id = id(other)
                    .filter(is_unique)
                    .unwrap_or_else(|| RandomState::new().hash_one(other.number));
                other.preferences.lock().id = Some(id);
                let compared = &mut own.preferences.lock().compared;
                compared.retain(|&known| known != id);
                compared.extend(is_shown.then_some(id));
            }
        }
    });
    menu.response
        .on_hover_text(format!("Lays other instances' curves over this one, {}.", own.name()));
}
