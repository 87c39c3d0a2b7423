//! The settings that are saved with a project besides the parameters.

use descant_editor::tonality::{Scale, Tonality};
use egui::{Rect, pos2};
use serde::{Deserialize, Serialize};

use crate::types::{Choice, RunOn};

pub const VERSION: u32 = 1;
/// From the smallest window to the largest, in points.
pub const WINDOW_SIZES: Rect = Rect::from_min_max(pos2(780.0, 520.0), pos2(8000.0, 8000.0));

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Saved {
    pub version: u32,
    /// The path of the user's model file. It is kept when the file is gone, as it may come back.
    pub model: Option<String>,
    pub run_on: RunOn,
    pub tonality: Tonality,
    /// The editor's size in points, and how much it is magnified.
    pub window: [f32; 2],
    pub magnification: f32,
    /// Set by the repair of a damaged state, which has no instance to warn.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub repaired: bool,
}

impl Default for Saved {
    fn default() -> Self {
        Self {
            version: VERSION,
            model: None,
            run_on: RunOn::Automatic,
            tonality: Tonality { key: 0, scale: Scale::Chromatic },
            window: [980.0, 600.0],
            magnification: 1.0,
            repaired: false,
        }
    }
}

impl Saved {
    pub fn choice(&self) -> Choice {
        Choice { model: self.model.clone(), run_on: self.run_on }
    }

    pub fn is_valid(&self) -> bool {
        self.tonality.key < 12
            && (0.5..=4.0).contains(&self.magnification)
            && WINDOW_SIZES.contains(self.window.into())
    }
}
