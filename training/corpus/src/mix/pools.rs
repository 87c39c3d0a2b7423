//! The training recordings by kind, and how often each is drawn.

use std::collections::BTreeMap;

use super::passage::{Cut, Passage};
use crate::dsp::ratio_of;
use crate::item::{Item, Kind};
use crate::rng::Rng;
use crate::settings::MixSettings;

/// This data set is drawn less often: its many singers share two sentences and three melodies.
const MONOTONOUS_SET: &str = "ravdess-song";

/// This multitrack is drawn less often: its backing vocals are mostly synthesiser-like vocal loops.
const SAMPLED_BACKING: &str = "software-entwicklungskit";

/// For each kind, the indices of its training items with their sampling weights.
#[derive(Default)]
pub struct Pools(BTreeMap<Kind, Vec<(usize, f32)>>);

/// Which stems of a passage will be used.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// The part only. Cuts with singing are preferred, and there are short gaps between cuts.
    Part,
    /// The part and its backing. Cuts with singing are preferred, and there are no gaps.
    Pair,
    Backing,
}

pub fn is_source(item: &Item, settings: &MixSettings) -> bool {
    let names = |source: &String| {
        item.name.starts_with(source) || (source == "mir1k" && item.kind == Kind::Karaoke)
    };
    settings.sources.is_empty() || settings.sources.iter().any(names)
}

impl Pools {
    pub fn new(items: &[Item], settings: &MixSettings) -> Self {
        let is_usable = |item: &Item| {
            !(item.held_out && settings.hold_out)
                && item.kind != Kind::Mixture
                && item.usable_seconds() > 0.0
                && is_source(item, settings)
        };
        let usable = || items.iter().enumerate().filter(|(_, item)| is_usable(item));
        let mut group_seconds = BTreeMap::<&str, f32>::new();
        for (_, item) in usable() {
            *group_seconds.entry(&item.group).or_default() += item.usable_seconds();
        }
        let mut pools = Self::default();
        for (index, item) in usable() {
            // A singer with four times the material is drawn twice as often.
            let weight =
                item.emphasis * item.usable_seconds() / group_seconds[item.group.as_str()].sqrt();
            let weight = if item.name.contains(MONOTONOUS_SET) { 0.3 * weight } else { weight };
            let is_sampled = !item.tracks.is_empty() || item.kind == Kind::BackingVocals;
            let is_sampled = is_sampled && item.name.contains(SAMPLED_BACKING);
            let weight = if is_sampled { 0.15 * weight } else { weight };
            pools.0.entry(item.kind).or_default().push((index, weight));
        }
        pools
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.0.contains_key(&kind)
    }

    pub fn has_any(&self, kinds: &[(Kind, f32)]) -> bool {
        kinds.iter().any(|&(kind, weight)| weight > 0.0 && self.has(kind))
    }

    pub fn seconds<'a>(&'a self, items: &'a [Item]) -> impl Iterator<Item = (Kind, f32)> + 'a {
        let seconds = move |&(index, _): &(usize, f32)| items[index].usable_seconds();
        self.0.iter().map(move |(kind, pool)| (*kind, pool.iter().map(seconds).sum()))
    }

    /// A weighted random choice among those of `kinds` that have recordings.
    pub fn kind(&self, kinds: &[(Kind, f32)], rng: &mut Rng) -> Option<Kind> {
        rng.weighted(kinds.iter().copied().filter(|(kind, _)| self.has(*kind)))
    }

    /// Fills `frames` frames from one recording, and from others of its group where it runs out.
    pub fn passage<'a>(
        &self,
        items: &'a [Item],
        (kind, purpose): (Kind, Use),
        frames: usize,
        semitones: f32,
        rng: &mut Rng,
    ) -> Passage<'a> {
        let pool = self.0.get(&kind).map_or(&[][..], Vec::as_slice);
        let (mut cuts, mut at) = (Vec::<Cut>::new(), 0);
        while at < frames {
            let follows = |item: &Item| cuts.first().is_none_or(|cut| cut.item.group == item.group);
            let options = pool.iter().map(|&(index, weight)| (&items[index], weight));
            let Some(item) = rng.weighted(options.filter(|(item, _)| follows(item))) else {
                break;
            };
            let mut cut = random_cut(item, at, frames - at, ratio_of(semitones), rng);
            for _ in 0..6 {
                if purpose != Use::Backing && sung_share(&cut) < 0.35 {
                    cut = random_cut(item, at, frames - at, ratio_of(semitones), rng);
                }
            }
            at += cut.frames + if purpose == Use::Part { 2 + rng.below(30) } else { 0 };
            cuts.push(cut);
        }
        Passage { cuts, semitones, frames }
    }
}

fn random_cut<'a>(item: &'a Item, at: usize, wanted: usize, speed: f32, rng: &mut Rng) -> Cut<'a> {
    let spans = item.spans.iter().map(|span| (span.clone(), span.len() as f32));
    let span = rng.weighted(spans).unwrap_or(0..1);
    let frames = wanted.min((span.len() as f32 / speed) as usize).max(1);
    let spare = span.len().saturating_sub((frames as f32 * speed).ceil() as usize);
    // After the first cut, a clip of under 20 s is played from its start, not from mid-phrase.
    let from = span.start + if at > 0 && span.len() < 1000 { 0 } else { rng.below(spare + 1) };
    Cut { item, from, at, frames }
}

fn sung_share(cut: &Cut) -> f32 {
    cut.labels().filter(|frame| frame.is_voiced()).count() as f32 / cut.frames as f32
}
