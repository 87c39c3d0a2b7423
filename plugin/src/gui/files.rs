//! Choosing a model file, and exporting the curve and the notes.

use std::path::{Path, PathBuf};
use std::{env, io};

use descant_editor::export::{Export, file_name};
use descant_editor::workspace::{Scene, Source};
use egui::{Align2, Context, Ui};
use egui_file::FileDialog;

use crate::health::Notice;
use crate::instance::Shared;
use crate::types::{Request, RunOn};

/// What a dialog's path is for.
#[derive(Clone, Copy)]
enum Purpose {
    Model,
    Export,
    List,
}

/// A MIDI file that the window is to pass on to the system.
#[derive(Debug, PartialEq)]
pub enum Handover {
    Drag(PathBuf),
    Reveal(PathBuf),
}

pub struct Files {
    dialog: Option<(FileDialog, Purpose)>,
    /// The folder that the last dialog ended in.
    pub folder: Option<PathBuf>,
    /// Where dragged files go. They are kept, because some hosts refer to a file and do not copy it.
    pub midi_folder: PathBuf,
    pub handover: Option<Handover>,
}

impl Default for Files {
    fn default() -> Self {
        let home = env::home_dir().unwrap_or_else(env::temp_dir);
        let music = Some(home.join("Music")).filter(|music| music.is_dir());
        Self {
            dialog: None,
            folder: None,
            midi_folder: music.unwrap_or(home).join("Descant MIDI"),
            handover: None,
        }
    }
}

/// Has `write` save the roll, and says in the status line how it went.
fn save(
    scene: &Scene<Shared>,
    path: &Path,
    write: impl FnOnce(Export) -> io::Result<PathBuf>,
) -> Option<PathBuf> {
    let (preferences, health) = (scene.own.preferences.lock().clone(), &scene.own.health);
    let failed = |cause: &io::Error| {
        health.notify(format!("Nothing was exported to {}: {cause}.", path.display()))
    };
    let written = scene.export(&preferences).and_then(write).inspect_err(failed).ok()?;
    let text = format!("Exported to {}.", written.display());
    health.status.lock().notice = Some(Notice { text, is_warning: false });
    Some(written)
}

impl Files {
    /// Every dialog is of the kind that saves, because the Open button of the other kind ignores a
    /// typed name. New Folder is left out, as it fails in silence; a typed name can have folders.
    fn open(&mut self, dialog: FileDialog, purpose: Purpose, title: &str) {
        let folder = self.folder.clone().or_else(env::home_dir).unwrap_or_default();
        let dialog =
            dialog.initial_path(folder).title(title).show_rename(false).show_new_folder(false);
        let dialog = dialog.anchor(Align2::CENTER_CENTER, [0.0, 0.0]).default_size([520.0, 320.0]);
        let name = match purpose {
            Purpose::Model => "",
            Purpose::Export => "descant-export",
            Purpose::List => "tuning.csv",
        };
        self.dialog.insert((dialog.default_filename(name), purpose)).0.open();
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
                let dialog = FileDialog::save_file().show_files_filter(Box::new(is_model));
                self.open(
                    dialog.save_button_text("Open".into()),
                    Purpose::Model,
                    "Choose a model file",
                );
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
        let tip = "Saves the curve and the notes as CSV and MIDI, in a new folder. \
                   A name that ends in .mid gives only the MIDI file.";
        if ui.button("Export…").on_hover_text(tip).clicked() {
            self.open(FileDialog::save_file(), Purpose::Export, "Export the curve and notes");
        }
    }

    pub fn ask_for_list(&mut self) {
        self.open(FileDialog::save_file(), Purpose::List, "Save the notes that are out of tune");
    }

    pub fn hand_over_midi(&mut self, scene: &Scene<Shared>, is_dragged: bool) {
        let path = self.midi_folder.join(file_name(&scene.own.name()));
        let write = |export: Export| export.write_midi(&path);
        self.handover = save(scene, &path, write).map(if is_dragged {
            Handover::Drag
        } else {
            Handover::Reveal
        });
    }

    pub fn is_asking(&self) -> bool {
        self.dialog.as_ref().is_some_and(|(dialog, _)| dialog.visible())
    }

    /// Shows the open dialog, and acts on its choice.
    pub fn show(&mut self, context: &Context, scene: &Scene<Shared>) {
        let Some((dialog, purpose)) = &mut self.dialog else { return };
        if !dialog.show(context).selected() {
            return;
        }
        let path = dialog.path().unwrap_or(dialog.directory()).to_owned();
        self.folder = Some(dialog.directory().to_owned());
        match purpose {
            Purpose::Model => {
                scene.own.request(Request::Model(Some(path.to_string_lossy().into())))
            }
            Purpose::Export => drop(save(scene, &path, |export| export.write(&path))),
            Purpose::List => drop(save(scene, &path, |export| export.write_list(&path))),
        }
        self.dialog = None;
    }
}
