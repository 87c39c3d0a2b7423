//! The bar under the roll, with a tab for each job: checking the tuning, editing, and making MIDI.

use descant_notes::{Division, Found, Scale};
use egui::{
    Align, Button, ComboBox, DragValue, Label, Layout, RichText, Sense, Stroke, StrokeKind, Ui,
    vec2,
};

use crate::history::Track;
use crate::preferences::{Preferences, SHORTEST_NOTES, TOLERANCES};
pub use crate::roll::locator::Cue;
use crate::roll::{self, View};
use crate::score::{Score, Verdict};
use crate::selection::Selection;
use crate::theme;

/// Going to a note puts the playhead this many seconds before it.
const LEAD_IN: f64 = 1.0;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Tab {
    #[default]
    Tuning,
    Edit,
    Midi,
}

const TABS: [(Tab, &str, &str); 3] = [
    (Tab::Tuning, "Tuning", "Find the notes that are out of tune."),
    (Tab::Edit, "Edit notes", "Move, resize, split, join and delete notes."),
    (Tab::Midi, "MIDI", "Tidy the notes, and put them on a track."),
];

/// What the user asked for that only the host's side can do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Set the key and A4 to these.
    Use(Found),
    SetSnap(bool),
    SetNoBends(bool),
    SaveList,
    SaveMidi,
    DragMidi,
    Locate(Cue),
}

/// One frame of the bar.
pub(crate) struct Tasks<'a> {
    pub tab: &'a mut Tab,
    pub score: &'a Score,
    pub selection: &'a mut Selection,
    pub preferences: &'a mut Preferences,
    pub view: &'a mut View,
    pub track: &'a mut Track,
    /// Whether a DAW gives the bars and beats, and takes the notes.
    pub has_host: bool,
    pub action: Option<Action>,
}

fn button(ui: &mut Ui, is_enabled: bool, name: &str, tip: &str) -> bool {
    let button = ui.add_enabled(is_enabled, Button::new(name));
    button.on_hover_text(tip).on_disabled_hover_text(tip).clicked()
}

fn remark(ui: &mut Ui, text: &str) {
    ui.add(Label::new(RichText::new(text).weak()).truncate());
}

