//! The numbered sequence of clips that a recipe trains on.

use anyhow::Result;
use descant_corpus::Corpus;
use descant_engine::Model;

use crate::clip::{Clip, SHAPES, Transforms};
use crate::methods::accompaniment::remove_vocals;
use crate::networks::Network;
use crate::recipe::Recipe;

pub struct Source<'a> {
    pub recipe: &'a Recipe,
    pub network: &'a Network,
    pub transforms: Transforms,
    /// The recipe's Live and Studio models, or none.
    pub vocal_models: Vec<Model>,
}

impl<'a> Source<'a> {
    pub fn new(recipe: &'a Recipe, network: &'a Network) -> Result<Self> {
        let vocal_models = recipe.vocal_models.iter().flatten().map(|it| Model::from_file(it));
        Ok(Self {
            recipe,
            network,
            transforms: Transforms::new(network.heads.iter().map(|head| &head.contract)),
            vocal_models: vocal_models.collect::<Result<_, _>>()?,
        })
    }

    /// The number of the first clip in the batch of `step`.
    pub fn first_clip(&self, step: usize) -> usize {
        step / self.recipe.training.chunks * self.recipe.training.batch
    }

    /// One set of weights parts the accompaniment behind Live and behind Studio, so the groups
    /// take those two modes' windows in turns of two.
    pub fn clip(&self, corpus: &Corpus, number: usize) -> Result<Clip> {
        let (settings, contract) = (&self.recipe.training, self.network.contract());
        let seed = fastrand::Rng::with_seed(self.recipe.seed).u64(..).wrapping_add(number as u64);
        let mut example = corpus.example(seed, settings.chunks * settings.frames);
        let mut window = contract.window;
        if let Some(is_sung) = example.instruments.as_ref().map(|it| it.is_sung) {
            let mode = number % settings.batch / settings.group / 2 % 2;
            window.shape = SHAPES[mode];
            if let Some(model) = self.vocal_models.get(mode).filter(|_| is_sung) {
                remove_vocals(&mut example, model)?;
            }
        }
        Ok(Clip::new(example, window, contract, &self.transforms))
    }
}
