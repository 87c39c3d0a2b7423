//! On macOS baseview passes on the keys that no widget wants, but the host's menu takes Cmd + Z
//! before any view sees it. An event monitor comes before both.

use std::ptr::{NonNull, null_mut};

use block2::RcBlock;
use egui::{Key, Modifiers};
use nice_plug_egui::baseview::WindowContext;
use objc2::MainThreadMarker;
use objc2::rc::Retained;
use objc2::runtime::AnyObject;
use objc2_app_kit::{NSEvent, NSEventMask, NSEventModifierFlags as Flags, NSEventType};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};

use super::inbox::Inbox;
use super::owner::Owner;

pub struct Keyboard {
    inbox: Inbox,
    monitor: Option<Monitor>,
}

impl Keyboard {
    pub fn new(inbox: Inbox) -> Self {
        Self { inbox, monitor: None }
    }

    /// Call it after each frame.
    pub fn update(&mut self, window: &WindowContext, _: &egui::Context, owner: Owner) {
        if owner != Owner::Roll {
            self.monitor = None;
        } else if self.monitor.is_none()
            && let Ok(RawWindowHandle::AppKit(handle)) =
                window.platform_handle().window_handle().map(Into::into)
        {
            self.monitor = Monitor::start(handle.ns_view.addr().get(), self.inbox.clone());
        }
    }
}

struct Monitor(Retained<AnyObject>);

// SAFETY: the window that owns it is made, drawn and dropped on the main thread only.
unsafe impl Send for Monitor {}

impl Monitor {
    /// `view` is the address of the editor's view.
    fn start(view: usize, inbox: Inbox) -> Option<Self> {
        let main_thread = MainThreadMarker::new()?;
        let filter = RcBlock::new(move |given: NonNull<NSEvent>| {
            // SAFETY: AppKit passes an event that lives for the call.
            let event = unsafe { given.as_ref() };
            let focused = event.window(main_thread).and_then(|window| window.firstResponder());
            let is_taken = focused.is_some_and(|focused| Retained::as_ptr(&focused).addr() == view)
                && inbox.offer(
                    key(event),
                    modifiers(event),
                    event.r#type() == NSEventType::KeyDown,
                );
            if is_taken { null_mut() } else { given.as_ptr() }
        });
        let keys = NSEventMask::KeyDown | NSEventMask::KeyUp;
        // SAFETY: the filter returns null or the event that it was given.
        unsafe { NSEvent::addLocalMonitorForEventsMatchingMask_handler(keys, &filter) }.map(Self)
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        // SAFETY: it is a monitor, and is removed once.
        unsafe { NSEvent::removeMonitor(&self.0) };
    }
}

fn key(event: &NSEvent) -> Option<Key> {
    Some(match event.keyCode() {
        51 => Key::Backspace,
        53 => Key::Escape,
        117 => Key::Delete,
        123 => Key::ArrowLeft,
        124 => Key::ArrowRight,
        125 => Key::ArrowDown,
        126 => Key::ArrowUp,
        _ => Key::from_name(&event.characters()?.to_string())?,
    })
}

fn modifiers(event: &NSEvent) -> Modifiers {
    let [alt, ctrl, shift, command] = [Flags::Option, Flags::Control, Flags::Shift, Flags::Command]
        .map(|flag| event.modifierFlags().contains(flag));
    Modifiers { alt, ctrl, shift, command, mac_cmd: command }
}
