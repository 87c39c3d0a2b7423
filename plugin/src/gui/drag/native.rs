//! The system's own drag on Windows and macOS.

use std::path::PathBuf;

use drag::{DragItem, Image, Options};
use raw_window_handle::HasWindowHandle;

use crate::health::guarded;

/// What follows the pointer.
const ICON: &[u8] = include_bytes!("notes.png");

pub fn start(window: &impl HasWindowHandle, path: PathBuf) -> Result<(), String> {
    let (item, image) = (DragItem::Files(vec![path]), Image::Raw(ICON.into()));
    guarded(|| drag::start_drag(window, item, image, |_, _| {}, Options::default()))
}
