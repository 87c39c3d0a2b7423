//! Fixes a memory leak of baseview 0.4.2 on X11, which loads a keymap of some 70 kB for each window
//! and never releases it. Delete this file with the move to a baseview that releases it.

use std::ffi::c_void;
use std::ptr;
use std::sync::OnceLock;

use xkbcommon_dl::x11::xkbcommon_x11_option;
use xkbcommon_dl::{xkb_keymap, xkb_state, xkbcommon_option};

type NewState = unsafe extern "C" fn(*mut xkb_keymap, *mut c_void, i32) -> *mut xkb_state;

static ORIGINAL: OnceLock<Option<NewState>> = OnceLock::new();

/// Makes each window's keyboard state the owner of its keymap. Call it before a window opens.
pub fn stop_leak() {
    ORIGINAL.get_or_init(|| {
        let entry: *const NewState = &*xkbcommon_x11_option()?.xkb_x11_state_new_from_device;
        let entry = ptr::with_exposed_provenance_mut::<NewState>(entry.expose_provenance());
        // SAFETY: the table was filled at run time, so it is writable. It is this library's own
        // copy, and its only reader, baseview, has not opened a window yet.
        Some(unsafe { entry.replace(state_that_owns) })
    });
}

unsafe extern "C" fn state_that_owns(
    keymap: *mut xkb_keymap,
    connection: *mut c_void,
    device: i32,
) -> *mut xkb_state {
    let (Some(Some(new_state)), Some(common)) = (ORIGINAL.get(), xkbcommon_option()) else {
        return ptr::null_mut();
    };
    // SAFETY: the caller's arguments are passed on, and the state takes a reference of its own.
    unsafe {
        let state = new_state(keymap, connection, device);
        (common.xkb_keymap_unref)(keymap);
        state
    }
}
