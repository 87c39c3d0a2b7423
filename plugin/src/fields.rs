//! The fields of a state: what is saved besides the parameters.
//!
//! Whatever a newer Descant saved and this one cannot use is written back as it came.

use std::collections::BTreeMap;
use std::sync::Arc;

use descant_editor::archive::{self, Archive};
use nice_plug::prelude::{ParamPtr, Params};
use parking_lot::Mutex;
use serde_json::Value;

use crate::instance::Loader;
use crate::saved::{Saved, VERSION};

/// The keys of [`Saved`] and of the roll's [`Archive`].
pub const SETTINGS: &str = "descant";
const ROLL: &str = "descant-roll";
/// Holds this version's roll while a newer one lies in [`ROLL`].
const ROLL_BESIDE_NEWER: &str = "descant-roll-1";
/// Holds the parameters and values that only a newer version has. nice-plug saves only its own.
pub const NEWER_PARAMETERS: &str = "descant-newer-parameters";
/// Set by the repair of the parameters, which has no instance to warn. It is never saved.
pub const REPAIRED: &str = "descant-repaired";

pub struct Fields {
    loader: Arc<Loader>,
    kept: Mutex<Kept>,
}

/// What is kept of the state that was last restored.
#[derive(Default)]
struct Kept {
    /// The fields that this version cannot read.
    fields: BTreeMap<String, String>,
    /// The settings as they were given, and as they were understood.
    settings: Option<(Value, Value)>,
}

impl Fields {
    pub fn new(loader: Arc<Loader>) -> Self {
        Self { loader, kept: Mutex::default() }
    }
}

// SAFETY: it has no parameters to point to.
unsafe impl Params for Fields {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        Vec::new()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        let (shared, kept) = (&self.loader.shared, self.kept.lock());
        let mut settings = serde_json::to_value(&*shared.saved.lock()).unwrap_or_default();
        if let Some((given, understood)) = &kept.settings {
            settings = merged(given, understood, settings);
        }
        let mut fields = kept.fields.clone();
        fields.insert(SETTINGS.into(), settings.to_string());
        let key = if fields.contains_key(ROLL) { ROLL_BESIDE_NEWER } else { ROLL };
        fields.insert(key.into(), serde_json::to_string(&shared.archive()).unwrap_or_default());
        fields
    }

    fn deserialize_fields(&self, given: &BTreeMap<String, String>) {
        let mut fields = given.clone();
        let text = fields.remove(SETTINGS).unwrap_or_default();
        let mut saved = Saved::read(&text);
        let is_worth_keeping = saved.version > VERSION || !saved.repaired;
        saved.repaired |= fields.remove(REPAIRED).is_some();
        if fields.contains_key(NEWER_PARAMETERS) {
            saved.version = saved.version.max(VERSION + 1);
        }

        let roll = fields.get(ROLL).map_or_else(Archive::default, |text| read_roll(text));
        let is_newer = roll.version > archive::VERSION;
        let own = fields.remove(if is_newer { ROLL_BESIDE_NEWER } else { ROLL });
        let beside = own.filter(|_| is_newer).map(|text| read_roll(&text));
        self.loader.restore(saved, [roll].into_iter().chain(beside));

        let understood = serde_json::to_value(&*self.loader.shared.saved.lock()).ok();
        let settings = serde_json::from_str(&text).ok().filter(|_| is_worth_keeping);
        *self.kept.lock() = Kept { fields, settings: settings.zip(understood) };
    }
}

/// Of text that is no archive only a newer version number is read; otherwise it counts as damaged.
fn read_roll(text: &str) -> Archive {
    serde_json::from_str(text).unwrap_or_else(|_| {
        let given = serde_json::from_str::<Value>(text).ok();
        let version = given.and_then(|roll| roll["version"].as_u64()?.try_into().ok());
        let newer = version.filter(|&version| version > archive::VERSION);
        Archive { version: newer.unwrap_or(0), data: String::new() }
    })
}

/// What was `given`, with the changes from `understood` to `now`, and with what it lacked.
fn merged(given: &Value, understood: &Value, now: Value) -> Value {
    match (given, now) {
        (Value::Object(given), Value::Object(now)) => {
            let mut all = given.clone();
            for (key, value) in now {
                let value = match given.get(&key) {
                    Some(old) => merged(old, &understood[&key], value),
                    None => value,
                };
                all.insert(key, value);
            }
            Value::Object(all)
        }
        (_, now) if now == *understood => given.clone(),
        (_, now) => now,
    }
}
