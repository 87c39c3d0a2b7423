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
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier,
    create_egui_editor,
};
use parking_lot::Mutex;

use super::drag::Drag;
use super::files::Handover;
use super::panel::Panel;
use super::scroll::Trackpad;
#[cfg(windows)]
use super::windows::Keyboard;
#[cfg(target_os = "linux")]
use super::x11::Keyboard;
use crate::health::{INTERNAL_ERROR, guarded};
use crate::instance::Shared;
use crate::params::Parameters;
use crate::saved::WINDOW_SIZES;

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
            #[cfg(any(windows, target_os = "linux"))]
            keyboard: Keyboard::default(),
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
    /// On macOS, baseview passes on the keys that no widget wants.
    #[cfg(any(windows, target_os = "linux"))]
    keyboard: Keyboard,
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
            return;
        }
        let show = || {
            self.panel.lock().show(ui, &self.context.param_setter());
            Ok::<_, String>(())
        };
        self.broken = guarded(show).is_err();
        self.hand_over(frame, ui.ctx());
        #[cfg(any(windows, target_os = "linux"))]
        self.keyboard.update(
            frame.baseview_window(),
            ui.ctx(),
            !self.broken && ui.ctx().text_edit_focused(),
        );
    }
}

impl Open {
    /// Passes a new MIDI file on. Whatever fails here, the status line says where the file is.
    fn hand_over(&mut self, frame: &mut Frame, context: &egui::Context) {
        let handover = self.panel.lock().files.handover.take();
        let shown = match handover {
            Some(Handover::Drag(path)) => {
                self.drag = Drag::start(frame.baseview_window(), context, path.clone()).ok();
                self.drag.is_none().then_some(path)
            }
            Some(Handover::Reveal(path)) => Some(path),
            None => None,
        };
        if let Some(folder) = shown.as_ref().and_then(|path| path.parent()) {
            let _ = open::that_detached(folder);
        }
    }

    /// Reads the size during a frame, because a resize event before the first lacks the magnification.
    fn save_size(&self, context: &egui::Context) {
        let mut saved = self.shared.saved.lock();
        saved.window = WINDOW_SIZES.clamp(context.content_rect().size().to_pos2()).into();
        saved.magnification = context.zoom_factor().clamp(0.5, 4.0);
    }
}