impl Tasks<'_> {
    pub fn show(mut self, ui: &mut Ui) -> Option<Action> {
        ui.horizontal(|ui| {
            for (tab, name, tip) in TABS {
                ui.selectable_value(self.tab, tab, name).on_hover_text(tip);
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.found(ui));
        });
        let rows: [fn(&mut Self, &mut Ui); 2] = match self.tab {
            Tab::Tuning => [Self::stepping, Self::legend],
            Tab::Edit => [Self::editing, Self::editing_help],
            Tab::Midi if self.has_host => [Self::tidying, Self::handing_over],
            Tab::Midi => [Self::tidying, Self::saving],
        };
        for row in rows {
            ui.horizontal(|ui| row(&mut self, ui));
        }
        self.action
    }

    fn found(&mut self, ui: &mut Ui) {
        let Some(words) = self.score.found.describe() else { return };
        if button(ui, true, "Use", "Sets the key, the scale and A4 to what was found.") {
            self.action = Some(Action::Use(self.score.found));
        }
        remark(ui, &format!("Found: {words}"));
    }

    fn stepping(&mut self, ui: &mut Ui) {
        let out = self.score.out_of_tune(self.preferences.worst_first);
        let (mut index, count) =
            (out.iter().position(|note| self.selection.contains(note)), out.len());
        for (name, is_forward) in [("Previous", false), ("Next", true)] {
            if button(ui, count > 0, name, "Goes to another note that is out of tune.") {
                let next = match is_forward {
                    true => index.map_or(0, |index| (index + 1) % count),
                    false => (index.unwrap_or(0) + count - 1) % count,
                };
                let note = out[next];
                self.selection.set([note]);
                self.view.go_to(note.span.start.midpoint(note.span.end), note.key.into());
                self.action = Some(Action::Locate(Cue::Seek(note.span.start - LEAD_IN)));
                index = Some(next);
            }
        }
        ui.checkbox(&mut self.preferences.worst_first, "Worst first")
            .on_hover_text("Otherwise Next goes along the song.");
        let words = match index.map(|index| (index + 1, &out[index].sung)) {
            Some((number, note)) => {
                let moment = roll::moment(note.span.start, &self.score.tempo);
                format!("{number} of {count}: {} at {moment}", self.score.describe(note))
            }
            None => format!("Notes out of tune: {count} of {}", self.score.counted()),
        };
        ui.add(Label::new(words).truncate());
    }

    fn legend(&mut self, ui: &mut Ui) {
        let label = ui.label("Tolerance");
        let field = DragValue::new(&mut self.preferences.tolerance).range(TOLERANCES).speed(0.2);
        ui.add(field.prefix("±").suffix(" cents")).labelled_by(label.id).on_hover_text(
            "How far a note's centre may be from the scale. Drag, or click to type.",
        );
        let unjudged =
            if self.score.closeness.is_some() { "Not sung" } else { "Too short to judge" };
        for (verdict, name) in
            [(Verdict::InTune, "In tune"), (Verdict::Out, "Out"), (Verdict::Unjudged, unjudged)]
        {
            let (rect, colour) = (ui.allocate_space(vec2(16.0, 10.0)).1, roll::colour(verdict));
            let fill = theme::WELL.lerp_to_gamma(colour, 0.45);
            ui.painter().rect(rect, 3.0, fill, Stroke::new(1.0, colour), StrokeKind::Inside);
            ui.weak(name);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let tip = "Saves the notes that are out of tune as a table, with bars and beats.";
            if button(ui, !self.score.notes.is_empty(), "Save list…", tip) {
                self.action = Some(Action::SaveList);
            }
        });
    }

    fn editing(&mut self, ui: &mut Ui) {
        let has_selection = self.score.notes.iter().any(|note| self.selection.contains(note));
        if button(ui, has_selection, "Split", "Cuts the note where you clicked it.") {
            self.selection.split(self.score, self.track);
        }
        if button(ui, has_selection, "Join", "Joins the selected notes, or one note and the next.")
        {
            self.selection.join(self.score, self.track);
        }
        if button(ui, has_selection, "Delete", "Leaves the selected notes out. Also Delete.") {
            self.selection.delete(self.score, self.track);
        }
        ui.add_space(12.0);
        if button(
            ui,
            self.track.edits.can_undo(),
            "Undo",
            "Takes back the last edit. Also Ctrl or Cmd + Z.",
        ) {
            self.track.edits.undo();
        }
        if button(ui, self.track.edits.can_redo(), "Redo", "Makes that edit again.") {
            self.track.edits.redo();
        }
        ui.add_space(12.0);
        let is_edited = self.track.edits.layer != Default::default();
        if button(ui, is_edited, "Revert all", "Returns to the notes as they were sung.") {
            self.track.edits.begin();
            self.track.edits.layer = Default::default();
        }
    }

    fn editing_help(&mut self, ui: &mut Ui) {
        remark(
            ui,
            "Drag a note to move it, its ends to resize it, or around notes to select them.",
        );
    }

    fn tidying(&mut self, ui: &mut Ui) {
        let label = ui.label("Quantise");
        let name = |division: Option<Division>| division.map_or("Off".into(), |it| it.to_string());
        let menu = ComboBox::from_id_salt("quantise")
            .width(56.0)
            .selected_text(name(self.preferences.quantise));
        let menu = menu.show_ui(ui, |ui| {
            for division in [None].into_iter().chain(Division::USUAL.map(Some)) {
                ui.selectable_value(&mut self.preferences.quantise, division, name(division));
            }
        });
        menu.response.labelled_by(label.id).on_hover_text("Moves the notes to the grid of beats.");
        let label = ui.label("Shortest");
        let field = DragValue::new(&mut self.preferences.shortest_note).range(SHORTEST_NOTES);
        ui.add(field.suffix(" ms"))
            .labelled_by(label.id)
            .on_hover_text("Leaves shorter notes out.");
        let mut controls = self.score.controls;
        let also = if self.has_host { " Also for MIDI out." } else { "" };
        let tip = "Puts every note on the scale that is chosen above the roll.";
        if ui
            .checkbox(&mut controls.snap, "Snap to scale")
            .on_hover_text([tip, also].concat())
            .changed()
        {
            self.action = Some(Action::SetSnap(controls.snap));
        }
        let tip = "Leaves out the pitch bends.";
        if ui
            .checkbox(&mut controls.no_bends, "No bends")
            .on_hover_text([tip, also].concat())
            .changed()
        {
            self.action = Some(Action::SetNoBends(controls.no_bends));
        }
    }

    fn handing_over(&mut self, ui: &mut Ui) {
        let handle = Button::new("Drag MIDI").sense(Sense::click_and_drag());
        let handle = ui.add_enabled(!self.score.notes.is_empty(), handle);
        let handle = handle.on_hover_cursor(egui::CursorIcon::Grab);
        if handle.drag_started() {
            self.action = Some(Action::DragMidi);
        } else if handle.clicked() {
            self.action = Some(Action::SaveMidi);
        } else if handle.dragged() {
            ui.ctx().set_cursor_icon(egui::CursorIcon::Copy);
        }
        self.advice(ui, "Drop it on a track at the project's start, or click to save a file.");
    }

    fn saving(&mut self, ui: &mut Ui) {
        if button(
            ui,
            !self.score.notes.is_empty(),
            "Save MIDI…",
            "Saves the notes as they are shown.",
        ) {
            self.action = Some(Action::SaveMidi);
        }
        let lacks_tempo = self.preferences.quantise.is_some() && self.score.tempo.at(0.0).is_none();
        self.advice(
            ui,
            if lacks_tempo { "To quantise, set the song's tempo above the roll." } else { "" },
        );
    }

    fn advice(&self, ui: &mut Ui, usual: &str) {
        let controls = self.score.controls;
        let lacks_scale = controls.snap && controls.tonality.scale == Scale::Chromatic;
        let advice = "Choose a scale to snap to, or use the one that was found.";
        remark(ui, if lacks_scale { advice } else { usual });
    }
}
