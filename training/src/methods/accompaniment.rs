//! Makes the input of the drums-and-bass network as the engine does: a vocal model's remainder.

use anyhow::Result;
use descant_corpus::{Example, RATE};
use descant_engine::{Model, Provider, Separator, Settings};

use crate::eval::validate::render;

/// Takes the vocals that `model` finds out of the mixture. The true drums and bass stay the targets.
pub fn remove_vocals(example: &mut Example, model: &Model) -> Result<()> {
    let mut separator = Separator::new(model, Provider::Cpu, RATE as f64, 2)?;
    let mut settings = Settings::default();
    (settings.pitch, settings.more_stems) = (false, false);
    separator.set(settings);
    let vocals = render(&mut separator, &example.mixture)?.vocals;
    for (mixture, vocals) in example.mixture.iter_mut().zip(vocals) {
        mixture.iter_mut().zip(vocals).for_each(|(sample, vocal)| *sample -= vocal);
    }
    Ok(())
}
