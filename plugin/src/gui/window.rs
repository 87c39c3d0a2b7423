//! Puts the editor in a host's window.

use std::error::Error;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use descant_editor::theme;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, SpawnedEditor};
use nice_plug::prelude::{Editor, ParentWindowHandle, ResizeHint, TrackInfo};
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp,
    RepaintNotifier, create_egui_editor,
};
use parking_lot::Mutex;

use super::drag::Drag;
use super::files::Handover;
use super::keyboard::{Inbox, Keyboard, Owner};
use super::panel::Panel;
use super::scroll::Trackpad;
use crate::health::{INTERNAL_ERROR, guarded};
use crate::instance::Shared;
use crate::params::Parameters;
use crate::saved::WINDOW_SIZES;

/// For this long after the window opens, a new size is the host's doing and not the user's.
const OPENING_SECONDS: f64 = 1.0;

/// Opens at the size that was saved with the project, which nice-plug-egui's editor cannot do.
pub struct Window {
    shared: Arc<Shared>,
    /// It outlives the window, so the view is as it was left.
    panel: Arc<Mutex<Panel>>,
    /// The system's pixels per point.
    scale: Arc<Mutex<f64>>,
}

impl Window {
    pub fn new(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Self {
        let panel = Arc::new(Mutex::new(Panel::new(parameters, shared.clone(), Shared::all)));
        Self { shared, panel, scale: Arc::new(Mutex::new(1.0)) }
    }
}

impl Editor for Window {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        #[cfg(target_os = "linux")]
        super::keymap::stop_leak();
        let saved = self.shared.saved.lock().clone();
        let size = LogicalSize::new(saved.window[0], saved.window[1]);
        let state = EguiEditorState::from_size(size, saved.magnification);
        let settings = EguiNiceSettings::new().with_tile("Descant");
        let settings = settings.with_resize_hint(self.resize_hint());
        let (shared, panel, told) = (self.shared.clone(), self.panel.clone(), context.clone());
        let open = Open {
            shared,
            panel,
            scale: self.scale.clone(),
            context: told,
            broken: false,
            drag: None,
            keyboard: None,
            size: None,
        };
        let editor = create_egui_editor(state, RepaintNotifier::new(), settings, open);
        editor.ok_or(INTERNAL_ERROR)?.spawn(parent, wait_for_parent, scale, context, host)
    }

    fn size(&self) -> NativeSize<u32> {
        let saved = self.shared.saved.lock();
        let [width, height] = saved.window.map(|points| points * saved.magnification);
        NativeSize::from_size(LogicalSize::new(width, height).into(), *self.scale.lock())
    }

    fn resize_hint(&self) -> ResizeHint {
        let least = WINDOW_SIZES.min;
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(least.x, least.y))
    }

    fn track_info_updated(&self, info: TrackInfo) {
        *self.shared.track_name.lock() = info.name().chars().take(40).collect();
    }
}

impl Drop for Window {
    /// On X11 a closed window's thread may still be clearing up, and the host is about to unload us.
    fn drop(&mut self) {
        let deadline = Instant::now() + Duration::from_secs(2);
        while Arc::strong_count(&self.scale) > 1 && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

#[cfg(target_os = "linux")]
thread_local! {
    /// Holds the scale of the window that runs on this thread, until the thread ends.
    static UNTIL_THE_END: std::cell::Cell<Option<Arc<Mutex<f64>>>> = const { std::cell::Cell::new(None) };
}

struct Open {
    shared: Arc<Shared>,
    panel: Arc<Mutex<Panel>>,
    scale: Arc<Mutex<f64>>,
    context: GuiContext,
    broken: bool,
    drag: Option<Drag>,
    keyboard: Option<Keyboard>,
    /// The last frame's size and magnification.
    size: Option<([f32; 2], f32)>,
}

impl NiceEguiApp for Open {
    fn build(
        &mut self,
        context: egui::Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        *self.scale.lock() = frame.baseview_window().scale_factor();
        #[cfg(target_os = "linux")]
        {
            UNTIL_THE_END.set(Some(self.scale.clone()));
            // A server without Present refuses, and baseview then draws on a timer.
            let _ = super::x11::prepare(frame.baseview_window());
        }
        theme::apply(&context);
        context.add_plugin(Trackpad(self.scale.clone()));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        *self.scale.lock() = frame.baseview_window().scale_factor();
        self.save_size(ui.ctx());
        if self.broken {
            ui.label(format!("{INTERNAL_ERROR} in its editor. The sound is not affected."));
            return self.share_keyboard(frame, ui.ctx());
        }
        let show = || {
            self.panel.lock().show(ui, &self.context.param_setter());
            Ok::<_, String>(())
        };
        self.broken = guarded(show).is_err();
        self.hand_over(frame, ui.ctx());
        self.share_keyboard(frame, ui.ctx());
    }
}

impl Open {
    fn share_keyboard(&mut self, frame: &mut Frame, context: &egui::Context) {
        let owner = if self.broken {
            Owner::Host
        } else if context.text_edit_focused() {
            Owner::Text
        } else if self.panel.lock().workspace.has_keyboard() {
            Owner::Roll
        } else {
            Owner::Host
        };
        // On macOS baseview would keep every key from the host while any widget has the focus.
        frame.set_key_capture(match owner {
            Owner::Text => KeyCapture::CaptureAll,
            Owner::Host | Owner::Roll => KeyCapture::IgnoreAll,
        });
        let keyboard = self.keyboard.get_or_insert_with(|| Keyboard::new(Inbox::of(context)));
        keyboard.update(frame.baseview_window(), context, owner);
    }

    /// Passes a new MIDI file on to the system.
    fn hand_over(&mut self, frame: &mut Frame, context: &egui::Context) {
        let Some(handover) = self.panel.lock().files.handover.take() else { return };
        let (path, what, result) = match &handover {
            Handover::Drag(path) => {
                let drag = Drag::start(frame.baseview_window(), context, path.clone());
                (path, "it cannot be dragged", drag.map(|drag| self.drag = Some(drag)))
            }
            Handover::Reveal(path) => {
                let opened = open::that_detached(path.parent().unwrap_or(path));
                (path, "its folder cannot be opened", opened.map_err(Into::into))
            }
        };
        if let Err(cause) = result {
            let text = format!("Exported to {}, but {what}: {cause}.", path.display());
            self.shared.health.notify(text);
        }
    }

    /// Reads the size during a frame, because a resize event before the first lacks the magnification.
    fn save_size(&mut self, context: &egui::Context) {
        let window = WINDOW_SIZES.clamp(context.content_rect().size().to_pos2()).into();
        let size = (window, context.zoom_factor().clamp(0.5, 4.0));
        let mut saved = self.shared.saved.lock();
        (saved.window, saved.magnification) = size;
        let is_resized = self.size.replace(size).is_some_and(|before| before != size);
        if is_resized && context.input(|input| input.time) > OPENING_SECONDS {
            self.shared.note_change();
        }
    }
}
