//! Ways round faults of baseview 0.4.2 on X11. Hosts built on GTK, such as Ardour, show them.

use std::error::Error;
use std::sync::OnceLock;

use libloading::Library;
use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::{ConnectionExt as _, EventMask};
use x11rb::protocol::xproto::{self, ChangeWindowAttributesAux, ConnectionExt as _, InputFocus};
use x11rb::xcb_ffi::XCBConnection;

/// baseview's own connection, which must not be kept past the call, and the window's id.
fn connect(window: &WindowContext) -> Result<(XCBConnection, u32), Box<dyn Error>> {
    let handles = window.platform_handle();
    let (Ok(RawDisplayHandle::Xcb(display)), Ok(RawWindowHandle::Xcb(window))) =
        (handles.display_handle().map(Into::into), handles.window_handle().map(Into::into))
    else {
        return Err("not an X11 window".into());
    };
    let raw = display.connection.ok_or("no connection")?.as_ptr();
    // SAFETY: the window keeps the connection open, and this wrapper does not close it.
    Ok((unsafe { XCBConnection::from_raw_xcb_connection(raw, false) }?, window.window.get()))
}

/// Leaves the keyboard to the host. baseview listens for every key while the pointer is over its
/// window, takes the focus at every click, and passes no key on.
#[derive(Default)]
pub struct Keyboard {
    was_typing: Option<bool>,
    /// The host's window that last had the focus.
    host_focus: Option<u32>,
}

impl Keyboard {
    /// Takes keys only while a text field `is_typing`. Call it after each frame.
    pub fn update(&mut self, window: &WindowContext, context: &egui::Context, is_typing: bool) {
        let has_changed = self.was_typing.replace(is_typing) != Some(is_typing);
        // The focus can come to us only by a click, and each query is a round trip to the server.
        let has_pointer = context.input(|input| !input.events.is_empty());
        if has_changed || (!is_typing && (has_pointer || window.has_focus())) {
            // If the server refuses, the keys stay where they are.
            let _ = self.hand_over(window, is_typing);
        }
    }

    fn hand_over(&mut self, window: &WindowContext, is_typing: bool) -> Result<(), Box<dyn Error>> {
        let (connection, window) = connect(window)?;
        let keys = xproto::EventMask::KEY_PRESS | xproto::EventMask::KEY_RELEASE;
        let others =
            connection.get_window_attributes(window)?.reply()?.your_event_mask.remove(keys);
        let mask = ChangeWindowAttributesAux::new().event_mask(if is_typing {
            others | keys
        } else {
            others
        });
        connection.change_window_attributes(window, &mask)?.check()?;
        let focus = |to| connection.set_input_focus(InputFocus::PARENT, to, x11rb::CURRENT_TIME);
        let focused = connection.get_input_focus()?.reply()?.focus;
        if focused != window {
            self.host_focus = Some(focused);
        }
        if is_typing {
            focus(window)?.check()?;
        } else if focused == window {
            let parent = connection.query_tree(window)?.reply()?.parent;
            if focus(self.host_focus.unwrap_or(parent))?.check().is_err() {
                focus(parent)?.check()?;
            }
        }
        Ok(())
    }
}

/// For a window that has not been mapped yet.
pub fn prepare(window: &WindowContext) -> Result<(), Box<dyn Error>> {
    // baseview unloads libEGL with each window, and its driver leaks whenever it is unloaded.
    static KEPT: OnceLock<Option<Library>> = OnceLock::new();
    // SAFETY: the window has loaded it already, or tried to.
    KEPT.get_or_init(|| unsafe { Library::new("libEGL.so.1") }.ok());

    let (connection, window) = connect(window)?;
    // baseview tells the host of a new size once the window has it, and GTK intercepts the change.
    let unintercepted = ChangeWindowAttributesAux::new().override_redirect(1);
    connection.change_window_attributes(window, &unintercepted)?.check()?;

    // It draws on Present events, but subscribes only once the window is mapped. If it asks for a
    // frame before that, the answer is lost and the editor stays blank. Events that now come twice
    // are ignored.
    let (id, frames) = (connection.generate_id()?, EventMask::COMPLETE_NOTIFY);
    Ok(connection.present_select_input(id, window, frames)?.check()?)
}
