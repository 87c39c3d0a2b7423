//! Lead instruments: what a model is likely to take for a singer.
//!
//! Each effect that makes a voice wide, layered or sustained is given to them at the same share, so
//! that no effect gives a voice away.

use super::layers::{self, PLAYERS};
use super::passage::Level;
use super::pools::Use;
use super::take::Take;
use super::{Mixer, liven, multitrack, produce, section, stack, unusual};
use crate::dsp::gain_of;
use crate::item::Kind;
use crate::synth::{self, Melody};

#[derive(Clone, Copy, PartialEq)]
enum Player {
    Recorded(Kind),
    Synthesiser,
    Guitar,
}

const SOLOIST: Player = Player::Recorded(Kind::Soloist);

/// A section is this much louder than one player.
const SECTION_DECIBELS: f32 = 2.5;

impl Mixer<'_> {
    fn choose_player(&mut self) -> Player {
        let weights = &self.settings.players;
        let recorded = weights.kinds().into_iter().filter(|(kind, _)| self.pools.has(*kind));
        let made = [(Player::Synthesiser, weights.synthesisers), (Player::Guitar, weights.guitars)];
        let all = recorded.map(|(kind, weight)| (Player::Recorded(kind), weight)).chain(made);
        self.rng.weighted(all).unwrap_or(Player::Synthesiser)
    }

    fn synthesised(&mut self, melody: &Melody) -> Take {
        Take::of_melody(synth::synthesiser(melody, &mut self.rng), melody, "synthesiser")
    }

    /// A synthesiser that doubles the sung melody, as a guide track or a hook does.
    pub(super) fn unison(&mut self, voice: &Take) -> Option<Take> {
        let notes = stack::melody(voice, self.rng.pick(&[0.0, 0.0, 12.0, 12.0, -12.0]));
        let melody = (!notes.is_empty()).then(|| Melody::of(notes, self.frames, &mut self.rng))?;
        Some(self.synthesised(&melody))
    }

    fn play(&mut self, player: Player) -> Take {
        match player {
            Player::Recorded(kind) => self.random_part(kind, 2.3),
            Player::Synthesiser => {
                let melody = Melody::new(self.frames, self.rng.between(50.0, 76.0), &mut self.rng);
                self.synthesised(&melody)
            }
            Player::Guitar => self.guitar_solo(),
        }
    }

    fn guitar_solo(&mut self) -> Take {
        let compose = self.rng.pick(&[Melody::new, Melody::new, Melody::run, Melody::held]);
        let mut melody = compose(self.frames, self.rng.between(50.0, 74.0), &mut self.rng);
        melody.add_bends(&mut self.rng);
        let mut solo = Take::of_melody(synth::guitar(&melody, &mut self.rng), &melody, "guitar");
        multitrack::amplify(&mut solo.signal, &mut self.rng);
        produce::add_reverb(&mut solo.signal, self.rng.between(-14.0, -3.0), &mut self.rng);
        solo
    }

    /// Two to four horns or strings, in the key of `voice` where they are rendered together.
    fn section(&mut self, voice: Option<&Take>) -> Take {
        let way = self.rng.below(10);
        let mut section = if way < 5 && self.pools.has(Kind::Section) {
            self.accompaniment(Kind::Section, voice).backing(Level::Unit)
        } else {
            let kind = self.pools.kind(PLAYERS.holding, &mut self.rng);
            let first = self.play(kind.map_or(Player::Synthesiser, Player::Recorded));
            let chords = (way >= 8).then(|| self.chords(voice.unwrap_or(&first), &PLAYERS));
            chords.flatten().unwrap_or_else(|| section::harmonised(first, &mut self.rng))
        };
        layers::finish(&mut section, &mut self.rng);
        section
    }

    /// A lead instrument or a section, with effects. `own` is the band's own rendered lead.
    pub(super) fn lead(&mut self, own: Option<Take>, voice: Option<&Take>) -> Take {
        let is_section = self.rng.chance(self.settings.sections);
        let mut lead = if is_section {
            self.section(voice)
        } else if let Some(own) = own {
            self.produced(own, Player::Recorded(Kind::Rendered))
        } else {
            let player = self.choose_player();
            let mut take = self.play(player);
            if player == SOLOIST && !self.rng.chance(self.settings.produced_soloists) {
                produce::ambience(&mut take, 0.5, &mut self.rng);
                return take;
            }
            self.produced(take, player)
        };
        if self.rng.chance(self.settings.distant_voices) {
            produce::make_distant(&mut lead, &mut self.rng);
        }
        lead.scale(if is_section { gain_of(SECTION_DECIBELS) } else { 1.0 });
        lead
    }

    /// With half the probability `lead_instruments`, adds one to a song's own band of loudness 1.
    pub(super) fn add_lead(&mut self, band: &mut Take, voice: &Take) {
        if self.rng.chance(0.5 * self.settings.lead_instruments) {
            let lead = self.lead(None, Some(voice));
            band.add(&lead, gain_of(self.rng.around(-6.0, 3.0)));
            band.normalise();
        }
    }

    fn produced(&mut self, mut lead: Take, player: Player) -> Take {
        let settings = self.settings;
        if player != SOLOIST && player != Player::Guitar {
            if self.rng.chance(settings.lively_instruments) {
                liven::instrument(&mut lead, &mut self.rng);
            }
            // An overdriven lead sustains like a voice, and is often taken for one.
            if self.rng.chance(0.4 * settings.lively_instruments) {
                lead.normalise();
                multitrack::amplify(&mut lead.signal, &mut self.rng);
            }
        }
        if self.rng.chance(settings.unusual_voices) {
            unusual::instrument(&mut lead, &mut self.rng);
            return lead;
        }
        if self.rng.chance(settings.long_notes) {
            lead = self.long_note(lead);
        }
        if self.rng.chance(settings.layered_voices) {
            return self.layered(lead, &PLAYERS);
        }
        produce::lead_instrument(&mut lead, settings.stacked_voices, &mut self.rng);
        lead
    }

    /// An instrument with only the tone and room that a vocalise gets. Without these, a model learns
    /// that any plain line alone is a voice.
    pub(super) fn lone_instrument(&mut self) -> Take {
        let kind = self.pools.kind(&self.settings.players.kinds(), &mut self.rng);
        let mut take = match kind {
            // Many of these play chords, or have a piano with them, and so no pitch labels.
            Some(Kind::Soloist) => self.passage(Kind::Soloist, Use::Backing, 2.5).part(Level::Unit),
            _ => self.play(kind.map_or(Player::Synthesiser, Player::Recorded)),
        };
        if kind != Some(Kind::Soloist) && self.rng.chance(self.settings.lively_instruments) {
            liven::instrument(&mut take, &mut self.rng);
        }
        produce::random_eq(&mut take, 1.0, &mut self.rng);
        produce::ambience(&mut take, 0.6, &mut self.rng);
        take
    }
}
