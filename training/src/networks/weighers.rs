//! Small networks that weigh the losses. They are trained with the rest, and never exported.

use crate::nn::graph::{Graph, Init, Role, Value};

/// MAJL's dynamic weight module.
pub struct FrameWeigher {
    /// `[pitch bins, 3]`: the pitch salience from the separated voice, the one-hot label, and the
    /// salience from the true voice.
    pub input: Value,
    /// `[1, 2]`: the weights of separation and of pitch, from 0 to 2.
    pub output: Value,
}

impl FrameWeigher {
    pub fn new(graph: &mut Graph, bins: usize) -> Self {
        let input = graph.input(bins, 3);
        let x = (0..2).fold(input, |x, layer| {
            let x = graph.convolution(&format!("frame-weigher.{layer}"), x, 4);
            graph.relu(x)
        });
        let x = graph.regroup(x, 1);
        let x = graph.rectified("frame-weigher.hidden", x, 32);
        let x = graph.readout("frame-weigher.out", x, vec![0.0; 2]);
        let x = graph.sigmoid(x);
        Self { input, output: graph.affine(x, 2.0, 0.0) }
    }
}

/// The layer that turns a Pareto solution into task weights, in JEPOO's Pareto modulated loss.
pub struct TaskWeigher {
    /// `[1, 3]`: the latest Pareto solution. It is stored as a weight so that checkpoints hold it.
    pub solution: Value,
    /// `[1, 3]`: the weights of onset, offset and pitch, which sum to one.
    pub output: Value,
}

impl TaskWeigher {
    pub fn new(graph: &mut Graph) -> Self {
        let equal = Init::Repeat(vec![1.0 / 3.0]);
        let solution =
            graph.weight("task-weigher.solution".into(), [1, 3], equal, Role::Statistic(1.0));
        let logits = graph.linear("task-weigher", solution, 3);
        Self { solution, output: graph.softmax(logits) }
    }
}
