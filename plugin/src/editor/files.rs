//! Choosing a model file, and exporting the curve and the notes.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use descant_engine::export::Tuning;
use descant_engine::{PitchPoint, export, pitch_to_hertz};
use egui::{Align2, Context, Ui};
use egui_file::{DialogType, FileDialog};

use crate::background::Request;
use crate::choice::RunOn;
use crate::health::Notice;
use crate::history::{Axis, Note, Point};
use crate::shared::Shared;

/// The engine's writers count time in samples: here, of a tenth of a millisecond.
const RATE: f64 = 10_000.0;
const FOLDER: &str = "descant-export";

#[derive(Default)]
pub struct Files {
    dialog: Option<FileDialog>,
    /// Where the last dialog was left.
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
                let _ = shared.requests.send(Request::Model(None));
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
                    let _ = shared.requests.send(Request::RunOn(run_on));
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
            let _ = shared.requests.send(Request::Model(Some(path.to_string_lossy().into())));
        } else {
            match export_from(shared, axis, &path, tuning) {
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

fn export_from(shared: &Shared, axis: Axis, parent: &Path, tuning: Tuning) -> io::Result<PathBuf> {
    let history = shared.history();
    let tape = history.tape(axis);
    let Some(extent) = tape.extent().filter(|_| tape.has_singing()) else {
        return Err(io::Error::other("nobody has sung yet"));
    };
    let points: Vec<_> = tape.points(-0.5 / RATE..extent.end).copied().collect();
    let notes = history.notes(axis, 0.0..extent.end);
    drop(history);
    write(parent, &points, &notes, tuning)
}

/// Writes the command's three files into a new folder, so that nothing is ever overwritten.
fn write(parent: &Path, points: &[Point], notes: &[Note], tuning: Tuning) -> io::Result<PathBuf> {
    let sample = |seconds: f64| (seconds * RATE).round() as u64;
    let point = |point: &Point| {
        let hertz = point.pitch.map_or(0.0, pitch_to_hertz);
        PitchPoint::new(sample(point.seconds), hertz, point.confidence)
    };
    let note = |note: &Note| {
        let (onset, offset) = (sample(note.span.start), sample(note.span.end));
        let mut written = descant_engine::Note::new(onset, offset, note.pitch, note.velocity);
        written.lead = note.lead;
        written
    };
    let points: Vec<_> = points.iter().map(point).collect();
    let mut notes: Vec<_> = notes.iter().map(note).collect();
    notes.retain(|note| note.onset < note.offset);
    notes.sort_by_key(|note| note.onset);

    let folder = new_folder(parent)?;
    let file = |name: &str, fill: &dyn Fn(&mut BufWriter<File>) -> io::Result<()>| {
        let mut file = BufWriter::new(File::create_new(folder.join(name))?);
        fill(&mut file).and_then(|()| file.flush())
    };
    file("pitch.csv", &|file| export::pitch_csv(file, &points, RATE))
        .and_then(|()| file("notes.csv", &|file| export::notes_csv(file, &notes, RATE)))
        .and_then(|()| file("notes.mid", &|file| export::midi(file, &notes, &points, RATE, tuning)))
        .inspect_err(|_| drop(fs::remove_dir_all(&folder)))?;
    Ok(folder)
}

fn new_folder(parent: &Path) -> io::Result<PathBuf> {
    let mut folder = parent.join(FOLDER);
    for number in 2.. {
        match fs::create_dir(&folder) {
            Ok(()) => break,
            Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => return Err(cause),
            Err(_) => folder = parent.join(format!("{FOLDER}-{number}")),
        }
    }
    Ok(folder)
}
