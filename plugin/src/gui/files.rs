//! Choosing a model file, and exporting the curve and the notes.

use std::path::{Path, PathBuf};

use descant_editor::export::Export;
use descant_editor::history::Axis;
use descant_engine::export::Tuning;
use egui::{Align2, Context, Ui};
use egui_file::{DialogType, FileDialog};

use crate::health::Notice;
use crate::instance::Shared;
use crate::types::{Request, RunOn};

#[derive(Default)]
pub struct Files {
    dialog: Option<FileDialog>,
    /// The folder that the last dialog ended in.
    pub folder: Option<PathBuf>,
}

impl Files {
    fn open(&mut self, dialog: FileDialog, title: &str) {
        let folder = self.folder.clone().or_else(std::env::home_dir).unwrap_or_default();
        let dialog = dialog.initial_path(folder).title(title).show_rename(false);
        let dialog = dialog.anchor(Align2::CENTER_CENTER, [0.0, 0.0]).default_size([520.0, 320.0]);
        self.dialog.insert(dialog).open();
    }

    pub fn model_menu(&mut self, ui: &mut Ui, shared: &Shared, has_own_model: bool) {
        let menu = ui.menu_button("Model", |ui| {
            if ui.radio(!has_own_model, "Built-in").clicked() {
                shared.request(Request::Model(None));
            }
            if ui.radio(has_own_model, "From a file…").clicked() {
                let is_model = |path: &Path| {
                    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("onnx"))
                };
                let dialog = FileDialog::open_file().show_files_filter(Box::new(is_model));
                self.open(dialog.show_new_folder(false), "Choose a model file");
            }
            ui.separator();
            ui.weak("Run on");
            let saved = shared.saved.lock().run_on;
            for run_on in RunOn::ALL {
                if ui.radio(saved == run_on, run_on.name()).clicked() {
                    shared.request(Request::RunOn(run_on));
                }
            }
        });
        menu.response.on_hover_text("Use a model that you have trained, or choose what runs it.");
    }

    pub fn export_button(&mut self, ui: &mut Ui) {
        let tip = "Saves the curve and the notes as CSV and MIDI, in a new folder.";
        if ui.button("Export…").on_hover_text(tip).clicked() {
            let dialog = FileDialog::select_folder().open_button_text("Export here".into());
            self.open(dialog, "Export the curve and notes");
        }
    }

    /// Shows the open dialog, and acts on its choice.
    pub fn show(&mut self, context: &Context, shared: &Shared, axis: Axis, tuning: Tuning) {
        let Some(dialog) = &mut self.dialog else { return };
        if !dialog.show(context).selected() {
            return;
        }
        let path = dialog.path().unwrap_or(dialog.directory()).to_owned();
        self.folder = Some(dialog.directory().to_owned());
        if dialog.dialog_type() == DialogType::OpenFile {
            shared.request(Request::Model(Some(path.to_string_lossy().into())));
        } else {
            let export = Export::of(&shared.history(), axis);
            match export.and_then(|export| export.write(&path, tuning)) {
                Ok(folder) => {
                    let text = format!("Exported the curve and notes to {}.", folder.display());
                    shared.health.status.lock().notice = Some(Notice { text, is_warning: false });
                }
                Err(cause) => {
                    let folder = path.display();
                    shared.health.notify(format!("Nothing was exported to {folder}: {cause}."));
                }
            }
        }
        self.dialog = None;
    }
}
