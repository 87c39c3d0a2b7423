//! A generated corpus in a temporary folder, and short recipes to train on it.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Result;
use tempfile::TempDir;

use super::recipe;
use crate::recipe::Recipe;
use crate::train::checkpoint::Checkpoint;
use crate::train::run::Run;

pub const TINY: &str =
    "[network]\nwidth = 32\nblocks = 1\nkeys = 36\nlowest_key = 45\nlook_ahead = 2";

pub struct Bench(TempDir);

impl Bench {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        descant_corpus::write_generated_corpus(&folder.path().join("corpus"), 1).unwrap();
        Self(folder)
    }

    /// Adds two songs with their stems apart, of which one is held out.
    pub fn with_multitracks(self) -> Self {
        for (artist, stem) in
            ["band", "sony"].into_iter().flat_map(|it| [0, 1, 2, 3].map(|n| (it, n)))
        {
            let folder = self.path(&format!("corpus/multitracks/{artist}/song"));
            let (from, to) = [
                ("instrumental/synthetic/a", "drums"),
                ("instrumental/synthetic/b", "bass"),
                ("instrumental/synthetic/c", "other"),
                ("songs/a/vocals", "vocals"),
            ][stem];
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::copy(
                self.path(&format!("corpus/{from}.wav")),
                folder.join(format!("{to}.wav")),
            )
            .unwrap();
        }
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn train(&self, recipe: &Recipe, out: &str) -> Result<Vec<f32>> {
        self.train_from(recipe, out, None)
    }

    pub fn train_from(&self, recipe: &Recipe, out: &str, from: Option<&Path>) -> Result<Vec<f32>> {
        self.train_for(recipe, out, from, None)
    }

    pub fn train_for(
        &self,
        recipe: &Recipe,
        out: &str,
        from: Option<&Path>,
        limit: Option<Duration>,
    ) -> Result<Vec<f32>> {
        let mut recipe = recipe.clone();
        recipe.data.cache = Some(self.path("cache"));
        let (corpus, out, stop) = (self.path("corpus"), self.path(out), AtomicBool::new(false));
        Run { recipe: &recipe, corpus: &corpus, out: &out, from, limit, stop: &stop }.train()
    }

    pub fn checkpoint(&self, out: &str) -> Checkpoint {
        let saved = Checkpoint::load(&self.path(out).join("checkpoint.safetensors")).unwrap();
        Checkpoint { cpu_seconds: 0.0, ..saved }
    }
}

/// A recipe with a constant learning rate, so that a shorter run is a prefix of a longer one.
pub fn short(network: &str, steps: usize, more: &str) -> Recipe {
    let schedule = format!("schedule = [[0, 6e-3], [{steps}, 6e-3]]");
    recipe(&format!("{network}\n[training]\n{schedule}\nbatch = 2\nframes = 24\ncarry = 2\n{more}"))
}
