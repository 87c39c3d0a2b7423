//! On macOS a drag runs by itself once it has begun.

use std::error::Error;
use std::path::PathBuf;

use nice_plug_egui::baseview::WindowContext;

pub struct Drag;

impl Drag {
    pub fn start(
        window: &WindowContext,
        context: &egui::Context,
        path: PathBuf,
    ) -> Result<Self, Box<dyn Error>> {
        // The system keeps the button's release to itself.
        context.stop_dragging();
        super::native::start(&window.platform_handle(), path)?;
        Ok(Self)
    }
}
