//! The interface between a model file and the engine. It is independent of the architecture.
//!
//! With `T` frames in a call, a model takes `features` `[T, slots, 10]` and returns `mask`
//! `[T, stems, 6, slots]` and, if it has those heads, `pitch` `[T, pitch bins]` with `voicing`
//! `[T, 1]`, `activity` `[T, top-level stems]` and `notes` `[T, 3, 88]`. It may also take
//! `mask_features`, shaped as `features`. Each further input `state_N` has a fixed shape, starts as
//! zeros, and is fed the output `next_state_N` of the previous call.
//!
//! A model of contract 1 has one stem, `features` `[T, slots, 6]`, `mask` `[T, 3, slots]`, and
//! always `pitch` and `voicing`.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::dsp::features::{self, Features};
use crate::dsp::mask;
use crate::dsp::slots::Slots;
use crate::dsp::stereo::Centring;
use crate::dsp::stft::{Shape, Stft, Window};
use crate::model::stems::{self, Stem};
pub use crate::model::thresholds::Thresholds;

/// The newest version of the contract.
pub const VERSION: u32 = 2;
/// The input that holds [`crate::features`].
pub const FEATURES: &str = "features";
/// An optional input: the features of the spectrum that this row's mask will be applied to.
pub const MASK_FEATURES: &str = "mask_features";
/// The output that holds [`crate::mask`]s.
pub const MASK: &str = "mask";
/// The output that holds each pitch bin's salience, 0 to 1. Its peak is the lead's pitch.
pub const PITCH: &str = "pitch";
/// The output that holds the probability that the lead has a pitch.
pub const VOICING: &str = "voicing";
/// The output that holds the probability that each top-level stem sounds at all, pitched or not.
pub const ACTIVITY: &str = "activity";
/// The output that holds three planes of probabilities per key, for all voices together: a note
/// starts, a note ends, a note sounds.
pub const NOTES: &str = "notes";
/// The inputs other than the states. The second is optional.
pub(crate) const INPUTS: [&str; 2] = [FEATURES, MASK_FEATURES];
/// The outputs that the pitch curve is read from. From contract 2 on, a model may lack both.
pub(crate) const CURVE: [&str; 2] = [PITCH, VOICING];
/// The prefix of the names of state inputs.
pub const STATE: &str = "state_";
/// The prefix of the names of state outputs.
pub const NEXT_STATE: &str = "next_state_";
/// Keys in the `notes` output.
pub const KEYS: usize = 88;
/// The MIDI pitch of the first key.
pub const LOWEST_KEY: usize = 21;

/// The pitches that the `pitch` output's bins stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PitchGrid {
    /// The first bin's fractional MIDI pitch.
    pub lowest: f32,
    /// Cents from one bin to the next.
    pub cents: f32,
    /// How many bins there are.
    pub bins: usize,
}

impl PitchGrid {
    /// A placeholder for a model without a `pitch` output.
    pub const NONE: Self = Self { lowest: 0.0, cents: 100.0, bins: 2 };

    /// The fractional MIDI pitch at a fractional bin.
    pub fn pitch_at(&self, bin: f32) -> f32 {
        self.lowest + bin * self.cents / 100.0
    }

    /// The fractional bin of a fractional MIDI pitch.
    pub fn bin_of(&self, pitch: f32) -> f32 {
        (pitch - self.lowest) * 100.0 / self.cents
    }
}

/// The framing, stems and output axes that a model file declares in its metadata.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contract {
    /// The version of the contract that the model follows, from 1 to [`VERSION`].
    pub version: u32,
    /// The name that is shown to the user.
    pub name: String,
    /// What the first mask isolates, such as `vocals` or `bass`.
    pub target: String,
    /// What the further masks isolate. Contract 1 has none.
    pub more_stems: Vec<Stem>,
    /// Time from one frame to the next.
    pub hop_milliseconds: u32,
    /// The window of the spectra that features are made from.
    pub window: Window,
    /// The window shape of the spectra that the mask applies to. The length is that of `window`.
    pub mask_shape: Shape,
    /// The frequency axis of features and masks.
    pub slots: Slots,
    /// Outputs run this many frames behind the features: row `n` describes frame `n - look_ahead`.
    pub look_ahead: usize,
    /// A model that works block by block takes exactly this many frames; 0 means any number.
    pub frames_per_call: usize,
    /// The axis of the `pitch` output.
    pub pitch_grid: PitchGrid,
    /// The length of the activity gate's median filter. If not 0, the gate is always on.
    pub gate_frames: usize,
    /// If not 0, strict voicing thresholds apply, except for this many frames from a confident one.
    pub trust_frames: usize,
    /// The confidences that decide whether a frame has a pitch. They are fitted to the weights.
    pub voicing: Thresholds,
}

