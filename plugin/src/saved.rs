//! The settings that are saved with a project besides the parameters.

use descant_notes::Tonality;
use egui::{Rect, pos2};
use serde::{Deserialize, Serialize};
use serde_json::Value;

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
    /// Something in the state could not be read.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub repaired: bool,
}

impl Default for Saved {
    fn default() -> Self {
        Self {
            version: VERSION,
            model: None,
            run_on: RunOn::Automatic,
            tonality: Tonality::CHROMATIC,
            window: [980.0, 680.0],
            magnification: 1.0,
            repaired: false,
        }
    }
}

impl Saved {
    pub fn choice(&self) -> Choice {
        Choice { model: self.model.clone(), run_on: self.run_on }
    }

    /// Takes each field of the JSON `text` that is valid here, and the default for the others.
    pub fn read(text: &str) -> Self {
        let mut saved = Self::default();
        match serde_json::from_str(text) {
            Ok(given @ Value::Object(_)) => saved.take_fields("", &given),
            _ => saved.repaired = true,
        }
        saved
    }

    /// Takes `given` as the field at the JSON pointer `path` or, if it is an object, field by field.
    fn take_fields(&mut self, path: &str, given: &Value) {
        if let Value::Object(fields) = given {
            return fields
                .iter()
                .for_each(|(key, it)| self.take_fields(&format!("{path}/{key}"), it));
        }
        let mut all = serde_json::to_value(&*self).unwrap_or_default();
        let Some(field) = all.pointer_mut(path) else { return };
        *field = given.clone();
        match serde_json::from_value(all).ok().filter(Self::is_valid) {
            Some(saved) => *self = saved,
            None => self.repaired = true,
        }
    }

    fn is_valid(&self) -> bool {
        self.tonality.key < 12
            && (0.5..=4.0).contains(&self.magnification)
            && WINDOW_SIZES.contains(self.window.into())
    }
}
