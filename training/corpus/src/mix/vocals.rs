//! The kinds of example that teach a model what a voice is.

use super::passage::Level;
use super::pools::Use;
use super::take::Take;
use super::{Mixer, Stems, produce};
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, gain_of};
use crate::item::Kind;
use crate::synth::{self, Melody};

#[derive(Clone, Copy)]
pub(super) enum Style {
    Karaoke,
    Song,
    Remix,
    Instrumental,
    Solo,
    Synthetic,
    Speech,
}

const VOICES: [(Kind, f32); 5] = [
    (Kind::ProducedVoice, 0.25),
    (Kind::Song, 0.12),
    (Kind::PlainVoice, 0.36),
    (Kind::NotedVoice, 0.23),
    (Kind::Karaoke, 0.04),
];
const SOLO_VOICES: [(Kind, f32); 5] = [
    (Kind::NotedVoice, 0.66),
    (Kind::PlainVoice, 0.17),
    (Kind::ProducedVoice, 0.11),
    (Kind::Song, 0.03),
    (Kind::Speech, 0.03),
];
const BACKINGS: [(Kind, f32); 6] = [
    (Kind::Song, 0.24),
    (Kind::Band, 0.24),
    (Kind::Music, 0.29),
    (Kind::Rendered, 0.19),
    (Kind::Soloist, 0.02),
    (Kind::Karaoke, 0.02),
];
/// For a voice that has no top anyway, MIR-1K's many real pop accompaniments cost no bandwidth.
const KARAOKE_UNDER_NARROW_VOICES: f32 = 0.25;

