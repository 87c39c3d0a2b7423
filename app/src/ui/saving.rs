//! The Save dialog: what to save, what to do about files that exist, and the progress.

use descant_editor::tools::toggle_button;
use descant_split::{Levels, Stem};
use egui::{Button, Checkbox, ComboBox, Context, Frame, Id, Label, Modal, ProgressBar, Ui};

use super::dialogs::{IS_IN_WINDOW, Question};
use super::state::AppState;
use crate::mixer::Mixer;
use crate::save::{Outcome, Request, Saving};
use crate::store::Format;

const STEMS: [(Stem, &str); 7] = [
    (Stem::Vocals, "Vocals"),
    (Stem::Accompaniment, "Accompaniment (karaoke)"),
    (Stem::Lead, "Lead vocal"),
    (Stem::Backing, "Backing vocals"),
    (Stem::Drums, "Drums alone"),
    (Stem::Bass, "Bass alone"),
    (Stem::Other, "Other instruments"),
];

#[derive(Default)]
enum Step {
    #[default]
    Closed,
    Choosing,
    Confirming(Request),
    Writing(Saving),
}

#[derive(Default)]
struct Wanted {
    heard: bool,
    /// For each of [`STEMS`].
    stems: [bool; STEMS.len()],
    midi: bool,
}

#[derive(Default)]
pub struct SaveDialog {
    step: Step,
    wanted: Wanted,
    /// What was heard when `wanted` was chosen. With another mix, the choice starts afresh.
    chosen_for: Option<String>,
}

fn mixer(state: &AppState) -> Mixer {
    state.project.as_ref().map(|project| project.edits.content.mixer).unwrap_or_default()
}

impl SaveDialog {
    /// Offers what is heard. If that is the original, which the user has, it offers its two halves.
    pub fn open(&mut self, state: &AppState) {
        let (heard, is_original) = (mixer(state).describe(), mixer(state).is_original());
        if self.chosen_for != heard || heard.is_none() {
            let stems = STEMS
                .map(|(stem, _)| is_original && matches!(stem, Stem::Vocals | Stem::Accompaniment));
            self.wanted = Wanted { heard: !is_original, stems, midi: false };
        }
        (self.step, self.chosen_for) = (Step::Choosing, heard);
    }

    pub fn open_for_midi(&mut self) {
        self.wanted = Wanted { midi: true, ..Wanted::default() };
        (self.step, self.chosen_for) = (Step::Choosing, None);
    }

    pub fn is_open(&self) -> bool {
        !matches!(self.step, Step::Closed)
    }

    pub fn is_busy(&self) -> bool {
        matches!(self.step, Step::Writing(_))
    }

    pub fn show(&mut self, context: &Context, state: &mut AppState) {
        // A modal dialog would cover the choice of the folder.
        if !self.is_open() || (IS_IN_WINDOW && state.is_asking()) {
            return;
        }
        let frame = Frame::popup(&context.global_style()).inner_margin(16);
        let modal = Modal::new(Id::unique("save")).frame(frame).show(context, |ui| {
            ui.set_width(380.0);
            match std::mem::take(&mut self.step) {
                Step::Closed | Step::Choosing => self.choose(ui, state),
                Step::Confirming(request) => confirm(ui, request),
                Step::Writing(saving) => write(ui, saving, state),
            }
        });
        let is_dismissed = modal.should_close() && !matches!(modal.inner, Step::Writing(_));
        self.step = if is_dismissed { Step::Closed } else { modal.inner };
    }

