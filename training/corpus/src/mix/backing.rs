//! Accompaniments: real and rendered bands, with or without a lead instrument.

use super::passage::{Level, Passage};
use super::pools::Use;
use super::take::Take;
use super::{Mixer, bus, key, multitrack, produce};
use crate::dsp::gain_of;
use crate::item::Kind;

const DENSE_LAYERS: [(Kind, f32); 4] =
    [(Kind::Song, 0.5), (Kind::Band, 0.2), (Kind::Accompanist, 0.15), (Kind::Music, 0.15)];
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
        let kinds = self.settings.bands.kinds();
        let kind = self.source(&[&kinds[..], &[karaoke]].concat());
        let passage = self.accompaniment(kind, voice);
        let mut band = multitrack::band(&passage, &mut self.rng);
        if self.rng.chance(0.18) {
            // Two bands at once are as dense as a modern production, and add variety.
            let kind = self.source(&kinds[..5]);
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
            let lead = self.lead(own, voice);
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

    pub(super) fn instrumental(&mut self) -> Take {
        if self.rng.chance(self.settings.lone_instruments) {
            return self.lone_instrument();
        }
        match self.rng.below(10) {
            0..2 => self.lead(None, None),
            2 => {
                let mut ensemble = self.lead(None, None);
                for _ in 0..=self.rng.below(3) {
                    let player = self.lead(None, None);
                    ensemble.add(&player, gain_of(self.rng.between(-8.0, 0.0)));
                }
                ensemble
            }
            3..7 => self.band(None, Some(-1.0)),
            _ => self.band(None, None),
        }
    }
}
