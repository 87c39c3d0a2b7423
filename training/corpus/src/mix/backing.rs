//! Accompaniments: real and rendered bands, and the lead instruments that play over them.

use super::passage::{Level, Passage};
use super::pools::Use;
use super::take::Take;
use super::{Mixer, bus, key, liven, multitrack, produce, stack, unusual};
use crate::dsp::gain_of;
use crate::item::Kind;
use crate::synth::{self, Melody};

pub(super) const BACKINGS: [(Kind, f32); 7] = [
    (Kind::Song, 0.22),
    (Kind::Band, 0.22),
    (Kind::Music, 0.27),
    (Kind::Rendered, 0.16),
    (Kind::Accompanist, 0.08),
    (Kind::Soloist, 0.03),
    (Kind::Karaoke, 0.02),
];
const DENSE_LAYERS: [(Kind, f32); 4] =
    [(Kind::Song, 0.5), (Kind::Band, 0.2), (Kind::Accompanist, 0.15), (Kind::Music, 0.15)];
const PLAYERS: [(Kind, f32); 2] = [(Kind::Rendered, 0.8), (Kind::Soloist, 0.2)];
/// Extra weight for MIR-1K's accompaniments under a voice that is as band-limited as they are.
const KARAOKE_UNDER_NARROW_VOICES: f32 = 0.25;

