//! What is saved with a project besides the parameters, and the repair of a damaged state.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use nice_plug::params::persist::PersistentField;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use serde::{Deserialize, Serialize};

use crate::choice::{Choice, RunOn};
use crate::editor::{Scale, Tonality, WINDOW_SIZES};
use crate::params::Parameters;
use crate::shared::Shared;

const VERSION: u32 = 1;
/// The key of [`Saved`] among a state's fields.
const FIELD: &str = "descant";
const DAMAGED: &str = "The saved settings were damaged: what could not be read is at its default.";
const NEWER: &str =
    "A newer Descant saved these settings: what this one does not know is left out.";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Saved {
    version: u32,
    /// The path of the user's model file. It is kept when the file is gone, as it may come back.
    pub model: Option<String>,
    pub run_on: RunOn,
    pub tonality: Tonality,
    /// The editor's size in points, and how much it is magnified.
    pub window: [f32; 2],
    pub magnification: f32,
    /// Carries word of a repair from [`repair`], which knows no instance, to the instance.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    repaired: bool,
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

    fn is_sound(&self) -> bool {
        self.tonality.key < 12
            && (0.5..=4.0).contains(&self.magnification)
            && WINDOW_SIZES.contains(self.window.into())
    }
}

thread_local! {
    /// From the instance to the entry point that called it, which cannot reach the instance.
    static STALE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `restore`, and says whether the host must activate the plugin anew to learn its latency.
/// In playback the callback tells it; before the first block that is too late for an export.
pub fn restoring<T>(restore: impl FnOnce() -> T) -> (T, bool) {
    STALE.set(false);
    (restore(), STALE.get())
}

/// Lets nice-plug save and restore [`Shared::saved`].
pub struct Stored(pub Arc<Shared>);

impl PersistentField<'_, Saved> for Stored {
    fn set(&self, saved: Saved) {
        self.0.health.status.lock().notice = None;
        if saved.version > VERSION {
            self.0.health.notify(NEWER.into());
        } else if saved.repaired {
            self.0.health.notify(DAMAGED.into());
        }
        self.0.restore(Saved { version: VERSION, repaired: false, ..saved });
        STALE.set(self.0.is_activation_stale());
    }

    fn map<F: Fn(&Saved) -> R, R>(&self, read: F) -> R {
        read(&self.0.saved.lock())
    }
}

/// Stands in for a state that cannot be parsed at all. [`repair`] makes the defaults of it.
pub fn unreadable() -> PluginState {
    PluginState { version: String::new(), params: BTreeMap::new(), fields: BTreeMap::new() }
}

/// Puts the default in place of whatever is missing, of the wrong type or out of range. nice-plug
/// would keep the old value for the first two, and take the last as it is.
pub fn repair(state: &mut PluginState) {
    let defaults = Parameters::new(Shared::new(0).0);
    let mut repaired = false;
    for (id, parameter, _) in defaults.param_map() {
        let given = state.params.remove(&id);
        // SAFETY: `defaults` outlives the pointers to its parameters.
        let (default, sound) = unsafe { check(parameter, given.as_ref()) };
        // One that is missing is newer than the state.
        repaired |= given.is_some() && !sound;
        state.params.insert(id, given.filter(|_| sound).unwrap_or(default));
    }
    let saved = state.fields.get(FIELD).and_then(|text| serde_json::from_str(text).ok());
    let saved = saved.filter(Saved::is_sound);
    let saved = Saved { repaired: repaired || saved.is_none(), ..saved.unwrap_or_default() };
    state.fields.insert(FIELD.into(), serde_json::to_string(&saved).unwrap_or_default());
}

/// A parameter's present value, and whether it can take `given`.
///
/// # Safety
/// The parameter is alive.
unsafe fn check(parameter: ParamPtr, given: Option<&ParamValue>) -> (ParamValue, bool) {
    use ParamValue::{Bool, F32, I32};
    // SAFETY: the caller's promise.
    unsafe {
        let range = parameter.preview_plain(0.0)..=parameter.preview_plain(1.0);
        match parameter {
            ParamPtr::FloatParam(float) => {
                (F32((*float).value()), matches!(given, Some(F32(x)) if range.contains(x)))
            }
            ParamPtr::IntParam(int) => {
                (I32((*int).value()), matches!(given, Some(&I32(n)) if range.contains(&(n as f32))))
            }
            ParamPtr::BoolParam(switch) => {
                (Bool((*switch).value()), matches!(given, Some(Bool(_))))
            }
            ParamPtr::EnumParam(choice) => (
                I32((*choice).unmodulated_plain_value()),
                matches!(given, Some(ParamValue::String(id)) if (*choice).set_from_id(id)),
            ),
        }
    }
}
