//! Carries the roll's shortcuts from a system's key filter into egui.

use std::sync::mpsc::{self, Receiver, Sender};

use descant_editor::keys::is_shortcut;
use egui::{Context, Event, Key, Modifiers, RawInput};
use parking_lot::Mutex;

#[derive(Clone)]
pub struct Inbox {
    events: Sender<Event>,
    context: Context,
}

impl Inbox {
    pub fn of(context: &Context) -> Self {
        let (events, received) = mpsc::channel();
        context.add_plugin(Delivery(received.into()));
        Self { events, context: context.clone() }
    }

    /// Takes the key if it is one of the roll's shortcuts, and says whether it did.
    pub fn offer(&self, key: Option<Key>, modifiers: Modifiers, is_press: bool) -> bool {
        let Some(key) = key.filter(|&key| is_shortcut(key, modifiers)) else { return false };
        if is_press {
            // The release follows at once, because the filter may be gone before the real one.
            for pressed in [true, false] {
                let event =
                    Event::Key { key, physical_key: None, pressed, repeat: false, modifiers };
                let _ = self.events.send(event);
            }
            self.context.request_repaint();
        }
        true
    }
}

struct Delivery(Mutex<Receiver<Event>>);

impl egui::Plugin for Delivery {
    fn debug_name(&self) -> &'static str {
        "shortcuts"
    }

    fn input_hook(&mut self, _: &Context, input: &mut RawInput) {
        input.events.extend(self.0.get_mut().try_iter());
    }
}
