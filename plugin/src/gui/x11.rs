//! Ways round faults of baseview 0.4.2 on X11. Hosts built on GTK, such as Ardour, show them.

use std::error::Error;
use std::sync::OnceLock;

use libloading::Library;
use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::{ConnectionExt as _, EventMask};
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _};
use x11rb::xcb_ffi::XCBConnection;

/// baseview's own connection, which must not be kept past the call, and the window's id.
pub fn connect(window: &WindowContext) -> Result<(XCBConnection, u32), Box<dyn Error>> {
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
