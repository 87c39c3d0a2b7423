//! A network as a list of operations. It is written down once, then run by Burn for training and
//! translated into ONNX, so the two cannot drift apart.
//!
//! Every activation has the shape `[clips, frames, tokens, channels]`. Weights and constants are
//! matrices, which broadcast over clips and frames.

mod convolutional;
mod layers;

use std::ops::Range;

use crate::nn::matrix::Matrix;

/// The result of one operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    /// An index into [`Graph::nodes`].
    pub id: usize,
    /// Rows per frame: bands, keys or slots.
    pub tokens: usize,
    /// Values per row.
    pub channels: usize,
}

/// One of a frame's two axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Tokens,
    Channels,
}

/// The axis and the directions in which a recurrent layer runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Forwards in time for each token. The state carries over from one call to the next.
    Time,
    /// Bidirectional across the tokens of each frame.
    Tokens,
    /// Bidirectional in time, so the network must process audio block by block.
    Block,
}

impl Route {
    pub fn directions(self) -> usize {
        if self == Self::Time { 1 } else { 2 }
    }
}

/// What a node computes from its inputs.
#[derive(Clone, Debug)]
pub enum Op {
    /// Given to the executor, not computed.
    Input,
    /// An index into [`Graph::weights`].
    Weight(usize),
    Constant(Matrix),
    /// Inputs: values, weight, bias.
    Linear {
        rectified: bool,
    },
    Norm,
    /// Inputs: values, weight, bias, as [`descant_kernels::lstm::Lstm`] lays them out.
    Lstm(Route),
    /// Runs along [`Route::Block`]. Inputs as for `Lstm`, with the gates update, reset and new. The
    /// bias has a fourth part, which is added to the hidden state's term in the new gate.
    Gru,
    /// A kernel of 3 frames × 3 tokens. Inputs: values, weight as `[outputs, inputs × 3 × 3]`.
    Convolution,
    /// Inputs: values, gain, bias, and the running mean and variance.
    BatchNorm,
    /// Inputs: values, the slope below zero.
    Prelu,
    Max,
    /// The largest of each token's channels.
    Peak,
    Add,
    Multiply,
    Affine {
        scale: f32,
        shift: f32,
    },
    Sigmoid,
    Exp,
    Log,
    /// Over channels.
    Softmax,
    SumTokens,
    Concat(Axis),
    Slice(Axis, Range<usize>),
    Reshape,
    GatherTokens(Vec<usize>),
    /// Copies of the input, delayed by these numbers of frames and concatenated along the channels.
    Taps(Vec<usize>),
}

pub struct Node {
    pub op: Op,
    pub inputs: Vec<Value>,
    pub output: Value,
}

/// How a weight is initialised.
#[derive(Clone, Debug)]
pub enum Init {
    /// Uniform, with this standard deviation.
    Random(f32),
    /// These values, repeated as often as needed.
    Repeat(Vec<f32>),
}

/// Decides how the optimiser updates a weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A linear map, which Muon can update.
    Map,
    /// A bias, an embedding table or a narrow matrix, which Adam updates element by element.
    Table,
    /// Not learned: a running average that moves this fraction towards each step's measurement.
    Statistic(f32),
}

pub struct WeightSpec {
    pub name: String,
    pub shape: [usize; 2],
    pub init: Init,
    pub role: Role,
    /// Whether the weight ends a residual branch, so that zeroing it disables the branch.
    pub ends_branch: bool,
}

impl WeightSpec {
    pub fn is_learned(&self) -> bool {
        !matches!(self.role, Role::Statistic(_))
    }

    /// The rng is seeded by name, so that adding a layer leaves other layers' initial values alone.
    pub fn initial(&self, seed: u64) -> Matrix {
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let mut rng = fastrand::Rng::with_seed(self.name.bytes().fold(seed, mix));
        Matrix::from_fn(self.shape, |row, column| match &self.init {
            Init::Random(deviation) => deviation * 12f32.sqrt() * (rng.f32() - 0.5),
            Init::Repeat(values) => values[(row * self.shape[1] + column) % values.len()],
        })
    }
}

/// Added to the variance in a batch normalisation.
pub const BATCH_EPSILON: f32 = 1e-5;

/// A network's nodes, in topological order, and its weights.
#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub weights: Vec<WeightSpec>,
}

impl Graph {
    fn push(&mut self, op: Op, inputs: &[Value], tokens: usize, channels: usize) -> Value {
        let output = Value { id: self.nodes.len(), tokens, channels };
        self.nodes.push(Node { op, inputs: inputs.to_vec(), output });
        output
    }

    /// The nodes needed to compute `outputs` from the values `given`, in topological order.
    pub fn needed_for(&self, outputs: &[Value], given: &[Value]) -> Vec<&Node> {
        let mut needed = vec![false; self.nodes.len()];
        outputs.iter().for_each(|value| needed[value.id] = true);
        for node in self.nodes.iter().rev() {
            needed[node.output.id] &= !given.contains(&node.output);
            if needed[node.output.id] {
                node.inputs.iter().for_each(|value| needed[value.id] = true);
            }
        }
        self.nodes.iter().filter(|node| needed[node.output.id]).collect()
    }

    /// The index in [`Self::weights`] of `value`, which must be a weight.
    pub fn weight_index(&self, value: Value) -> usize {
        match &self.nodes[value.id].op {
            Op::Weight(index) => *index,
            other => unreachable!("{other:?} is not a weight"),
        }
    }

    /// The number of learned parameters; running statistics do not count.
    pub fn parameters(&self) -> usize {
        let learned = self.weights.iter().filter(|weight| weight.is_learned());
        learned.map(|weight| weight.shape[0] * weight.shape[1]).sum()
    }
}
