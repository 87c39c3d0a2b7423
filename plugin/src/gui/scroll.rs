//! Corrects the scale of a trackpad's scrolling.

use std::sync::Arc;

use egui::{Context, Event, MouseWheelUnit, RawInput};
use parking_lot::Mutex;

/// egui-baseview 0.9 gives a trackpad's distance in physical pixels, but calls them points. So the
/// roll would move twice as far as the fingers on a Retina screen. This holds the screen's scale.
pub struct Trackpad(pub Arc<Mutex<f64>>);

impl egui::Plugin for Trackpad {
    fn debug_name(&self) -> &'static str {
        "trackpad"
    }

    fn input_hook(&mut self, context: &Context, input: &mut RawInput) {
        let pixels_per_point = *self.0.lock() as f32 * context.zoom_factor();
        for event in &mut input.events {
            if let Event::MouseWheel { unit: MouseWheelUnit::Point, delta, .. } = event {
                *delta /= pixels_per_point;
            }
        }
    }
}
