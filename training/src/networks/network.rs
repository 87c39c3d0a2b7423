//! A network's graph, and the meaning of its outputs.

use descant_engine::contract::{Contract, PitchGrid};

use super::spectrum::Spectrum;
use super::weighers::{FrameWeigher, TaskWeigher};
use crate::clip::HOP_MILLISECONDS;
use crate::nn::graph::{Graph, Value};
use crate::recipe::Recipe;

/// How the logits of the pitch bins become probabilities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Salience {
    /// A softmax over all bins.
    Competing,
    /// A sigmoid for each bin, as in the papers.
    Independent,
}

/// One set of a network's outputs, which is exported as one model file.
#[derive(Clone)]
pub struct Head {
    /// The file's name without `.onnx`.
    pub file: &'static str,
    pub contract: Contract,
    /// How many frames the outputs lag the input features in training.
    pub delay: usize,
    /// A second input, if the head has one: the features of the spectrum that it masks.
    pub mask_features: Option<Value>,
    /// `[planes, slots]`: the target's gains, as the engine applies them.
    pub mask: Value,
    /// `[2, slots]`: the lead's share of the target, in mid and in side.
    pub lead: Option<Value>,
    /// `[planes, slots]`: the bass's gains, in a head whose target is the drums.
    pub bass: Option<Value>,
    /// All masks together, in the contract's layout.
    pub exported_mask: Value,
    /// `[1, pitch bins]`. `pitch`, `voicing`, `activity` and `notes` are logits.
    pub pitch: Option<Value>,
    pub salience: Salience,
    /// `[1, 1]`.
    pub voicing: Option<Value>,
    /// `[1, top-level stems]`.
    pub activity: Option<Value>,
    /// `[keys, 3]`: onset, offset and sounding, for each piano key.
    pub notes: Option<Value>,
    /// The MIDI pitch of the first key in `notes`.
    pub lowest_key: usize,
}

impl Head {
    /// The outputs that losses are taken on.
    pub fn outputs(&self) -> Vec<Value> {
        let more = [self.bass, self.pitch, self.voicing, self.activity, self.lead, self.notes];
        std::iter::once(self.mask).chain(more.into_iter().flatten()).collect()
    }

    /// The outputs whose losses are cross-entropies against labels.
    pub fn labelled(&self) -> impl Iterator<Item = Value> {
        [self.pitch, self.voicing, self.activity, self.notes].into_iter().flatten()
    }

    /// The outputs that a model file has.
    pub fn exported(&self) -> Vec<Value> {
        std::iter::once(self.exported_mask).chain(self.labelled()).collect()
    }
}

pub struct Network {
    pub graph: Graph,
    pub features: Value,
    /// `[slots, 1]`: the gains that turn the mixture into the pitch module's input. Overriding them
    /// with the ideal gains feeds the module the true voice.
    pub gains: Value,
    /// The first head has the least delay. All share one input window, hop and set of slots.
    pub heads: Vec<Head>,
    /// `[1, slots]`: the first pass's mask, which feeds the pitch module, if no head outputs it.
    pub rough_mask: Option<Value>,
    pub frame_weigher: Option<FrameWeigher>,
    pub task_weigher: Option<TaskWeigher>,
}

impl Network {
    pub(super) fn of(
        graph: Graph,
        features: Value,
        gains: Value,
        heads: Vec<Head>,
        rough_mask: Option<Value>,
    ) -> Self {
        Self { graph, features, gains, heads, rough_mask, frame_weigher: None, task_weigher: None }
    }

    /// The head with the longest look-ahead.
    pub fn best_head(&self) -> &Head {
        &self.heads[self.heads.len() - 1]
    }

    /// The features, and the mask's features if a head takes them.
    pub fn inputs(&self) -> impl Iterator<Item = Value> {
        std::iter::once(self.features).chain(self.best_head().mask_features)
    }

    /// Every head's outputs, then the rough mask.
    pub fn outputs(&self) -> Vec<Value> {
        self.heads.iter().flat_map(Head::outputs).chain(self.rough_mask).collect()
    }

    /// The first head's contract, for the settings that all heads share.
    pub fn contract(&self) -> &Contract {
        &self.heads[0].contract
    }
}

/// The contract of a streaming head without look-ahead.
pub(super) fn plain_contract(
    recipe: &Recipe,
    spectrum: &Spectrum,
    pitch_grid: PitchGrid,
) -> Contract {
    let slots = spectrum.slots.clone();
    let mut contract = Contract::new(HOP_MILLISECONDS, spectrum.window, slots, pitch_grid);
    contract.name.clone_from(&recipe.name);
    contract.target = recipe.data.target.name().into();
    contract.gate_frames = recipe.network.gate_frames;
    contract.trust_frames = recipe.network.trust_frames;
    let voicing =
        recipe.network.voicing.and_then(|it| descant_engine::contract::Thresholds::new(&it));
    contract.voicing = voicing.unwrap_or_default();
    contract
}
