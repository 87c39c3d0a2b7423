//! On Windows a drag runs a message loop of its own. That would call baseview's handler while it is
//! running, so the drag starts from a timer.

use std::error::Error;
use std::num::NonZeroIsize;
use std::path::PathBuf;

use nice_plug_egui::baseview::WindowContext;
use parking_lot::Mutex;
use raw_window_handle::{HasWindowHandle, RawWindowHandle, Win32WindowHandle, WindowHandle};
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::WindowsAndMessaging::{
    KillTimer, PostMessageW, SetTimer, WM_LBUTTONUP,
};

/// Unlike the ids of baseview's timers, which count up from a small number.
const TIMER: usize = 0x4472_6167;

/// There is one pointer, so all instances can share this.
static WAITING: Mutex<Option<PathBuf>> = Mutex::new(None);

pub struct Drag;

impl Drag {
    pub fn start(
        window: &WindowContext,
        _: &egui::Context,
        path: PathBuf,
    ) -> Result<Self, Box<dyn Error>> {
        let handles = window.platform_handle();
        let Ok(RawWindowHandle::Win32(handle)) = handles.window_handle().map(Into::into) else {
            return Err("not a Win32 window".into());
        };
        *WAITING.lock() = Some(path);
        // SAFETY: the window is ours and alive, and its timers end with it.
        unsafe { SetTimer(handle.hwnd.get() as HWND, TIMER, 0, Some(run)) };
        Ok(Self)
    }
}

unsafe extern "system" fn run(window: HWND, _: u32, timer: usize, _: u32) {
    // SAFETY: Windows calls this with the timer's own window, which is alive.
    unsafe {
        KillTimer(window, timer);
        let waiting = WAITING.lock().take();
        if let Some((path, handle)) = waiting.zip(NonZeroIsize::new(window as isize)) {
            let handle = WindowHandle::borrow_raw(Win32WindowHandle::new(handle).into());
            // If it fails, the status line has already said where the file is.
            let _ = super::native::start(&handle, path);
        }
        // The drag's loop took the button's release, which the editor still waits for.
        PostMessageW(window, WM_LBUTTONUP, 0, 0);
    }
}