/// Why a model's metadata is not a contract that this engine supports.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ContractError {
    /// The metadata does not mention the contract.
    #[error("it is not a Descant model: its metadata has no `descant.contract`")]
    NotOurs,
    /// A later release made the file.
    #[error(
        "it follows model contract {0}, and this Descant knows up to {VERSION}: update Descant"
    )]
    Newer(u32),
    /// An entry is missing, malformed or out of range.
    #[error("its metadata `descant.{0}` is missing or out of range")]
    BadEntry(&'static str),
}

const SHAPES: [(Shape, &str); 2] = [(Shape::LowDelay, "low-delay"), (Shape::Centred, "centred")];

struct Entries<F>(F);

impl<F: Fn(&str) -> Option<String>> Entries<F> {
    fn read<T>(
        &self,
        key: &'static str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T, ContractError> {
        let text = self.0(&format!("descant.{key}")).filter(|text| text.len() <= 256);
        text.and_then(|text| parse(&text)).ok_or(ContractError::BadEntry(key))
    }

    fn number<T: FromStr + PartialOrd>(
        &self,
        key: &'static str,
        range: RangeInclusive<T>,
    ) -> Result<T, ContractError> {
        self.read(key, |text| text.parse().ok().filter(|value| range.contains(value)))
    }

    /// A count that is 0 if the entry is left out.
    fn optional(&self, key: &'static str, most: usize) -> Result<usize, ContractError> {
        self.0(&format!("descant.{key}")).map_or(Ok(0), |_| self.number(key, 0..=most))
    }

    fn pitch_grid(&self) -> Result<PitchGrid, ContractError> {
        Ok(PitchGrid {
            lowest: self.number("pitch_lowest", 0.0..=127.0)?,
            cents: self.number("pitch_cents", 1.0..=100.0)?,
            bins: self.number("pitch_bins", 2..=4096)?,
        })
    }

    fn label(&self, key: &'static str) -> Result<String, ContractError> {
        self.read(key, |text| (!text.contains(char::is_control)).then(|| text.to_owned()))
    }

    fn shape(&self, key: &'static str) -> Result<Shape, ContractError> {
        self.read(key, |text| SHAPES.iter().find(|(_, name)| *name == text).map(|pair| pair.0))
    }
}

impl Contract {
    /// Creates contract 1 for an unnamed vocal model that runs frame by frame, without look-ahead.
    /// Set the fields that differ.
    pub fn new(hop_milliseconds: u32, window: Window, slots: Slots, pitch_grid: PitchGrid) -> Self {
        Self {
            version: 1,
            name: String::new(),
            target: "vocals".into(),
            more_stems: Vec::new(),
            hop_milliseconds,
            window,
            mask_shape: window.shape,
            slots,
            look_ahead: 0,
            frames_per_call: 0,
            pitch_grid,
            gate_frames: 0,
            trust_frames: 0,
            voicing: Thresholds::default(),
        }
    }

