//! Mixes a training example from a seed. `vocals` and `instruments` hold the top-level choices.

mod backing;
mod bus;
pub mod held;
mod instruments;
mod key;
pub mod layers;
mod liven;
mod multitrack;
pub mod passage;
mod placing;
pub mod pools;
pub mod produce;
pub mod stack;
pub mod take;
pub mod unusual;
mod vocals;

use self::passage::Passage;
use self::pools::{Pools, Use};
use self::take::Take;
use crate::HOP;
use crate::dsp::{Signal, gain_of};
use crate::example::Example;
use crate::item::{Item, Kind};
use crate::rng::Rng;
use crate::settings::{MixSettings, Target};

/// Frames mixed before an example starts, so that its first frames have reverb tails and echoes.
const PRE_ROLL: usize = 20;

pub struct Mixer<'a> {
    items: &'a [Item],
    pools: &'a Pools,
    settings: &'a MixSettings,
    rng: Rng,
    frames: usize,
}

/// The target, and everything else.
type Stems = (Take, Take);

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

    pub fn has_material(&self) -> bool {
        match self.settings.target {
            Target::Vocals => self.styles().iter().any(|style| style.1 > 0.0),
            Target::Bass | Target::PianoAndVoice => {
                self.pools.has(Kind::Rendered) || self.pools.has(Kind::NotedVoice)
            }
        }
    }

    pub fn example(mut self) -> Example {
        let (target, backing) = match self.settings.target {
            Target::Vocals => self.vocals(),
            Target::Bass => self.bass(),
            Target::PianoAndVoice => self.piano_or_voice(),
        };
        target.into_example(&backing, PRE_ROLL)
    }

    /// A random passage. Augmentation shifts its pitch, with a deviation of `spread` semitones.
    fn passage(&mut self, kind: Kind, purpose: Use, spread: f32) -> Passage<'a> {
        // The solo data sets are sung higher, on average, than commercial records.
        let mean = if matches!(kind, Kind::PlainVoice | Kind::NotedVoice) { -0.7 } else { 0.0 };
        let is_shifted = self.settings.augment && self.rng.chance(0.85);
        let semitones = if is_shifted { self.rng.around(mean, spread) } else { 0.0 };
        self.pools.passage(self.items, (kind, purpose), self.frames, semitones, &mut self.rng)
    }

    fn silence(&self) -> Take {
        Take::silence(self.frames)
    }

    /// A random range of frames at the start, at the end or in the middle of the example.
    fn random_span(&mut self) -> std::ops::Range<usize> {
        let [a, b] = [(); 2].map(|()| self.rng.below(self.frames));
        [0..a, a..self.frames, a.min(b)..a.max(b)][self.rng.below(3)].clone()
    }

    /// Augments the whole mix: stereo placement, breaks, mastering, bandwidth and fades.
    fn finish(&mut self, (mut target, mut backing): Stems, mono: f32) -> Stems {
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
