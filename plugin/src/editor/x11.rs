//! A way round a race in baseview 0.4.2.
//!
//! It draws on the X server's Present events, but subscribes to them only once its window is
//! mapped. If it asks for a frame before that, the answer is lost, it never asks again, and the
//! editor stays blank. In Ardour, which maps the window late, that is the rule.

use std::error::Error;

use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::{ConnectionExt, EventMask};
use x11rb::xcb_ffi::XCBConnection;

/// Subscribes at once, on baseview's connection. It ignores the events that then come twice.
pub fn subscribe_to_frames(window: &WindowContext) -> Result<(), Box<dyn Error>> {
    let handles = window.platform_handle();
    let (Ok(RawDisplayHandle::Xcb(display)), Ok(RawWindowHandle::Xcb(window))) =
        (handles.display_handle().map(Into::into), handles.window_handle().map(Into::into))
    else {
        return Ok(());
    };
    let raw = display.connection.ok_or("no connection")?.as_ptr();
    // SAFETY: `handles` keeps the connection open, and this wrapper does not close it.
    let connection = unsafe { XCBConnection::from_raw_xcb_connection(raw, false) }?;
    let (id, frames) = (connection.generate_id()?, EventMask::COMPLETE_NOTIFY);
    Ok(connection.present_select_input(id, window.window.get(), frames)?.check()?)
}