    /// Reads and checks the metadata; `lookup` gives the value of a key.
    pub fn from_metadata(lookup: impl Fn(&str) -> Option<String>) -> Result<Self, ContractError> {
        lookup("descant.contract").ok_or(ContractError::NotOurs)?;
        let entries = Entries(lookup);
        let version = entries.number("contract", 1..=u32::MAX)?;
        if version > VERSION {
            return Err(ContractError::Newer(version));
        }
        let hop_milliseconds = entries.number("hop_ms", 2..=100)?;
        let (target, more_stems) = match version {
            1 => (entries.label("target")?, Vec::new()),
            _ => entries.read("stems", stems::parse)?,
        };
        let has_grid = version == 1 || entries.0("descant.pitch_bins").is_some();
        Ok(Self {
            version,
            name: entries.label("name")?,
            target,
            more_stems,
            hop_milliseconds,
            window: Window {
                milliseconds: entries.number("window_ms", 2 * hop_milliseconds..=1000)?,
                shape: entries.shape("window_shape")?,
            },
            mask_shape: entries.shape("mask_shape")?,
            slots: entries.read("slots", Slots::parse)?,
            look_ahead: entries.number("look_ahead", 0..=1024)?,
            frames_per_call: entries.number("frames_per_call", 0..=1024)?,
            pitch_grid: if has_grid { entries.pitch_grid()? } else { PitchGrid::NONE },
            gate_frames: entries.number("gate_frames", 0..=255)?,
            trust_frames: entries.optional("trust_frames", 65_535)?,
            voicing: match entries.0("descant.voicing") {
                Some(_) => entries.read("voicing", Thresholds::parse)?,
                None => Thresholds::default(),
            },
        })
    }

    /// The entries that a model file must carry.
    pub fn to_metadata(&self) -> Vec<(String, String)> {
        let shape =
            |shape| SHAPES.iter().filter(|pair| pair.0 == shape).map(|pair| pair.1).collect();
        [
            ("contract", self.version.to_string()),
            ("name", self.name.clone()),
            match self.version {
                1 => ("target", self.target.clone()),
                _ => ("stems", stems::format(&self.target, &self.more_stems)),
            },
            ("hop_ms", self.hop_milliseconds.to_string()),
            ("window_ms", self.window.milliseconds.to_string()),
            ("window_shape", shape(self.window.shape)),
            ("mask_shape", shape(self.mask_shape)),
            ("slots", self.slots.to_string()),
            ("look_ahead", self.look_ahead.to_string()),
            ("frames_per_call", self.frames_per_call.to_string()),
            ("pitch_lowest", self.pitch_grid.lowest.to_string()),
            ("pitch_cents", self.pitch_grid.cents.to_string()),
            ("pitch_bins", self.pitch_grid.bins.to_string()),
            ("gate_frames", self.gate_frames.to_string()),
        ]
        .into_iter()
        .chain((self.trust_frames > 0).then(|| ("trust_frames", self.trust_frames.to_string())))
        .chain(
            (self.voicing != Thresholds::default()).then(|| ("voicing", self.voicing.to_string())),
        )
        .map(|(key, value)| (format!("descant.{key}"), value))
        .collect()
    }

    /// Where the stem `name` is in [`Self::more_stems`], and so in [`crate::Output::more_stems`].
    pub fn find_stem(&self, name: &str) -> Option<usize> {
        self.more_stems.iter().position(|stem| stem.name == name)
    }

    /// The index of each stem's parent, if it has one. The target is stem 0; `more_stems` follow.
    pub(crate) fn parents(&self) -> impl Iterator<Item = Option<usize>> {
        let index = |name: &String| self.find_stem(name).map_or(0, |index| index + 1);
        let more = self.more_stems.iter().map(move |stem| stem.part_of.as_ref().map(index));
        std::iter::once(None).chain(more)
    }

    /// The number of values per slot in `features`.
    pub fn feature_channels(&self) -> usize {
        if self.version == 1 { features::CHANNELS } else { features::STEREO_CHANNELS }
    }

    /// Creates the model's feature extractor, for spectra that come from `stft`.
    pub fn features(&self, stft: &Stft) -> Features {
        let new = if self.version == 1 { Features::new } else { Features::with_side };
        new(&self.slots, stft)
    }

    /// Creates the stereo centring that precedes the features. Only contract 2 and later put left
    /// and right in a fixed order, since that would change contract 1's results on ordinary songs.
    pub fn centring(&self) -> Centring {
        Centring::new(self.hop_milliseconds, self.version > 1)
    }

    /// Planes in one stem's mask.
    pub fn mask_planes(&self) -> usize {
        if self.version == 1 { mask::PLANES } else { mask::STEREO_PLANES }
    }

