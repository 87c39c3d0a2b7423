//! Repairs a state's parameters before nice-plug restores them.

use std::collections::BTreeMap;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use serde_json::json;

use crate::fields::{NEWER_PARAMETERS, REPAIRED, SETTINGS};
use crate::instance::Loader;
use crate::params::Parameters;
use crate::saved::{Saved, VERSION};

/// Stands in for a state that cannot be parsed at all. [`repair`] turns it into the defaults.
pub fn unreadable() -> PluginState {
    PluginState { version: String::new(), params: BTreeMap::new(), fields: BTreeMap::new() }
}

/// Puts the default in place of whatever is missing, of the wrong type or out of range. nice-plug
/// would keep the old value for the first two, and take the last as it is.
///
/// What only a newer version can use is set aside in a field, and what an older one has set aside
/// there is taken back.
pub fn repair(state: &mut PluginState) {
    let defaults = Parameters::new(Loader::new(0).0);
    let is_newer =
        state.fields.get(SETTINGS).is_some_and(|text| Saved::read(text).version > VERSION);
    let aside = state.fields.remove(NEWER_PARAMETERS).unwrap_or_default();
    let mut aside: BTreeMap<String, ParamValue> = serde_json::from_str(&aside).unwrap_or_default();
    let mut saved = std::mem::take(&mut state.params);
    for (id, parameter, _) in defaults.param_map() {
        // SAFETY: `defaults` outlives the pointers to its parameters.
        let check = |value: Option<&ParamValue>| unsafe { check(parameter, value) };
        let default = check(None).0;
        // A value that was set aside holds until the user moves the parameter from its default.
        let is_moved = |value: &ParamValue| json!(value) != json!(default);
        let given = saved.remove(&id).filter(is_moved).or(aside.remove(&id));
        let is_valid = check(given.as_ref()).1;
        let value = match given {
            Some(value) if is_valid => value,
            Some(value) if is_newer => {
                aside.insert(id.clone(), value);
                default
            }
            Some(_) => {
                state.fields.insert(REPAIRED.into(), String::new());
                default
            }
            None => default,
        };
        state.params.insert(id, value);
    }
    aside.append(&mut saved);
    if !aside.is_empty() {
        state.fields.insert(NEWER_PARAMETERS.into(), json!(aside).to_string());
    }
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
                ParamValue::String((*choice).unmodulated_plain_id().unwrap_or_default().into()),
                matches!(given, Some(ParamValue::String(id)) if (*choice).set_from_id(id)),
            ),
        }
    }
}
