//! The networks that a recipe can ask for.

mod bands;
mod blocks;
mod harmonic;
mod spectrum;
mod streaming;

use descant_engine::contract::Contract;

use crate::graph::{Graph, Value};
use crate::recipe::Recipe;

/// One way out of a network, which is exported as one model file.
pub struct Head {
    /// The file's name without `.onnx`.
    pub file: &'static str,
    pub contract: Contract,
    /// `[3, slots]`: gains, as the engine applies them.
    pub mask: Value,
    /// `[1, pitch bins]`; this and the rest are logits.
    pub pitch: Value,
    /// `[1, 1]`.
    pub voicing: Value,
    /// `[1, 1]`.
    pub activity: Option<Value>,
    /// `[keys, 3]`: a note starts, ends, sounds.
    pub notes: Option<Value>,
    /// The MIDI pitch of the first of those keys.
    pub lowest_key: usize,
}

impl Head {
    /// The outputs that it has, in the order of the fields.
    pub fn outputs(&self) -> Vec<Value> {
        let always = [self.mask, self.pitch, self.voicing].into_iter();
        always.chain(self.activity).chain(self.notes).collect()
    }
}

/// A graph, and the meaning of its outputs.
pub struct Network {
    pub graph: Graph,
    /// The first has the least delay. All share one window, hop and set of slots.
    pub heads: Vec<Head>,
    /// `[1, slots]`: the mask through which the pitch module listens, if it is not a head's own.
    pub rough_mask: Option<Value>,
}

impl Network {
    pub fn new(recipe: &Recipe) -> Self {
        streaming::build(recipe)
    }

    /// Every head's outputs, then the rough mask.
    pub fn outputs(&self) -> Vec<Value> {
        self.heads.iter().flat_map(Head::outputs).chain(self.rough_mask).collect()
    }

    /// What the heads' contracts have in common.
    pub fn contract(&self) -> &Contract {
        &self.heads[0].contract
    }
}