    /// The shape of one frame of the output `name`, if the contract has such an output.
    pub fn output_shape(&self, name: &str) -> Option<Vec<usize>> {
        let (planes, slots) = (self.mask_planes(), self.slots.count());
        Some(match name {
            MASK if self.version == 1 => vec![planes, slots],
            MASK => vec![1 + self.more_stems.len(), planes, slots],
            PITCH => vec![self.pitch_grid.bins],
            VOICING => vec![1],
            ACTIVITY => vec![self.parents().filter(Option::is_none).count()],
            NOTES => vec![3, KEYS],
            _ => return None,
        })
    }

    /// Checks the shape of an output of `frames` frames. Axes of size 1 are ignored, because they
    /// cannot change the order of the values.
    pub(crate) fn check_output(
        &self,
        name: &str,
        frames: usize,
        shape: &[usize],
    ) -> Result<(), String> {
        let wanted = [vec![frames], self.output_shape(name).unwrap_or_default()].concat();
        let matters = |size: &&usize| **size != 1;
        if shape.iter().filter(matters).eq(wanted.iter().filter(matters)) {
            return Ok(());
        }
        Err(format!("its output `{name}` has the wrong shape, {shape:?} in place of {wanted:?}"))
    }

    /// Values in one frame of features.
    pub(crate) fn frame_width(&self) -> usize {
        self.slots.count() * self.feature_channels()
    }

    /// The window of the spectra that the mask applies to.
    pub fn mask_window(&self) -> Window {
        Window { shape: self.mask_shape, ..self.window }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    fn contract() -> Contract {
        let window = Window { milliseconds: 80, shape: Shape::LowDelay };
        let pitch_grid = PitchGrid { lowest: 32.625, cents: 25.0, bins: 224 };
        Contract {
            version: 2,
            name: "Test".into(),
            more_stems: vec![Stem::new("lead", Some("vocals"))],
            mask_shape: Shape::Centred,
            look_ahead: 8,
            gate_frames: 5,
            trust_frames: 200,
            voicing: Thresholds { sure: 0.95, ..Thresholds::default() },
            ..Contract::new(20, window, Slots::new(&[(256, 1), (96, 4)]), pitch_grid)
        }
    }

    fn read_with(key: &str, value: &str) -> Result<Contract, ContractError> {
        let mut entries: HashMap<_, _> = contract().to_metadata().into_iter().collect();
        entries.insert(key.into(), value.into());
        Contract::from_metadata(|key| entries.get(key).cloned())
    }

    #[test]
    fn metadata_is_read_back_whole() {
        assert_eq!(read_with("someone.else", "x"), Ok(contract()));
    }

    #[test]
    fn a_new_contract_is_valid_and_leaves_trust_frames_out() {
        let Contract { hop_milliseconds, window, slots, pitch_grid, .. } = contract();
        let trusting = Contract::new(hop_milliseconds, window, slots, pitch_grid);
        let entries: HashMap<_, _> = trusting.to_metadata().into_iter().collect();
        assert!(!entries.contains_key("descant.trust_frames"));
        assert_eq!([&entries["descant.contract"], &entries["descant.target"]], ["1", "vocals"]);
        assert_eq!(Contract::from_metadata(|key| entries.get(key).cloned()), Ok(trusting));
    }

    #[test]
    fn foreign_newer_and_damaged_metadata_are_told_apart() {
        assert_eq!(Contract::from_metadata(|_| None), Err(ContractError::NotOurs));
        assert_eq!(read_with("descant.contract", "3"), Err(ContractError::Newer(3)));
        for (key, value) in [
            ("window_ms", "30"),
            ("stems", "vocals,drums/kick"),
            ("pitch_cents", "NaN"),
            ("name", "a\u{1b}[2J"),
            ("trust_frames", "-1"),
            ("voicing", "0.5,0.2"),
            ("voicing", "0.5,0.2,0.8,0.5,NaN"),
        ] {
            let read = read_with(&format!("descant.{key}"), value);
            assert_eq!(read, Err(ContractError::BadEntry(key)));
        }
    }
}
