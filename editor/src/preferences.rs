//! The roll's own settings, which are saved with its curve.

use std::ops::RangeInclusive;

use descant_notes::Division;
use serde::{Deserialize, Serialize};

pub const TOLERANCES: RangeInclusive<u8> = 5..=50;
pub const SHORTEST_NOTES: RangeInclusive<u16> = 0..=1000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    /// A note is out of tune beyond this many cents.
    pub tolerance: u8,
    /// Whether Next goes from the worst note to the best, rather than along the song.
    pub worst_first: bool,
    pub quantise: Option<Division>,
    /// In milliseconds.
    pub shortest_note: u16,
    /// What other rolls know this one by. It has none until one of them compares with it.
    pub id: Option<u64>,
    /// The ids of the rolls that are laid over this one.
    pub compared: Vec<u64>,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            tolerance: 25,
            worst_first: true,
            quantise: None,
            shortest_note: 0,
            id: None,
            compared: Vec::new(),
        }
    }
}
