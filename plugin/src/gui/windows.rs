//! Leaves the keyboard to the host on Windows, where baseview swallows every key while its window
//! has the focus, and takes the focus at every click.

use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{GetFocus, SetFocus};
use windows_sys::Win32::UI::WindowsAndMessaging::{GetParent, KillTimer, SetTimer};

/// Unlike the ids of baseview's timers, which count up from a small number.
const TIMER: usize = 0x4465_7363;

#[derive(Default)]
pub struct Keyboard {
    was_typing: bool,
}

impl Keyboard {
    /// Keeps the focus only while a text field `is_typing`. Call it after each frame.
    pub fn update(&mut self, window: &WindowContext, context: &egui::Context, is_typing: bool) {
        let handles = window.platform_handle();
        let Ok(RawWindowHandle::Win32(handle)) = handles.window_handle().map(Into::into) else {
            return;
        };
        let (window, was_typing) = (handle.hwnd.get() as HWND, self.was_typing);
        self.was_typing = is_typing;
        // SAFETY: the window is ours and alive, and its timers end with it.
        unsafe {
            if is_typing && !was_typing {
                KillTimer(window, TIMER);
                context.send_viewport_cmd(egui::ViewportCommand::Focus);
                context.request_repaint();
            } else if !is_typing
                && GetFocus() == window
                && !context.input(|it| it.pointer.any_down())
            {
                // Later, because a change of focus calls baseview's handler, which is running now.
                SetTimer(window, TIMER, 0, Some(focus_parent));
            }
        }
    }
}

unsafe extern "system" fn focus_parent(window: HWND, _: u32, timer: usize, _: u32) {
    // SAFETY: Windows calls this with the timer's own window.
    unsafe {
        KillTimer(window, timer);
        if GetFocus() == window {
            SetFocus(GetParent(window));
        }
    }
}
