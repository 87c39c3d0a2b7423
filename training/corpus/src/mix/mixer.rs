//! The state of one example while it is mixed, and the steps that all styles share.

use super::passage::{Cut, Level, Passage};
use super::pools::{Pools, Use};
use super::stack::median_pitch;
use super::take::Take;
use super::{bus, placing};
use crate::HOP;
use crate::dsp::{Signal, gain_of};
use crate::item::{Item, Kind};
use crate::rng::Rng;
use crate::settings::MixSettings;

/// Frames mixed before an example starts, so that its first frames have reverb tails and echoes.
pub const PRE_ROLL: usize = 20;

/// Below this pitch a voice loses several harmonics in a telephone, and so goes through one more often.
const LOW_VOICE: f32 = 54.0;

pub struct Mixer<'a> {
    pub(super) items: &'a [Item],
    pub(super) pools: &'a Pools,
    pub(super) settings: &'a MixSettings,
    pub(super) rng: Rng,
    pub(super) frames: usize,
}

/// The target, and everything else.
pub type Stems = (Take, Take);

impl<'a> Mixer<'a> {
    pub fn new(
        items: &'a [Item],
        pools: &'a Pools,
        settings: &'a MixSettings,
        seed: u64,
        frames: usize,
    ) -> Self {
        Self { items, pools, settings, rng: Rng::new(seed), frames: frames + PRE_ROLL }
    }

    /// Picks model-separated stems with the probability `model_stems`, or else one of `kinds`.
    pub(super) fn source(&mut self, kinds: &[(Kind, f32)]) -> Kind {
        if self.pools.has(Kind::Separated) && self.rng.chance(self.settings.model_stems) {
            return Kind::Separated;
        }
        self.pools.kind(kinds, &mut self.rng).unwrap_or(kinds[0].0)
    }

    /// A random passage. Augmentation shifts its pitch, with a deviation of `spread` semitones.
    pub(super) fn passage(&mut self, kind: Kind, purpose: Use, spread: f32) -> Passage<'a> {
        // The solo data sets are sung higher, on average, than commercial records.
        let mean = if matches!(kind, Kind::PlainVoice | Kind::NotedVoice) { -0.7 } else { 0.0 };
        let is_shifted = self.settings.augment && self.rng.chance(0.85);
        let semitones = if is_shifted { self.rng.around(mean, spread) } else { 0.0 };
        self.pools.passage(self.items, (kind, purpose), self.frames, semitones, &mut self.rng)
    }

    /// The voice or featured instrument of a random [`Self::passage`], at a loudness of about 1.
    pub(super) fn random_part(&mut self, kind: Kind, spread: f32) -> Take {
        self.passage(kind, Use::Part, spread).part(Level::Unit)
    }

    /// The lowest of a few voices, `frames` long and a little slowed down. The data sets are sung
    /// several semitones higher than rock or rap, and a low voice is the harder one to find.
    pub(super) fn low_part(&mut self, kind: Kind, frames: usize) -> Take {
        let semitones = self.rng.around(-1.5, 1.3);
        let draw = |()| {
            self.pools.passage(self.items, (kind, Use::Part), frames, semitones, &mut self.rng)
        };
        let pitch = |passage: &Passage| {
            median_pitch(passage.cuts.iter().flat_map(Cut::labels)).unwrap_or(f32::INFINITY)
        };
        let [first, others @ ..] = [(); 4].map(draw);
        let lower = |a: Passage<'a>, b: Passage<'a>| if pitch(&b) < pitch(&a) { b } else { a };
        others.into_iter().fold(first, lower).part(Level::Unit)
    }

    pub(super) fn silence(&self) -> Take {
        Take::silence(self.frames)
    }

    /// A random range of frames at the start, at the end or in the middle of the example.
    pub(super) fn random_span(&mut self) -> std::ops::Range<usize> {
        let [a, b] = [(); 2].map(|()| self.rng.below(self.frames));
        [0..a, a..self.frames, a.min(b)..a.max(b)][self.rng.below(3)].clone()
    }

    /// Augments the whole mix: stereo placement, breaks, mastering, bandwidth and fades.
    pub(super) fn finish(&mut self, (mut target, mut backing): Stems, mono: f32) -> Stems {
        if !self.settings.augment {
            return (target, backing);
        }
        if self.rng.chance(mono) {
            target.signals().chain(backing.signals()).for_each(Signal::make_mono);
        } else if self.rng.chance(self.settings.displaced) {
            placing::displace(&mut target, &mut backing, &mut self.rng);
        }
        if self.rng.chance(0.04) {
            backing.mute(self.random_span());
        }
        if self.rng.chance(0.5) {
            bus::master([&mut target, &mut backing], &mut self.rng);
        }
        let is_low = median_pitch(&target.frames).is_some_and(|pitch| pitch < LOW_VOICE);
        if self.rng.chance(self.settings.telephone * if is_low { 3.0 } else { 1.0 }) {
            bus::telephone([&mut target, &mut backing], &mut self.rng);
        }
        bus::match_bandwidth([&mut target, &mut backing], &mut self.rng);
        if self.rng.chance(0.04) {
            let slope = self.rng.within(30.0) / self.frames as f32;
            let fade: Vec<f32> = (0..self.frames).map(|it| gain_of(slope * it as f32)).collect();
            target.signals().chain(backing.signals()).for_each(|it| it.apply_curve(&fade, HOP));
        }
        if self.rng.chance(0.05) {
            let lead_in = 0..PRE_ROLL + self.rng.below((self.frames - PRE_ROLL) / 3);
            target.mute(lead_in.clone());
            backing.mute(lead_in);
        }
        (target, backing)
    }
}
