//! The parameters. Their ids are in users' projects, and never change.

use std::sync::Arc;

use descant_engine::Settings;
use nice_plug::prelude::*;

use crate::callback::{Controls, Gains, MidiControls};
use crate::fields::Fields;
use crate::instance::{AtomicTonality, Loader};
use crate::types::{Mode, Route};

/// A level at this many dB is off.
pub const OFF: f32 = -60.0;

/// The controls of one part of the accompaniment. Their ids follow its name, as in `drums_mute`.
#[derive(Params)]
pub struct Instrument {
    #[id = "level"]
    pub level: FloatParam,
    #[id = "mute"]
    pub mute: BoolParam,
    #[id = "solo"]
    pub solo: BoolParam,
}

impl Instrument {
    fn new(name: &str) -> Self {
        let [mute, solo] = ["Mute", "Solo"].map(|it| BoolParam::new(format!("{it} {name}"), false));
        Self { level: level(name, 0.0), mute, solo }
    }
}

#[derive(Params)]
pub struct Parameters {
    #[id = "vocals"]
    pub vocals: FloatParam,
    #[id = "accompaniment"]
    pub accompaniment: FloatParam,
    #[id = "sensitivity"]
    pub sensitivity: FloatParam,
    #[id = "gate"]
    pub gate: BoolParam,
    #[id = "mode"]
    pub mode: EnumParam<Mode>,
    #[id = "harmony"]
    pub harmony: BoolParam,
    #[id = "midi_out"]
    pub midi_out: BoolParam,
    #[id = "bend_range"]
    pub bend_range: IntParam,
    #[id = "a4"]
    pub a4: FloatParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    // After the first release's parameters, for hosts that remember a parameter by its place.
    #[id = "lead"]
    pub lead: FloatParam,
    #[id = "backing"]
    pub backing: FloatParam,
    #[id = "no_latency"]
    pub no_latency: BoolParam,
    #[id = "snap"]
    pub snap: BoolParam,
    #[id = "no_bends"]
    pub no_bends: BoolParam,
    #[nested(id_prefix = "drums")]
    drums: Instrument,
    #[nested(id_prefix = "bass")]
    bass: Instrument,
    #[nested(id_prefix = "other")]
    other: Instrument,
    #[nested]
    fields: Fields,
    tonality: Arc<AtomicTonality>,
}

/// Parses a finite number, with or without one of `units`. Takes a decimal comma and "−" too.
fn number(text: &str, units: &[&str]) -> Option<f32> {
    let text = text.trim().to_lowercase().replace('−', "-").replace(',', ".");
    let bare = units.iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text);
    match bare.trim().trim_start_matches('±') {
        "-inf" | "-∞" | "off" if units == ["db"] => Some(OFF),
        digits => digits.parse().ok().filter(|value: &f32| value.is_finite()),
    }
}

fn level(name: &str, default: f32) -> FloatParam {
    let words = |db: f32| if db <= OFF { "-inf".into() } else { format!("{:.1}", db + 0.0) };
    FloatParam::new(name, default, FloatRange::Linear { min: OFF, max: 12.0 })
        .with_step_size(0.1)
        .with_unit(" dB")
        .with_value_to_string(Arc::new(words))
        .with_string_to_value(Arc::new(|text| number(text, &["db"])))
}

fn gain(level: f32) -> f32 {
    match level {
        ..=OFF => 0.0,
        // Most levels stay here, and a power is slow in a callback whose caches are cold.
        0.0 => 1.0,
        _ => util::db_to_gain(level),
    }
}

impl Parameters {
    pub fn new(loader: Arc<Loader>) -> Self {
        let (settings, percent) =
            (Settings::default(), FloatRange::Linear { min: 0.0, max: 100.0 });
        let semitones = |text: &str| Some(number(text, &["st", "semitones"])?.round() as i32);
        Self {
            vocals: level("Vocals", 0.0),
            accompaniment: level("Accompaniment", OFF),
            sensitivity: FloatParam::new("Sensitivity", 100.0 * settings.sensitivity, percent)
                .with_step_size(1.0)
                .with_unit(" %")
                .with_string_to_value(Arc::new(|text| number(text, &["%"]))),
            gate: BoolParam::new("Gate", settings.gate),
            // Mode and No latency change the latency, which no host can follow from an automation lane.
            mode: EnumParam::new("Mode", Mode::Live).non_automatable(),
            harmony: BoolParam::new("Harmony", settings.harmony),
            midi_out: BoolParam::new("MIDI out", true),
            bend_range: IntParam::new("Bend range", 2, IntRange::Linear { min: 1, max: 24 })
                .with_unit(" st")
                .with_string_to_value(Arc::new(semitones)),
            a4: FloatParam::new("A4", 440.0, FloatRange::Linear { min: 400.0, max: 480.0 })
                .with_step_size(0.1)
                .with_unit(" Hz")
                .with_string_to_value(Arc::new(|text| number(text, &["hz"]))),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            lead: level("Lead", 0.0),
            backing: level("Backing", 0.0),
            no_latency: BoolParam::new("No latency", false).non_automatable(),
            snap: BoolParam::new("Snap to scale", false),
            no_bends: BoolParam::new("No bends", false),
            drums: Instrument::new("Drums"),
            bass: Instrument::new("Bass"),
            other: Instrument::new("Other"),
            tonality: loader.shared.tonality.clone(),
            fields: Fields::new(loader),
        }
    }

    /// How many semitones the A4 reference lies above 440 Hz.
    pub fn reference(&self) -> f32 {
        descant_engine::hertz_to_pitch(self.a4.value()) - 69.0
    }

    pub fn route(&self) -> Route {
        Route { mode: self.mode.value(), no_latency: self.no_latency.value() }
    }

    pub fn instruments(&self) -> [&Instrument; 3] {
        [&self.drums, &self.bass, &self.other]
    }

    fn gains(&self) -> Gains {
        let [vocals, lead, backing, accompaniment] =
            [&self.vocals, &self.lead, &self.backing, &self.accompaniment]
                .map(|it| gain(it.value()));
        let has_solo = self.instruments().iter().any(|it| it.solo.value());
        // A solo is heard alone, even if it is muted or the accompaniment is off.
        let vocals = if has_solo { 0.0 } else { vocals };
        let whole = if has_solo && accompaniment == 0.0 { 1.0 } else { accompaniment };
        let [drums, bass, other] = self.instruments().map(|Instrument { level, mute, solo }| {
            let is_heard = if has_solo { solo.value() } else { !mute.value() };
            if is_heard { whole * gain(level.value()) } else { 0.0 }
        });
        [vocals * lead, vocals * backing, drums, bass, other]
    }

    pub fn controls(&self) -> Controls {
        let active = !self.bypass.value();
        let mut settings = Settings::default();
        settings.sensitivity = self.sensitivity.value() / 100.0;
        settings.gate = self.gate.value();
        settings.harmony = self.harmony.value();
        Controls {
            gains: active.then(|| self.gains()),
            route: self.route(),
            settings,
            midi: MidiControls {
                enabled: active && self.midi_out.value(),
                bend_range: self.bend_range.value() as u8,
                reference: self.reference(),
                snap: self.snap.value().then(|| self.tonality.load()),
                no_bends: self.no_bends.value(),
            },
        }
    }
}
