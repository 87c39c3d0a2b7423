//! On Windows baseview takes the focus at every click, and its message hook swallows every key
//! while its window has the focus. A hook that is installed later runs before that one.

use std::ptr::null_mut;

use egui::{Key, Modifiers};
use nice_plug_egui::baseview::WindowContext;
use parking_lot::Mutex;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{
    GetFocus, GetKeyState, SetFocus, VIRTUAL_KEY, VK_BACK, VK_CONTROL, VK_DELETE, VK_DOWN,
    VK_ESCAPE, VK_LEFT, VK_MENU, VK_RIGHT, VK_SHIFT, VK_UP, VK_Y, VK_Z,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CallNextHookEx, GetParent, GetWindowThreadProcessId, HC_ACTION, HHOOK, KillTimer, MSG,
    PM_REMOVE, SetTimer, SetWindowsHookExW, UnhookWindowsHookEx, WH_GETMESSAGE, WM_KEYDOWN,
    WM_KEYUP, WM_NULL, WM_SYSKEYDOWN, WM_SYSKEYUP,
};

use super::inbox::Inbox;
use super::owner::Owner;

/// Unlike the ids of baseview's timers, which count up from a small number.
const TIMER: usize = 0x4465_7363;

/// The windows whose keys are filtered. A hook has no data of its own.
static FILTERED: Mutex<Vec<(usize, Inbox)>> = Mutex::new(Vec::new());

pub struct Keyboard {
    inbox: Inbox,
    owner: Owner,
    hook: Option<Hook>,
}

impl Keyboard {
    pub fn new(inbox: Inbox) -> Self {
        Self { inbox, owner: Owner::Host, hook: None }
    }

    /// Gives the focus back unless the editor needs keys. Call it after each frame.
    pub fn update(&mut self, window: &WindowContext, context: &egui::Context, owner: Owner) {
        let handles = window.platform_handle();
        let Ok(RawWindowHandle::Win32(handle)) = handles.window_handle().map(Into::into) else {
            return;
        };
        let window = handle.hwnd.get() as HWND;
        let has_changed = std::mem::replace(&mut self.owner, owner) != owner;
        if has_changed {
            self.hook = (owner == Owner::Roll).then(|| Hook::install(window, self.inbox.clone()));
        }
        if has_changed && owner == Owner::Text {
            context.send_viewport_cmd(egui::ViewportCommand::Focus);
            context.request_repaint();
        }
        // SAFETY: the window is ours and alive, and its timers end with it.
        unsafe {
            if owner != Owner::Host {
                KillTimer(window, TIMER);
            } else if GetFocus() == window && !context.input(|input| input.pointer.any_down()) {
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

/// The handles are kept as numbers, which can be sent to another thread.
struct Hook {
    window: usize,
    hook: usize,
}

impl Hook {
    fn install(window: HWND, inbox: Inbox) -> Self {
        FILTERED.lock().push((window as usize, inbox));
        // SAFETY: the window is alive, and a hook on a thread of this process needs no module.
        let hook = unsafe {
            let thread = GetWindowThreadProcessId(window, null_mut());
            SetWindowsHookExW(WH_GETMESSAGE, Some(filter), null_mut(), thread)
        };
        Self { window: window as usize, hook: hook as usize }
    }
}

impl Drop for Hook {
    fn drop(&mut self) {
        // SAFETY: the handle is our hook's, or null, which Windows refuses.
        unsafe { UnhookWindowsHookEx(self.hook as HHOOK) };
        FILTERED.lock().retain(|(window, _)| *window != self.window);
    }
}

unsafe extern "system" fn filter(code: i32, flags: WPARAM, message: LPARAM) -> LRESULT {
    // SAFETY: with this code Windows passes a message that a hook may change.
    unsafe {
        if code == HC_ACTION as i32 && flags & PM_REMOVE as usize != 0 {
            route(&mut *(message as *mut MSG));
        }
        CallNextHookEx(null_mut(), code, flags, message)
    }
}

/// Takes a shortcut out of the queue, and addresses any other key to the host's window.
fn route(message: &mut MSG) {
    let is_press = matches!(message.message, WM_KEYDOWN | WM_SYSKEYDOWN);
    let is_key = is_press || matches!(message.message, WM_KEYUP | WM_SYSKEYUP);
    let code = message.wParam as VIRTUAL_KEY;
    // A host that saw Alt go down and up, and not the arrow in between, would open its menu.
    if !is_key || code == VK_MENU {
        return;
    }
    let filtered = FILTERED.lock();
    let Some((_, inbox)) = filtered.iter().find(|(window, _)| *window == message.hwnd as usize)
    else {
        return;
    };
    // SAFETY: it takes no pointers.
    let [alt, ctrl, shift] =
        [VK_MENU, VK_CONTROL, VK_SHIFT].map(|key| unsafe { GetKeyState(key.into()) } < 0);
    let modifiers = Modifiers { alt, ctrl, shift, command: ctrl, mac_cmd: false };
    if inbox.offer(key(code), modifiers, is_press) {
        message.message = WM_NULL;
    } else {
        // SAFETY: the window is ours and alive.
        message.hwnd = unsafe { GetParent(message.hwnd) };
    }
}

fn key(code: VIRTUAL_KEY) -> Option<Key> {
    Some(match code {
        VK_BACK => Key::Backspace,
        VK_DELETE => Key::Delete,
        VK_ESCAPE => Key::Escape,
        VK_LEFT => Key::ArrowLeft,
        VK_RIGHT => Key::ArrowRight,
        VK_UP => Key::ArrowUp,
        VK_DOWN => Key::ArrowDown,
        VK_Y => Key::Y,
        VK_Z => Key::Z,
        _ => return None,
    })
}
