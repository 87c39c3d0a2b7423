//! Repairs a damaged state before nice-plug restores it.

use std::collections::BTreeMap;

use descant_editor::archive::Archive;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use crate::instance::Loader;
use crate::params::Parameters;
use crate::saved::{Saved, VERSION};

/// The keys of [`Saved`] and of the roll's [`Archive`] among a state's fields.
const FIELD: &str = "descant";
const ROLL_FIELD: &str = "descant-roll";

/// Stands in for a state that cannot be parsed at all. [`repair`] turns it into the defaults.
pub fn unreadable() -> PluginState {
    PluginState { version: String::new(), params: BTreeMap::new(), fields: BTreeMap::new() }
}

/// Puts the default in place of whatever is missing, of the wrong type or out of range. nice-plug
/// would keep the old value for the first two, and take the last as it is.
pub fn repair(state: &mut PluginState) {
    let defaults = Parameters::new(Loader::new(0).0);
    let mut repaired = false;
    for (id, parameter, _) in defaults.param_map() {
        let given = state.params.remove(&id);
        // SAFETY: `defaults` outlives the pointers to its parameters.
        let (default, is_valid) = unsafe { check(parameter, given.as_ref()) };
        // A missing parameter is no damage: the state was saved before it existed.
        repaired |= given.is_some() && !is_valid;
        state.params.insert(id, given.filter(|_| is_valid).unwrap_or(default));
    }
    let mut saved = Saved::read(state.fields.get(FIELD).map_or("", String::as_str));
    saved.repaired |= repaired;
    if state.params.len() > defaults.param_map().len() {
        // Only a newer version has parameters that this one lacks.
        saved.version = saved.version.max(VERSION + 1);
    }
    state.fields.insert(FIELD.into(), serde_json::to_string(&saved).unwrap_or_default());
    let roll = state.fields.get(ROLL_FIELD).map_or_else(Archive::default, |text| archive(text));
    state.fields.insert(ROLL_FIELD.into(), serde_json::to_string(&roll).unwrap_or_default());
}

/// Of text that is no archive only a newer version number is kept, so that the user is told why.
fn archive(text: &str) -> Archive {
    serde_json::from_str(text).unwrap_or_else(|_| {
        let given = serde_json::from_str::<serde_json::Value>(text).ok();
        let version = given.and_then(|it| it["version"].as_u64()?.try_into().ok());
        let newer = version.filter(|&version| version > Archive::default().version);
        Archive { version: newer.unwrap_or(0), data: String::new() }
    })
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
