//! The stems' faders, mutes and solos.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub const STEMS: [&str; 5] = ["Lead", "Backing", "Drums", "Bass", "Other"];
/// A fader at its lowest is off.
pub const DECIBELS: RangeInclusive<f32> = -48.0..=12.0;
/// Each with its name in a file's, and the stems that it mutes.
pub const PRESETS: [(&str, &str, [bool; 5]); 4] = [
    ("Original", "original", [false; 5]),
    ("Isolate", "isolated vocals", [false, false, true, true, true]),
    ("Karaoke", "karaoke", [true, true, false, false, false]),
    (
        "Karaoke with backing vocals",
        "karaoke with backing vocals",
        [true, false, false, false, false],
    ),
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

    pub fn is_original(&self) -> bool {
        self.gains() == [1.0; 5]
    }

    /// Names what is heard, such as `karaoke, drums -6 dB`. `None` if nothing is.
    pub fn describe(&self) -> Option<String> {
        let muted = self.gains().map(|gain| gain == 0.0);
        let stems = |are_muted: bool| {
            let stems = STEMS.iter().zip(self.0).zip(muted);
            let stems = stems.filter(move |(_, is_muted)| *is_muted == are_muted);
            stems.map(|((name, strip), _)| (name.to_lowercase(), strip.decibels))
        };
        let names = |are_muted| Vec::from_iter(stems(are_muted).map(|(name, _)| name));
        let name = match PRESETS.iter().find(|preset| preset.2 == muted) {
            _ if names(false).is_empty() => return None,
            _ if names(true).is_empty() && !self.is_original() => "mix".into(),
            Some((_, name, _)) => name.to_string(),
            None if names(false).len() <= 2 => format!("{} only", names(false).join(" and ")),
            None => format!("without {}", names(true).join(" and ")),
        };
        let levels = stems(false).filter(|(_, decibels)| *decibels != 0.0);
        let levels = levels.map(|(stem, decibels)| format!(", {stem} {decibels:+} dB"));
        Some(name + &String::from_iter(levels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mix_is_named_after_what_is_heard() {
        let name = |muted: [u8; 5], drums: f32| {
            let mut mixer = Mixer::muting(muted.map(|is_muted| is_muted == 1));
            mixer.0[2].decibels = drums;
            mixer.describe().unwrap_or_default()
        };
        assert_eq!(name([0, 0, 0, 0, 0], 0.0), "original");
        assert_eq!(name([0, 0, 0, 0, 0], 1.5), "mix, drums +1.5 dB");
        assert_eq!(name([1, 1, 0, 0, 0], -6.0), "karaoke, drums -6 dB");
        assert_eq!(name([0, 0, 1, 1, 1], -6.0), "isolated vocals");
        assert_eq!(name([0, 0, 0, 1, 0], -48.0), "without drums and bass");
        assert_eq!(name([0, 1, 1, 0, 1], 0.0), "lead and bass only");
        assert_eq!(name([1; 5], 0.0), "");
    }
}
