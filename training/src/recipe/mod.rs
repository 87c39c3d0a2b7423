//! A TOML file that says what to train and how. `docs/training.md` lists its keys.

mod limits;
mod methods;
mod tables;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

pub use methods::{DynamicWeightSettings, DynamicWeights, SecondStage};
pub use tables::{
    LossSettings, NetworkSettings, OptimiserKind, PitchModule, Recipe, SeparationLoss,
    SeparationModule, TrainingSettings,
};

const VERSION: u32 = 1;

impl Recipe {
    pub fn load(path: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let mut recipe = Self::parse(&std::fs::read_to_string(path)?)?;
            let teacher = recipe.second_stage.as_mut().and_then(|it| it.teacher.as_mut());
            for file in recipe.vocal_models.iter_mut().flatten().chain(teacher) {
                *file = path.with_file_name("").join(&file);
            }
            Ok(recipe)
        };
        read().with_context(|| format!("cannot use the recipe {}", path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        // The version is checked first, so that a newer recipe is not refused for its new keys.
        let text = text.trim_start_matches('\u{feff}');
        let Versioned { version } = toml::from_str(text)?;
        ensure!(
            (1..=VERSION).contains(&version),
            "it has version {version}; this trainer knows 1 to {VERSION}"
        );
        let recipe: Self = toml::from_str(text)?;
        recipe.validate()?;
        Ok(recipe)
    }
}