impl<'a> Mixer<'a> {
    /// A passage of backing, shifted into the key of `voice` with the probability `in_key`.
    pub(super) fn accompaniment(&mut self, kind: Kind, voice: Option<&Take>) -> Passage<'a> {
        let Some(voice) = voice.filter(|_| self.rng.chance(self.settings.in_key)) else {
            return self.passage(kind, Use::Backing, 1.6);
        };
        // Cuts are chosen for the highest speed, so that they are long enough for any shift.
        let (source, shift) = ((kind, Use::Backing), key::MAX_SHIFT);
        let mut passage = self.pools.passage(self.items, source, self.frames, shift, &mut self.rng);
        passage.semitones = key::best_shift(&passage, &voice.frames);
        passage
    }

    /// A band of loudness 1, with a lead instrument at about `lead_level` dB if that is given.
    pub(super) fn band(&mut self, voice: Option<&Take>, lead_level: Option<f32>) -> Take {
        let is_narrow = voice.map_or(lead_level.is_none(), |voice| voice.bandwidth < 12_000.0);
        let karaoke = (Kind::Karaoke, if is_narrow { KARAOKE_UNDER_NARROW_VOICES } else { 0.0 });
        let kind = self.source(&[&BACKINGS[..], &[karaoke]].concat());
        let passage = self.accompaniment(kind, voice);
        let mut band = multitrack::band(&passage, &mut self.rng);
        if self.rng.chance(0.18) {
            // Two bands at once are as dense as a modern production, and add variety.
            let kind = self.source(&BACKINGS[..4]);
            let layer = self.accompaniment(kind, voice).backing(Level::Unit);
            band.add(&layer, gain_of(self.rng.between(-10.0, 0.0)));
        }
        self.thicken(&mut band, voice);
        if self.rng.chance(0.1) {
            bus::thin_out(&mut band, &mut self.rng);
        }
        let is_dry = matches!(kind, Kind::Rendered | Kind::Accompanist) || !band.signal.is_stereo();
        if self.rng.chance(if is_dry { 0.75 } else { 0.08 }) {
            produce::add_reverb(&mut band.signal, self.rng.between(-16.0, -4.0), &mut self.rng);
        }
        bus::band(&mut band, &mut self.rng);
        if let Some(level) = lead_level {
            let own = match voice {
                Some(voice) if self.rng.chance(0.12) => self.unison(voice),
                _ => (kind == Kind::Rendered).then(|| passage.part(Level::Unit)),
            };
            let lead = self.lead(own);
            band.add(&lead, gain_of(self.rng.around(level, 3.0)));
            band.normalise();
        }
        band
    }

    /// With the probability `dense_bands`, adds guitars, keys or pads to a band of loudness 1.
    pub(super) fn thicken(&mut self, band: &mut Take, voice: Option<&Take>) {
        if self.rng.chance(self.settings.dense_bands) {
            let Some(kind) = self.pools.kind(&DENSE_LAYERS, &mut self.rng) else { return };
            let layer = multitrack::harmony(&self.accompaniment(kind, voice), &mut self.rng);
            band.add(&layer, gain_of(self.rng.between(-8.0, 0.0)));
            band.normalise();
        }
    }

    fn synthesised(&mut self, melody: &Melody) -> Take {
        Take::of_melody(synth::synthesiser(melody, &mut self.rng), melody, "synthesiser")
    }

    /// A synthesiser that doubles the sung melody, as a guide track or a hook does.
    fn unison(&mut self, voice: &Take) -> Option<Take> {
        let notes = stack::melody(voice, self.rng.pick(&[0.0, 0.0, 12.0, 12.0, -12.0]));
        let melody = (!notes.is_empty()).then(|| Melody::of(notes, self.frames, &mut self.rng))?;
        Some(self.synthesised(&melody))
    }

    /// A real soloist, a rendered part, or without a kind a synthesiser's tune.
    fn player(&mut self, kind: Option<Kind>) -> Take {
        match kind {
            Some(Kind::Soloist) => {
                self.passage(Kind::Soloist, Use::Backing, 2.5).backing(Level::Unit)
            }
            Some(kind) => self.random_part(kind, 2.0),
            None => {
                let melody = Melody::new(self.frames, self.rng.between(50.0, 76.0), &mut self.rng);
                self.synthesised(&melody)
            }
        }
    }

    /// A lead instrument with vocal effects: `own` if it is given, or else a random one.
    fn lead(&mut self, own: Option<Take>) -> Take {
        let kind = self.pools.kind(&PLAYERS, &mut self.rng).filter(|_| self.rng.chance(0.87));
        let is_real = own.is_none() && kind == Some(Kind::Soloist);
        let mut lead = own.unwrap_or_else(|| self.player(kind));
        if is_real {
            produce::ambience(&mut lead, 0.5, &mut self.rng);
            return lead;
        }
        if self.rng.chance(self.settings.lively_instruments) {
            liven::instrument(&mut lead, &mut self.rng);
        }
        // An overdriven lead sustains like a voice, and is often taken for one.
        if self.rng.chance(0.4 * self.settings.lively_instruments) {
            lead.normalise();
            multitrack::amplify(&mut lead.signal, &mut self.rng);
        }
        if self.rng.chance(0.5 * self.settings.unusual_voices) {
            unusual::instrument(&mut lead, &mut self.rng);
        } else {
            produce::lead_instrument(&mut lead, &mut self.rng);
        }
        if self.rng.chance(0.5 * self.settings.distant_voices) {
            produce::make_distant(&mut lead, &mut self.rng);
        }
        lead
    }

    /// An instrument with only the tone and room that a vocalise gets. Without these, a model learns
    /// that any plain line alone is a voice.
    fn lone_instrument(&mut self) -> Take {
        let kind = self.pools.kind(&PLAYERS, &mut self.rng);
        let mut player = self.player(kind);
        if kind != Some(Kind::Soloist) && self.rng.chance(self.settings.lively_instruments) {
            liven::instrument(&mut player, &mut self.rng);
        }
        produce::random_eq(&mut player, 1.0, &mut self.rng);
        produce::ambience(&mut player, 0.6, &mut self.rng);
        player
    }

    pub(super) fn instrumental(&mut self) -> Take {
        // No number is drawn without the setting, so that such recipes keep their examples.
        let share = self.settings.lone_instruments;
        if share > 0.0 && self.rng.chance(share) {
            return self.lone_instrument();
        }
        match self.rng.below(10) {
            0..2 => self.lead(None),
            2 => {
                let mut ensemble = self.lead(None);
                for _ in 0..=self.rng.below(3) {
                    let player = self.lead(None);
                    ensemble.add(&player, gain_of(self.rng.between(-8.0, 0.0)));
                }
                ensemble
            }
            3..7 => self.band(None, Some(-1.0)),
            _ => self.band(None, None),
        }
    }
}
