//! The styles of training example for the `vocals` target.

use super::layers::SINGERS;
use super::passage::Level;
use super::pools::Use;
use super::take::Take;
use super::{Mixer, Stems, bus, held, layers, multitrack, produce, spoken, unusual};
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, gain_of};
use crate::item::{Kind, Track};
use crate::settings::MixSettings;
use crate::synth::{self, Melody};

#[derive(Clone, Copy)]
pub(super) enum Style {
    Karaoke,
    Song,
    Remix,
    Instrumental,
    Solo,
    VocalStem,
    Synthetic,
    Held,
    Speech,
}

const SOLO_VOICES: [(Kind, f32); 5] = [
    (Kind::NotedVoice, 0.66),
    (Kind::PlainVoice, 0.17),
    (Kind::ProducedVoice, 0.11),
    (Kind::Song, 0.03),
    (Kind::Speech, 0.03),
];
const DRY_VOICES: [(Kind, f32); 2] = [(Kind::PlainVoice, 0.65), (Kind::NotedVoice, 0.35)];

impl Mixer<'_> {
    /// Each style's weight, or 0 if the corpus lacks what it needs.
    pub(super) fn styles(&self) -> [(Style, f32); 9] {
        let (settings, pools) = (self.settings, self.pools);
        let can_remix = settings.augment && pools.has_any(&settings.bands.kinds());
        let has_voices = pools.has_any(&settings.voices.kinds());
        [
            (Style::Karaoke, settings.karaoke, pools.has(Kind::Karaoke)),
            (Style::Song, settings.songs, pools.has(Kind::Song)),
            (Style::Remix, settings.remixes, can_remix && has_voices),
            (Style::Instrumental, settings.instrumentals, can_remix),
            (Style::Solo, settings.solos, pools.has_any(&SOLO_VOICES)),
            (Style::VocalStem, settings.vocal_stems, settings.augment && has_voices),
            (Style::Synthetic, settings.synthetic, can_remix),
            (Style::Held, settings.held_notes, can_remix && pools.has_any(&DRY_VOICES)),
            (Style::Speech, settings.speech, can_remix && pools.has(Kind::Speech)),
        ]
        .map(|(style, weight, is_possible)| (style, if is_possible { weight } else { 0.0 }))
    }

    pub(super) fn vocals(&mut self) -> Stems {
        let styles = self.styles().into_iter();
        let style = self.rng.weighted(styles).unwrap_or(Style::Instrumental);
        let stems = match style {
            Style::Karaoke => return self.karaoke(),
            Style::Song => self.song(),
            Style::Remix => {
                let voice = self.any_voice();
                self.over_a_band(voice)
            }
            Style::Instrumental => {
                let stems = (self.silence(), self.instrumental());
                return self.finish(stems, self.mono_share_of_voices());
            }
            Style::Solo => self.solo(),
            Style::VocalStem => (self.any_voice(), self.silence()),
            Style::Synthetic => self.synthetic(),
            Style::Held => self.held_note(),
            Style::Speech => {
                let mut voice = self.random_part(Kind::Speech, 1.5);
                produce::voice(&mut voice, 0.5 * self.settings.stacked_voices, &mut self.rng);
                self.over_a_band(voice)
            }
        };
        self.finish(stems, self.settings.mono)
    }

    /// The share of vocal examples in mono. Instrumentals match it, so that mono is not a cue.
    fn mono_share_of_voices(&self) -> f32 {
        let (mut mono, mut all) = (0.0, 0.0);
        for (style, weight) in self.styles() {
            match style {
                Style::Instrumental => continue,
                Style::Karaoke => mono += weight,
                _ => mono += weight * self.settings.mono,
            }
            all += weight;
        }
        if all > 0.0 { mono / all } else { self.settings.mono }
    }

    fn balance(&mut self, voice: &mut Take) {
        let MixSettings { voice_level, voice_spread, distant_voices, .. } = *self.settings;
        if self.rng.chance(distant_voices) {
            produce::make_distant(voice, &mut self.rng);
        }
        voice.scale(gain_of(self.rng.around(voice_level, voice_spread)));
    }

    fn karaoke(&mut self) -> Stems {
        if !self.settings.augment || self.rng.chance(0.25) {
            return self.passage(Kind::Karaoke, Use::Pair, 0.0).as_recorded();
        }
        let passage = self.passage(Kind::Karaoke, Use::Pair, 1.5);
        let mut voice = passage.part(Level::Unit);
        let own = self.rng.chance(0.4);
        let band = if own { passage } else { self.accompaniment(Kind::Karaoke, Some(&voice)) };
        let mut backing = band.backing(Level::Unit);
        if self.rng.chance(0.15) {
            produce::voice(&mut voice, 0.3 * self.settings.stacked_voices, &mut self.rng);
        } else if self.rng.chance(0.6) {
            produce::random_eq(&mut voice, 0.6, &mut self.rng);
        }
        if self.rng.chance(0.6) {
            bus::band(&mut backing, &mut self.rng);
        }
        voice.signal.scale(gain_of(self.rng.around(0.0, 2.5)));
        self.finish((voice, backing), 1.0)
    }

    fn song(&mut self) -> Stems {
        if !self.settings.augment {
            return self.passage(Kind::Song, Use::Pair, 0.0).as_recorded();
        }
        let kind = self.source(&[(Kind::Song, 1.0)]);
        let passage = self.passage(kind, Use::Pair, 1.5);
        let mut voice = passage.part(Level::Unit);
        let own = passage.backing_vocals().filter(|it| it.frames.iter().any(|frame| frame.active));
        if let Some(mut others) = own {
            produce::unaltered_voice(&mut voice, &mut self.rng);
            others.signal.scale_width(self.rng.sign() * self.rng.log_between(1.0, 2.5));
            layers::finish(&mut others, &mut self.rng);
            let level = self.rng.around(Track::BackingVocals.usual_decibels(), 3.0);
            voice.add_backing_vocals(&others, gain_of(level));
            voice.normalise();
        } else if kind == Kind::Song && self.rng.chance(0.6 * self.settings.layered_voices) {
            voice = self.layered(voice, &SINGERS);
        } else {
            produce::voice(&mut voice, self.settings.stacked_voices, &mut self.rng);
        }
        let mut backing = multitrack::band(&passage, &mut self.rng);
        if self.rng.chance(0.5) {
            self.thicken(&mut backing, Some(&voice));
        }
        bus::band(&mut backing, &mut self.rng);
        self.add_lead(&mut backing, &voice);
        self.balance(&mut voice);
        (voice, backing)
    }

    fn unusual_voice(&mut self) -> Take {
        let kinds = self.settings.voices.kinds();
        let kind = self.pools.kind(&kinds, &mut self.rng).unwrap_or(Kind::PlainVoice);
        // Large shifts move the formants too, like the pitched-up or -down vocals of dance music.
        let spread = self.rng.pick(&[1.5, 1.5, 1.5, 4.0]);
        let mut voice = self.random_part(kind, spread);
        let effect = self.rng.weighted(unusual::EFFECTS.into_iter());
        unusual::voice(&mut voice, effect.unwrap_or(unusual::Effect::Gang), &mut self.rng);
        voice
    }

    fn spoken_voice(&mut self) -> Take {
        let kind = self.pools.kind(&DRY_VOICES, &mut self.rng).unwrap_or(Kind::PlainVoice);
        let sung = self.low_part(kind, spoken::SPEED_UP * self.frames);
        spoken::speak(&sung, self.frames, &mut self.rng)
    }

    fn any_voice(&mut self) -> Take {
        if self.rng.chance(self.settings.unusual_voices) {
            return self.unusual_voice();
        }
        let kinds = self.settings.voices.kinds();
        let (kind, spread) = (self.source(&kinds), self.rng.pick(&[1.5, 1.5, 1.5, 2.5]));
        let is_spoken = self.rng.chance(self.settings.spoken_voices);
        let mut voice = if is_spoken {
            self.spoken_voice()
        } else if self.rng.chance(self.settings.low_voices) {
            self.low_part(kind, self.frames)
        } else {
            self.random_part(kind, spread)
        };
        if self.rng.chance(self.settings.long_notes) && voice.is_one_voice && !is_spoken {
            voice = self.long_note(voice);
        } else if self.rng.chance(0.12) {
            voice.mute(self.random_span());
        }
        if self.rng.chance(self.settings.layered_voices) {
            return self.layered(voice, &SINGERS);
        }
        produce::voice(&mut voice, self.settings.stacked_voices, &mut self.rng);
        if self.rng.chance(0.14 * self.settings.stacked_voices) {
            let kind = self.pools.kind(&kinds[..3], &mut self.rng).unwrap_or(kind);
            let mut other = self.random_part(kind, 1.5);
            produce::voice(&mut other, 0.7, &mut self.rng);
            other.signal.pan(self.rng.within(0.9));
            voice.add_backing_vocals(&other, gain_of(self.rng.between(-14.0, -6.0)));
        }
        voice
    }

    fn over_a_band(&mut self, mut voice: Take) -> Stems {
        self.balance(&mut voice);
        let has_lead = self.rng.chance(self.settings.lead_instruments);
        // If only instrumentals had loud leads, a voice that enters during a solo would be missed.
        let lead_level = self.rng.pick(&[-7.0, -7.0, -1.0]);
        let backing = self.band(Some(&voice), has_lead.then_some(lead_level));
        (voice, backing)
    }

    fn solo(&mut self) -> Stems {
        let kind = self.pools.kind(&SOLO_VOICES, &mut self.rng).unwrap_or(Kind::NotedVoice);
        let mut voice = self.random_part(kind, 1.5);
        if !self.settings.augment {
            return (voice, self.silence());
        }
        let mut backing = if self.rng.chance(0.15) { self.room_noise() } else { self.silence() };
        if self.rng.chance(0.3) {
            produce::voice(&mut voice, self.settings.stacked_voices, &mut self.rng);
            return (voice, backing);
        }
        if self.rng.chance(0.45) {
            produce::random_eq(&mut voice, 0.7, &mut self.rng);
        }
        if kind == Kind::NotedVoice {
            // The noise that the gate removes stays in the mixture, but not in the target.
            backing.signal.add(&voice.signal, 1.0);
            produce::gate(&mut voice);
            backing.signal.add(&voice.signal, -1.0);
        }
        (voice, backing)
    }

    fn room_noise(&mut self) -> Take {
        let mut noise =
            Signal::mono((0..self.frames * crate::HOP).map(|_| self.rng.within(1.0)).collect());
        let (hertz, decibels) = (self.rng.log_between(100.0, 2000.0), self.rng.between(-30.0, 0.0));
        equalise(&mut noise, &[Biquad::high_shelf(hertz, decibels)]);
        noise.scale(gain_of(self.rng.between(-45.0, -18.0)) / noise.rms());
        Take::of(noise, "noise")
    }

    fn held_note(&mut self) -> Stems {
        let kind = self.pools.kind(&DRY_VOICES, &mut self.rng).unwrap_or(Kind::PlainVoice);
        let sung = self.random_part(kind, 2.0);
        // Low voices are shifted down and high ones up, to pitches that are rare in the corpus.
        let furthest = self.rng.pick(&[15.0, 15.0, 15.0, 28.0]);
        let leap = self.rng.between(-2.0, furthest);
        let target = |own: f32| (own + if own < 57.0 { -leap } else { leap }).clamp(35.0, 97.0);
        let mut voice = held::hold(&sung, target, &mut self.rng).unwrap_or(sung);
        produce::random_eq(&mut voice, 0.7, &mut self.rng);
        produce::ambience(&mut voice, 0.3, &mut self.rng);
        if self.rng.chance(0.6) { (voice, self.silence()) } else { self.over_a_band(voice) }
    }

    fn synthetic(&mut self) -> Stems {
        // Both ends of the pitch range are oversampled, because few recordings reach them.
        let lowest = [(33.5, 38.0), (38.0, 68.0), (68.0, 78.0), (78.0, 85.5), (84.5, 85.5)];
        let (from, to) = self.rng.pick(&lowest);
        // One draw chooses among all three, so that recipes without vocalises keep their examples.
        let (draw, vocalises) = (self.rng.between(0.0, 1.0), self.settings.vocalises);
        let is_vocalise = draw < vocalises;
        let is_held = draw < 0.5 * (1.0 + vocalises);
        let compose = match (is_vocalise, is_held) {
            (true, _) => Melody::run,
            (false, true) => Melody::held,
            (false, false) => Melody::new,
        };
        let melody = compose(self.frames, self.rng.between(from, to), &mut self.rng);
        let sing = if is_vocalise { synth::wordless_singer } else { synth::singer };
        let signal = sing(&melody, &mut self.rng);
        let mut voice = Take::of_melody(signal, &melody, "synthetic singer");
        voice.notes = Some(melody.notes);
        produce::random_eq(&mut voice, 1.0, &mut self.rng);
        if self.rng.chance(0.4 * self.settings.stacked_voices) {
            super::stack::stack(&mut voice, &mut self.rng);
        }
        produce::ambience(&mut voice, 0.4, &mut self.rng);
        // In a band, a tone far above a soprano's range is almost always a lead instrument.
        // So is a synthetic run without words.
        let is_alone = from >= 78.0 || is_vocalise || self.rng.chance(0.4);
        if is_alone { (voice, self.silence()) } else { self.over_a_band(voice) }
    }
}
