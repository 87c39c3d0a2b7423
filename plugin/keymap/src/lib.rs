//! Replaces baseview's libxkbcommon bindings, to fix a memory leak. It holds only the functions
//! that baseview calls, under the names that it expects. Start reading at `state_that_owns`.
//!
//! baseview 0.4.2 loads a keymap of some 70 kB for each window and never releases it. Here the
//! keyboard state takes ownership of the keymap, so that both are freed with the window.
//!
//! `xkb_keymap_unref` is left out on purpose: a baseview that fixes the leak will not compile
//! against this crate. Then delete the crate and its `[patch]` entry.
#![expect(non_camel_case_types, missing_docs, reason = "the names are libxkbcommon's")]

use std::ffi::{c_char, c_int, c_void};
use std::sync::LazyLock;

use libloading::Library;

pub type xkb_keycode_t = u32;
pub type xkb_state = c_void;
type Context = *mut c_void;
type Keymap = *mut c_void;

#[repr(C)]
pub enum xkb_context_flags {
    XKB_CONTEXT_NO_FLAGS,
}

#[repr(C)]
pub enum xkb_keymap_compile_flags {
    XKB_KEYMAP_COMPILE_NO_FLAGS,
}

#[repr(C)]
pub enum xkb_key_direction {
    XKB_KEY_UP,
    XKB_KEY_DOWN,
}

pub struct XkbCommon {
    pub xkb_context_new: unsafe extern "C" fn(xkb_context_flags) -> Context,
    pub xkb_context_unref: unsafe extern "C" fn(Context),
    pub xkb_state_key_get_utf8:
        unsafe extern "C" fn(*mut xkb_state, xkb_keycode_t, *mut c_char, usize) -> c_int,
    pub xkb_state_update_key:
        unsafe extern "C" fn(*mut xkb_state, xkb_keycode_t, xkb_key_direction) -> c_int,
    pub xkb_state_unref: unsafe extern "C" fn(*mut xkb_state),
}

pub mod x11 {
    use super::{Context, Keymap, LOADED, c_void, xkb_keymap_compile_flags, xkb_state};

    pub type xcb_connection_t = c_void;
    pub(crate) type NewState =
        unsafe extern "C" fn(Keymap, *mut xcb_connection_t, i32) -> *mut xkb_state;

    pub struct XkbCommonX11 {
        pub xkb_x11_get_core_keyboard_device_id: unsafe extern "C" fn(*mut xcb_connection_t) -> i32,
        pub xkb_x11_keymap_new_from_device: unsafe extern "C" fn(
            Context,
            *mut xcb_connection_t,
            i32,
            xkb_keymap_compile_flags,
        ) -> Keymap,
        /// Unlike libxkbcommon's, it takes over the caller's reference to the keymap.
        pub xkb_x11_state_new_from_device: NewState,
    }

    pub fn xkbcommon_x11_option() -> Option<&'static XkbCommonX11> {
        LOADED.as_ref().map(|loaded| &loaded.x11)
    }
}

pub fn xkbcommon_option() -> Option<&'static XkbCommon> {
    LOADED.as_ref().map(|loaded| &loaded.common)
}

struct Loaded {
    common: XkbCommon,
    x11: x11::XkbCommonX11,
    new_state: x11::NewState,
    release_keymap: unsafe extern "C" fn(Keymap),
    _library: Library,
}

static LOADED: LazyLock<Option<Loaded>> = LazyLock::new(|| load().ok());

fn load() -> Result<Loaded, libloading::Error> {
    // SAFETY: each field has its function's signature, and `Loaded` keeps the library open. A
    // look-up also searches libxkbcommon itself, which this library links.
    unsafe {
        let library = Library::new("libxkbcommon-x11.so.0")?;
        Ok(Loaded {
            common: XkbCommon {
                xkb_context_new: *library.get(b"xkb_context_new")?,
                xkb_context_unref: *library.get(b"xkb_context_unref")?,
                xkb_state_key_get_utf8: *library.get(b"xkb_state_key_get_utf8")?,
                xkb_state_update_key: *library.get(b"xkb_state_update_key")?,
                xkb_state_unref: *library.get(b"xkb_state_unref")?,
            },
            x11: x11::XkbCommonX11 {
                xkb_x11_get_core_keyboard_device_id: *library
                    .get(b"xkb_x11_get_core_keyboard_device_id")?,
                xkb_x11_keymap_new_from_device: *library.get(b"xkb_x11_keymap_new_from_device")?,
                xkb_x11_state_new_from_device: state_that_owns,
            },
            new_state: *library.get(b"xkb_x11_state_new_from_device")?,
            release_keymap: *library.get(b"xkb_keymap_unref")?,
            _library: library,
        })
    }
}

unsafe extern "C" fn state_that_owns(
    keymap: Keymap,
    connection: *mut x11::xcb_connection_t,
    device: i32,
) -> *mut xkb_state {
    let Some(loaded) = &*LOADED else { return std::ptr::null_mut() };
    // SAFETY: the caller's arguments are passed on, and the state takes a reference of its own.
    unsafe {
        let state = (loaded.new_state)(keymap, connection, device);
        (loaded.release_keymap)(keymap);
        state
    }
}
