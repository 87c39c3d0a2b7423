//! [`Corpus`], the crate's entry point.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::example::Example;
use crate::item::Item;
use crate::mix::Mixer;
use crate::mix::pools::Pools;
use crate::settings::MixSettings;
use crate::validation::{self, Set};

/// Recordings with their labels, split into training and validation.
pub struct Corpus {
    pub(crate) items: Vec<Item>,
    pub(crate) pools: Pools,
    pub(crate) settings: MixSettings,
}

impl Corpus {
    /// Reads a corpus folder. `report` receives progress messages, and the name of each unusable
    /// file with the cause. Fails if nothing is left to train on.
    pub fn load(dir: &Path, settings: &MixSettings, report: &dyn Fn(&str)) -> Result<Self> {
        settings.validate()?;
        let mut items = crate::load::load(dir, settings, report)?;
        crate::split::hold_out(&mut items);
        if !settings.tracker_labels {
            items.iter_mut().filter(|item| !item.held_out).for_each(Item::forget_tracked_pitch);
        }
        let corpus =
            Self { pools: Pools::new(&items, settings), items, settings: settings.clone() };
        ensure!(
            corpus.mixer(0, 0).has_material(),
            "{} has nothing to train a {} model on with these [data] settings; docs/data.md lists the layouts",
            dir.display(),
            settings.target.name()
        );
        let minutes = |(kind, seconds): (_, f32)| format!("{kind} {:.1}", seconds / 60.0);
        let amounts: Vec<_> = corpus.pools.seconds(&corpus.items).map(minutes).collect();
        report(&format!("Minutes to train on: {}", amounts.join(", ")));
        Ok(corpus)
    }

    /// A training example of `frames` frames. The same seed gives the same example.
    pub fn example(&self, seed: u64, frames: usize) -> Example {
        self.mixer(seed, frames).example()
    }

    /// Clips of held-out singers and songs, grouped by set. The mixing settings do not affect them.
    pub fn validation(&self) -> Vec<(Set, Example)> {
        validation::examples(&self.items, self.settings.target)
    }

    fn mixer(&self, seed: u64, frames: usize) -> Mixer<'_> {
        Mixer::new(&self.items, &self.pools, &self.settings, seed, frames)
    }
}
