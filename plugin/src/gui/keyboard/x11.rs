//! On X11 baseview listens for every key while the pointer is over its window, takes the focus at
//! every click, and passes no key on. So it gets keys only while a text is typed, and the roll's
//! are read on a connection of our own.

use std::error::Error;

use egui::{Key, Modifiers};
use nice_plug_egui::baseview::WindowContext;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt as _, EventMask, InputFocus, KeyButMask,
    KeyPressEvent, Window,
};
use x11rb::rust_connection::RustConnection;

use super::inbox::Inbox;
use super::owner::Owner;
use crate::gui::poller::Poller;
use crate::gui::x11::connect;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

pub struct Keyboard {
    inbox: Inbox,
    owner: Option<Owner>,
    /// The host's window that last had the focus.
    host_focus: Option<Window>,
    filter: Option<Poller>,
}

impl Keyboard {
    pub fn new(inbox: Inbox) -> Self {
        Self { inbox, owner: None, host_focus: None, filter: None }
    }

    /// Gives the focus back unless the editor needs keys. Call it after each frame.
    pub fn update(&mut self, window: &WindowContext, context: &egui::Context, owner: Owner) {
        let has_changed = self.owner.replace(owner) != Some(owner);
        let (has_events, is_clicked) = context.input(|input| {
            (!input.events.is_empty(), input.pointer.any_down() || input.pointer.any_released())
        });
        // The focus can come to us only by a click, and each query is a round trip to the server.
        if has_changed || (owner == Owner::Host && (has_events || window.has_focus())) {
            // If the server refuses, the keys stay where they are.
            let _ = self.hand_over(window, owner, is_clicked);
        }
    }

    fn hand_over(&mut self, window: &WindowContext, owner: Owner, is_clicked: bool) -> Outcome {
        let (connection, window) = connect(window)?;
        let others = connection.get_window_attributes(window)?.reply()?.your_event_mask;
        let mask = if owner == Owner::Text { others | keys() } else { others.remove(keys()) };
        let mask = ChangeWindowAttributesAux::new().event_mask(mask);
        connection.change_window_attributes(window, &mask)?.check()?;

        let host = host_window(&connection, window)?;
        let filter = (owner == Owner::Roll).then(|| filter(window, host, self.inbox.clone()));
        // The old filter passes keys on until the focus has moved.
        let _old = std::mem::replace(&mut self.filter, filter.transpose()?);

        let focus = |to| connection.set_input_focus(InputFocus::PARENT, to, x11rb::CURRENT_TIME);
        let focused = connection.get_input_focus()?.reply()?.focus;
        if is_same_client(&connection, focused, host) {
            self.host_focus = Some(focused);
        }
        // An editor that opens with a note still selected does not take the focus unasked.
        if owner == Owner::Text || (owner == Owner::Roll && is_clicked) {
            focus(window)?.check()?;
        } else if owner == Owner::Host
            && focused == window
            && focus(self.host_focus.unwrap_or(host))?.check().is_err()
        {
            focus(host)?.check()?;
        }
        Ok(())
    }
}

fn keys() -> EventMask {
    EventMask::KEY_PRESS | EventMask::KEY_RELEASE
}

fn is_same_client(connection: &impl Connection, a: Window, b: Window) -> bool {
    (a ^ b) & !connection.setup().resource_id_mask == 0
}

/// The outermost of the host's windows around the editor.
fn host_window(connection: &impl Connection, editor: Window) -> Outcome<Window> {
    let mut window = connection.query_tree(editor)?.reply()?.parent;
    loop {
        let parent = connection.query_tree(window)?.reply()?.parent;
        if parent == x11rb::NONE || !is_same_client(connection, parent, window) {
            return Ok(window);
        }
        window = parent;
    }
}

/// Reads the keys that come to `editor`, and sends all but the roll's shortcuts on to `host`.
fn filter(editor: Window, host: Window, inbox: Inbox) -> Outcome<Poller> {
    let (connection, _) = RustConnection::connect(None)?;
    let mask = ChangeWindowAttributesAux::new().event_mask(keys());
    connection.change_window_attributes(editor, &mask)?.check()?;
    let pass_on = move || -> Outcome {
        while let Some(event) = connection.poll_for_event()? {
            let (Event::KeyPress(key) | Event::KeyRelease(key)) = event else { continue };
            let is_press = matches!(event, Event::KeyPress(_));
            if !inbox.offer(name(&connection, &key)?, modifiers(key.state), is_press) {
                let key = KeyPressEvent { event: host, child: x11rb::NONE, ..key };
                connection.send_event(false, host, EventMask::NO_EVENT, key)?.check()?;
            }
        }
        Ok(())
    };
    Ok(Poller::start("descant-keys", move |goes_on| while goes_on() && pass_on().is_ok() {})?)
}

/// The key in the user's layout or, if that is not Latin, in another of the user's layouts.
fn name(connection: &RustConnection, key: &KeyPressEvent) -> Outcome<Option<Key>> {
    let symbols = connection.get_keyboard_mapping(key.detail, 1)?.reply()?.keysyms;
    // Each layout has a plain and a shifted symbol, and these bits say which layout is on.
    let layout = usize::from(u16::from(key.state) >> 13 & 3);
    let plain = [layout, 0, 1].into_iter().filter_map(|layout| symbols.get(2 * layout));
    Ok(plain.copied().find_map(|symbol| match symbol {
        0xff08 => Some(Key::Backspace),
        0xff1b => Some(Key::Escape),
        0xff51 => Some(Key::ArrowLeft),
        0xff52 => Some(Key::ArrowUp),
        0xff53 => Some(Key::ArrowRight),
        0xff54 => Some(Key::ArrowDown),
        0xffff => Some(Key::Delete),
        _ => Key::from_name(&char::from(u8::try_from(symbol).ok()?).to_string()),
    }))
}

fn modifiers(state: KeyButMask) -> Modifiers {
    let [alt, ctrl, shift] =
        [KeyButMask::MOD1, KeyButMask::CONTROL, KeyButMask::SHIFT].map(|bit| state.contains(bit));
    Modifiers { alt, ctrl, shift, command: ctrl, mac_cmd: false }
}