impl Mixer<'_> {
    /// Each style's weight, or 0 if the corpus lacks what it needs.
    pub(super) fn styles(&self) -> [(Style, f32); 7] {
        let (settings, pools) = (self.settings, self.pools);
        let can_remix = settings.augment && pools.has_any(&BACKINGS);
        [
            (Style::Karaoke, settings.karaoke, pools.has(Kind::Karaoke)),
            (Style::Song, settings.songs, pools.has(Kind::Song)),
            (Style::Remix, settings.remixes, can_remix && pools.has_any(&VOICES)),
            (Style::Instrumental, settings.instrumentals, can_remix),
            (Style::Solo, settings.solos, pools.has_any(&SOLO_VOICES)),
            (Style::Synthetic, settings.synthetic, can_remix),
            (Style::Speech, settings.speech, can_remix && pools.has(Kind::Speech)),
        ]
        .map(|(style, weight, is_possible)| (style, if is_possible { weight } else { 0.0 }))
    }

    pub(super) fn vocals(&mut self) -> Stems {
        let styles = self.styles().into_iter();
        let style = self.dice.weighted(styles).unwrap_or(Style::Instrumental);
        let stems = match style {
            Style::Karaoke => return self.karaoke(),
            Style::Song => self.song(),
            Style::Remix => {
                let voice = self.any_voice();
                self.over_a_band(voice)
            }
            Style::Instrumental => (self.silence(), self.instrumental()),
            Style::Solo => self.solo(),
            Style::Synthetic => self.synthetic(),
            Style::Speech => {
                let mut voice = self.passage(Kind::Speech, Use::Part, 1.5).part(Level::Unit);
                produce::voice(&mut voice, 0.5 * self.settings.stacked_voices, &mut self.dice);
                self.over_a_band(voice)
            }
        };
        self.finish(stems, self.settings.mono)
    }

    fn balance(&mut self, voice: &mut Take) {
        voice.signal.scale(gain_of(self.dice.around(self.settings.voice_level, 3.3)));
    }

    /// A model's stems at their share, or else one of `kinds`.
    fn source(&mut self, kinds: &[(Kind, f32)]) -> Kind {
        if self.pools.has(Kind::Separated) && self.dice.chance(self.settings.model_stems) {
            return Kind::Separated;
        }
        self.pools.kind(kinds, &mut self.dice).unwrap_or(kinds[0].0)
    }

    fn karaoke(&mut self) -> Stems {
        if !self.settings.augment || self.dice.chance(0.25) {
            let passage = self.passage(Kind::Karaoke, Use::Pair, 0.0);
            return (passage.part(Level::AsRecorded), passage.backing(Level::AsRecorded));
        }
        let passage = self.passage(Kind::Karaoke, Use::Pair, 1.5);
        let mut voice = passage.part(Level::Unit);
        let own = self.dice.chance(0.4);
        let mut backing =
            if own { passage } else { self.passage(Kind::Karaoke, Use::Backing, 1.3) }
                .backing(Level::Unit);
        if self.dice.chance(0.15) {
            produce::voice(&mut voice, 0.3 * self.settings.stacked_voices, &mut self.dice);
        } else if self.dice.chance(0.6) {
            produce::colour(&mut voice, 0.6, &mut self.dice);
        }
        if self.dice.chance(0.6) {
            produce::band(&mut backing, &mut self.dice);
        }
        voice.signal.scale(gain_of(self.dice.around(0.0, 2.5)));
        self.finish((voice, backing), 1.0)
    }

    fn song(&mut self) -> Stems {
        let passage = self.passage(Kind::Song, Use::Pair, 1.5);
        if !self.settings.augment {
            return (passage.part(Level::AsRecorded), passage.backing(Level::AsRecorded));
        }
        let (mut voice, mut backing) = (passage.part(Level::Unit), passage.backing(Level::Unit));
        produce::voice(&mut voice, self.settings.stacked_voices, &mut self.dice);
        produce::band(&mut backing, &mut self.dice);
        self.balance(&mut voice);
        (voice, backing)
    }

    fn any_voice(&mut self) -> Take {
        let (kind, spread) = (self.source(&VOICES), self.dice.pick(&[1.5, 1.5, 1.5, 2.5]));
        let mut voice = self.passage(kind, Use::Part, spread).part(Level::Unit);
        if self.dice.chance(0.12) {
            voice.mute(self.stretch());
        }
        produce::voice(&mut voice, self.settings.stacked_voices, &mut self.dice);
        voice
    }

    fn over_a_band(&mut self, mut voice: Take) -> Stems {
        self.balance(&mut voice);
        let has_lead = self.dice.chance(self.settings.lead_instruments);
        let backing = self.band(voice.edge < 12_000.0, has_lead.then_some(-7.0));
        (voice, backing)
    }

    /// An accompaniment of loudness 1, with a lead instrument at about `lead_level` dB if given.
    fn band(&mut self, is_narrow: bool, lead_level: Option<f32>) -> Take {
        let karaoke = (Kind::Karaoke, if is_narrow { KARAOKE_UNDER_NARROW_VOICES } else { 0.0 });
        let kind = self.source(&[&BACKINGS[..], &[karaoke]].concat());
        let passage = self.passage(kind, Use::Backing, 1.6);
        let mut band = passage.backing(Level::Unit);
        if self.dice.chance(0.15) {
            // Two bands at once are as dense as a modern production, and never the same twice.
            let kind = self.source(&BACKINGS[..4]);
            let layer = self.passage(kind, Use::Backing, 1.6).backing(Level::Unit);
            band.add(&layer, gain_of(self.dice.between(-10.0, 0.0)));
        }
        let is_dry = kind == Kind::Rendered || !band.signal.is_stereo();
        if self.dice.chance(if is_dry { 0.75 } else { 0.08 }) {
            produce::add_reverb(&mut band.signal, self.dice.between(-16.0, -4.0), &mut self.dice);
        }
        produce::band(&mut band, &mut self.dice);
        if let Some(level) = lead_level {
            let lead = self.lead((kind == Kind::Rendered).then(|| passage.part(Level::Unit)));
            band.add(&lead, gain_of(self.dice.around(level, 3.0)));
            band.normalise();
        }
        band
    }

    /// An instrument that sings: `own` if the band has one.
    fn lead(&mut self, own: Option<Take>) -> Take {
        let kind = self.pools.kind(&[(Kind::Rendered, 0.8), (Kind::Soloist, 0.2)], &mut self.dice);
        let mut lead = match (own, kind.filter(|_| self.dice.chance(0.87))) {
            (Some(own), _) => own,
            (None, Some(Kind::Soloist)) => {
                let mut soloist =
                    self.passage(Kind::Soloist, Use::Backing, 2.5).backing(Level::Unit);
                produce::ambience(&mut soloist, 0.5, &mut self.dice);
                return soloist;
            }
            (None, Some(kind)) => self.passage(kind, Use::Part, 2.0).part(Level::Unit),
            (None, None) => {
                let melody =
                    Melody::new(self.frames, self.dice.between(50.0, 76.0), &mut self.dice);
                let mut lead = Take::of(synth::synthesiser(&melody, &mut self.dice), "synthesiser");
                lead.frames = melody.frames();
                lead
            }
        };
        produce::lead_instrument(&mut lead, &mut self.dice);
        lead
    }

    fn instrumental(&mut self) -> Take {
        match self.dice.below(10) {
            0..2 => self.lead(None),
            2 => {
                let (mut first, second) = (self.lead(None), self.lead(None));
                first.add(&second, gain_of(self.dice.between(-8.0, 0.0)));
                first
            }
            3..7 => self.band(false, Some(-1.0)),
            _ => self.band(true, None),
        }
    }

    fn solo(&mut self) -> Stems {
        let kind = self.pools.kind(&SOLO_VOICES, &mut self.dice).unwrap_or(Kind::NotedVoice);
        let mut voice = self.passage(kind, Use::Part, 1.5).part(Level::Unit);
        if !self.settings.augment {
            return (voice, self.silence());
        }
        match self.dice.below(10) {
            0..3 => produce::voice(&mut voice, self.settings.stacked_voices, &mut self.dice),
            3..6 => produce::colour(&mut voice, 0.7, &mut self.dice),
            _ => {}
        }
        let backing = if self.dice.chance(0.15) { self.room_noise() } else { self.silence() };
        (voice, backing)
    }

    fn room_noise(&mut self) -> Take {
        let mut noise =
            Signal::mono((0..self.frames * crate::HOP).map(|_| self.dice.within(1.0)).collect());
        equalise(
            &mut noise,
            &[Biquad::high_shelf(
                self.dice.log_between(100.0, 2000.0),
                self.dice.between(-30.0, 0.0),
            )],
        );
        noise.scale(gain_of(self.dice.between(-45.0, -18.0)) / noise.rms());
        Take::of(noise, "noise")
    }

    fn synthetic(&mut self) -> Stems {
        let melody = Melody::new(self.frames, self.dice.between(34.0, 75.0), &mut self.dice);
        let mut signal = synth::singer(&melody, &mut self.dice);
        signal.scale(1.0 / signal.loudness().max(1e-6));
        let mut voice = Take::of(signal, "synthetic singer");
        (voice.frames, voice.notes) = (melody.frames(), Some(melody.notes));
        produce::colour(&mut voice, 1.0, &mut self.dice);
        if self.dice.chance(0.4 * self.settings.stacked_voices) {
            super::stack::stack(&mut voice, &mut self.dice);
        }
        produce::ambience(&mut voice, 0.5, &mut self.dice);
        if self.dice.chance(0.3) { (voice, self.silence()) } else { self.over_a_band(voice) }
    }
}
