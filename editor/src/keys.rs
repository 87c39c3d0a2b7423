//! The keys that edit notes. They are the roll's only while a note is selected, and every other key
//! is left to the host or the app.

use descant_notes::Tonality;
use egui::{Event, FocusDirection, Key, Modifiers, Popup, Response, Ui};

use crate::history::Track;
use crate::roll::View;
use crate::score::Score;
use crate::selection::Selection;

/// How far a note is nudged if there is no grid.
const NUDGE_SECONDS: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Command {
    Delete,
    Undo,
    Redo,
    Deselect,
    /// Up or down by a semitone or, while notes snap, by a step of the scale.
    Step(i32),
    Octave(i32),
    Nudge(f64),
    Select {
        is_forward: bool,
        as_well: bool,
    },
}

/// Whether the roll acts on this key while it has the keyboard.
pub fn is_shortcut(key: Key, modifiers: Modifiers) -> bool {
    Command::of(key, modifiers).is_some()
}

impl Command {
    fn of(key: Key, Modifiers { shift, alt, ctrl, command, .. }: Modifiers) -> Option<Self> {
        let is_forward = matches!(key, Key::ArrowUp | Key::ArrowRight);
        let sign = if is_forward { 1 } else { -1 };
        Some(match key {
            Key::Z if command && !alt && shift => Self::Redo,
            Key::Z if command && !alt => Self::Undo,
            Key::Y if command && !alt && !shift => Self::Redo,
            _ if command || ctrl => return None,
            Key::ArrowLeft | Key::ArrowRight if alt => Self::Nudge(sign.into()),
            _ if alt => return None,
            Key::ArrowLeft | Key::ArrowRight => Self::Select { is_forward, as_well: shift },
            Key::ArrowUp | Key::ArrowDown if shift => Self::Octave(sign),
            Key::ArrowUp | Key::ArrowDown => Self::Step(sign),
            Key::Delete | Key::Backspace => Self::Delete,
            Key::Escape => Self::Deselect,
            _ => return None,
        })
    }

    pub fn run(self, score: &Score, selection: &mut Selection, track: &mut Track, view: &mut View) {
        match self {
            Self::Delete => selection.delete(score, track),
            Self::Undo => track.edits.undo(),
            Self::Redo => track.edits.redo(),
            Self::Deselect => selection.set(None),
            Self::Step(sign) => {
                let scale = score.rules.key.filter(|_| score.rules.snap);
                let scale = scale.unwrap_or(Tonality::CHROMATIC);
                selection.transpose(score, track, |key| {
                    let mut keys = (1..=12).map(|semitones| key + sign * semitones);
                    keys.find(|&key| scale.contains(key)).unwrap_or(key)
                });
            }
            Self::Octave(sign) => selection.transpose(score, track, |key| key + 12 * sign),
            Self::Nudge(sign) => {
                let first = score.notes.iter().find(|note| selection.contains(note));
                let line = first.zip(score.rules.quantise).and_then(|(note, division)| {
                    score.tempo.nearest_line(note.span.start, division)
                });
                selection.nudge(score, track, sign * line.map_or(NUDGE_SECONDS, |(_, step)| step));
            }
            Self::Select { is_forward, as_well } => {
                if let Some(note) = selection.step(score, is_forward, as_well) {
                    view.reveal(note.span.start.midpoint(note.span.end), note.key.into());
                }
            }
        }
    }

    pub fn changes_pitch(self) -> bool {
        matches!(self, Self::Step(_) | Self::Octave(_))
    }
}

/// Whether the roll has the keyboard.
#[derive(Default)]
pub(crate) struct Focus {
    pub is_held: bool,
}

/// Whether no menu or dialog lies over the roll.
fn is_uncovered(ui: &Ui) -> bool {
    ui.memory(|memory| memory.allows_interaction(ui.layer_id())) && !Popup::is_any_open(ui.ctx())
}

impl Focus {
    /// Takes this frame's commands out of the input. With no host that they could be meant for,
    /// Undo and Redo need no selection.
    pub fn take_commands(&self, ui: &Ui, has_host: bool) -> Vec<Command> {
        let may_undo = !has_host && is_uncovered(ui) && !ui.ctx().text_edit_focused();
        let is_ours = |command: &Command| {
            self.is_held || (may_undo && matches!(command, Command::Undo | Command::Redo))
        };
        let mut commands = Vec::new();
        ui.input_mut(|input| {
            input.events.retain(|event| {
                let &Event::Key { key, modifiers, pressed: true, .. } = event else { return true };
                let command = Command::of(key, modifiers).filter(is_ours);
                commands.extend(command);
                command.is_none()
            });
        });
        if !commands.is_empty() {
            // egui would also move the focus to the widget that an arrow points at.
            ui.memory_mut(|memory| memory.move_focus(FocusDirection::None));
        }
        commands
    }

    /// Gives `roll` the focus while it has a selection, unless another widget needs the keys.
    pub fn update(&mut self, ui: &Ui, roll: &Response, selection: &Selection) {
        let focused = ui.memory(|memory| memory.focused());
        let is_free = focused.is_none_or(|id| id == roll.id) || roll.is_pointer_button_down_on();
        let was_held = self.is_held;
        self.is_held = is_free && is_uncovered(ui) && !selection.is_empty();
        if self.is_held && focused != Some(roll.id) {
            roll.request_focus();
        } else if was_held && !self.is_held {
            roll.surrender_focus();
        }
    }
}
