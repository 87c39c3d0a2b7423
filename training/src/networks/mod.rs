//! The networks that a recipe can ask for.

mod bands;
mod blocks;
mod djcm;
mod harmonic;
mod instruments;
mod jepoo;
mod masks;
mod modular;
mod network;
mod spectrum;
mod streaming;
mod weighers;

use descant_corpus::Target;

use crate::recipe::{DynamicWeights, PitchModule, Recipe, SeparationModule};
pub use network::{Head, Network, Salience};
pub use weighers::{FrameWeigher, TaskWeigher};

impl Network {
    pub fn new(recipe: &Recipe) -> Self {
        let mut network = match (recipe.network.separation, recipe.network.pitch) {
            _ if recipe.data.target == Target::DrumsAndBass => instruments::build(recipe),
            (SeparationModule::Bands, PitchModule::Harmonic) => streaming::build(recipe),
            _ => modular::build(recipe),
        };
        if recipe.dynamic_weights.kind == DynamicWeights::Learned {
            let bins = network.contract().pitch_grid.bins;
            network.frame_weigher = Some(FrameWeigher::new(&mut network.graph, bins));
        }
        network.task_weigher =
            recipe.pareto.is_some().then(|| TaskWeigher::new(&mut network.graph));
        network
    }
}