    fn choose(&mut self, ui: &mut Ui, state: &mut AppState) -> Step {
        ui.heading("Save");
        let heard = mixer(state).describe();
        self.wanted.heard &= heard.is_some();
        let name = format!("What you hear: {}", heard.as_deref().unwrap_or("nothing"));
        ui.add_enabled(heard.is_some(), Checkbox::new(&mut self.wanted.heard, name));
        ui.separator();
        for ((_, name), is_wanted) in STEMS.iter().zip(&mut self.wanted.stems) {
            ui.checkbox(is_wanted, *name);
        }
        let has_notes = state.project.as_ref().is_some_and(|project| project.has_singing());
        self.wanted.midi &= has_notes;
        ui.add_enabled(
            has_notes,
            Checkbox::new(&mut self.wanted.midi, "MIDI, as the roll shows it"),
        );
        ui.separator();
        ui.horizontal(|ui| {
            let (label, chosen) = (ui.label("Format"), &mut state.settings.content.format);
            let menu = ComboBox::from_id_salt("format")
                .width(170.0)
                .height(300.0)
                .selected_text(chosen.name());
            let menu = menu.show_ui(ui, |ui| {
                for format in Format::ALL {
                    ui.selectable_value(chosen, format, format.name());
                }
            });
            menu.response.labelled_by(label.id);
        });
        ui.horizontal(|ui| {
            if ui.button("Folder…").clicked() {
                state.ask(Question::Folder);
            }
            ui.add(Label::new(state.results().display().to_string()).truncate());
        });
        ui.add_space(10.0);
        let Wanted { heard, stems, midi } = self.wanted;
        let can_save = state.can_save() && (heard || midi || stems.contains(&true));
        let buttons = ui.horizontal(|ui| {
            let save = ui.add_enabled(can_save, Button::new("Save files").selected(true));
            let save = save.on_disabled_hover_text("Choose something, and let the split finish.");
            (save.clicked(), ui.button("Cancel").clicked())
        });
        match buttons.inner {
            (true, _) => match self.request(state) {
                Ok(request) if request.existing().is_empty() => {
                    Step::Writing(Saving::start(request))
                }
                Ok(request) => Step::Confirming(request),
                Err(error) => {
                    state.report(Err(error));
                    Step::Closed
                }
            },
            (_, true) => Step::Closed,
            _ => Step::Choosing,
        }
    }

    fn request(&self, state: &mut AppState) -> anyhow::Result<Request> {
        let (folder, encoding) = (state.results(), state.settings.content.format.encoding());
        let heard = mixer(state).describe().filter(|_| self.wanted.heard);
        let project = anyhow::Context::context(state.project.as_mut(), "no song is open")?;
        let mut midi = self.wanted.midi.then(Vec::new);
        if let Some(bytes) = &mut midi {
            project.export(false)?.midi(bytes)?;
        }
        let stems = STEMS
            .iter()
            .zip(self.wanted.stems)
            .filter_map(|((stem, _), on)| on.then_some((*stem, stem.name())));
        Ok(Request {
            song: project.song.clone(),
            folder,
            stems: heard.map(|name| (Stem::Mix, name)).into_iter().chain(stems).collect(),
            midi,
            encoding,
            levels: Levels(project.edits.content.mixer.gains()),
            number: 1,
            replaced: Vec::new(),
        })
    }
}

impl Drop for SaveDialog {
    /// Closing the window does not cut a save short.
    fn drop(&mut self) {
        if let Step::Writing(saving) = std::mem::take(&mut self.step) {
            let _ = saving.finish();
        }
    }
}

fn confirm(ui: &mut Ui, mut request: Request) -> Step {
    ui.heading("These files exist");
    for path in request.existing() {
        ui.label(path.file_name().unwrap_or_default().to_string_lossy());
    }
    ui.add_space(10.0);
    let buttons = ui.horizontal(|ui| {
        let keep = toggle_button(ui, true, "Keep both", "Puts a number in the new files' names.");
        [keep, ui.button("Replace").clicked(), ui.button("Back").clicked()]
    });
    match buttons.inner {
        [true, ..] => request.keep_both(),
        [_, true, _] => request.replaced = request.existing(),
        [.., true] => return Step::Choosing,
        _ => return Step::Confirming(request),
    }
    Step::Writing(Saving::start(request))
}

fn write(ui: &mut Ui, saving: Saving, state: &mut AppState) -> Step {
    ui.heading("Saving");
    ui.add(ProgressBar::new(saving.progress()).show_percentage());
    if ui.button("Cancel").clicked() {
        saving.cancel();
    }
    if !saving.is_finished() {
        return Step::Writing(saving);
    }
    match saving.finish() {
        Ok(Outcome::Saved { notice, warnings }) => {
            state.notice = Some(notice);
            state.warnings.extend(warnings);
        }
        Ok(Outcome::CacheDamaged) => {
            state.reopen();
            state.warn_past_opening(
                "Nothing was saved, because the cache was damaged. The song is being split again.",
            );
        }
        Err(error) => state.report(Err(error)),
    }
    ui.ctx().request_repaint();
    Step::Closed
}
