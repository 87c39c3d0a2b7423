//! The stems' faders, mutes and solos.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub const STEMS: [&str; 5] = ["Lead", "Backing", "Drums", "Bass", "Other"];
/// A fader at its lowest is off.
pub const DECIBELS: RangeInclusive<f32> = -48.0..=12.0;
/// Each with the stems that it mutes.
pub const PRESETS: [(&str, [bool; 5]); 4] = [
    ("Original", [false; 5]),
    ("Isolate", [false, false, true, true, true]),
    ("Karaoke", [true, true, false, false, false]),
    ("Karaoke with backing vocals", [true, false, false, false, false]),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Strip {
    pub decibels: f32,
    pub is_muted: bool,
    pub is_solo: bool,
}

/// In the order of [`STEMS`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mixer(pub [Strip; 5]);

impl Mixer {
    pub fn muting(stems: [bool; 5]) -> Self {
        Self(stems.map(|is_muted| Strip { is_muted, ..Strip::default() }))
    }

    /// A solo is heard even if its stem is muted.
    pub fn gains(&self) -> [f32; 5] {
        let has_solo = self.0.iter().any(|strip| strip.is_solo);
        self.0.map(|Strip { decibels, is_muted, is_solo }| {
            let is_heard =
                decibels > *DECIBELS.start() && if has_solo { is_solo } else { !is_muted };
            if is_heard { 10f32.powf(decibels.min(*DECIBELS.end()) / 20.0) } else { 0.0 }
        })
    }
}
