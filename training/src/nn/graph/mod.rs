//! A network as a list of operations. It is written down once, then run by Burn for training and
//! translated into ONNX, so the two cannot drift apart.
//!
//! Every value that flows is `[clips, frames, tokens, channels]`. Weights and constants are
//! matrices, which broadcast over clips and frames.

mod convolutional;
mod layers;

use std::ops::Range;

use crate::nn::matrix::Matrix;

/// The result of one operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    /// Its place in [`Graph::nodes`].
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

/// The way a recurrent layer travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Forwards in time within each token, remembering from one call to the next.
    Time,
    /// Up and down the tokens of each frame.
    Tokens,
    /// Forwards and backwards in time, so a network with it works block by block.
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
    /// Along [`Route::Block`]. As `Lstm`, with the gates update, reset and new; the bias has a fourth
    /// part, which goes with the hidden state's share of the new gate.
    Gru,
    /// Over three frames and three tokens. Inputs: values, weight as `[outputs, inputs × 3 × 3]`.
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
    /// Copies delayed by these numbers of frames, side by side in the channels.
    Taps(Vec<usize>),
}

pub struct Node {
    pub op: Op,
    pub inputs: Vec<Value>,
    pub output: Value,
}

/// How a weight starts.
#[derive(Clone, Debug)]
pub enum Init {
    /// Uniform, with this standard deviation.
    Random(f32),
    /// These values, repeated as often as needed.
    Repeat(Vec<f32>),
}

/// Which optimiser suits a weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// It maps one space to another.
    Map,
    /// A bias or a table, whose entries stand alone.
    Table,
    /// Not learned, but moved by this share of the way to what each step measures.
    Statistic(f32),
}

pub struct WeightSpec {
    pub name: String,
    pub shape: [usize; 2],
    pub init: Init,
    pub role: Role,
    /// It writes into a sum, so that as zeros it leaves a network that had no such branch as it was.
    pub ends_branch: bool,
}

impl WeightSpec {
    pub fn is_learned(&self) -> bool {
        !matches!(self.role, Role::Statistic(_))
    }

    /// Seeded by name, so that adding a layer leaves the others' starting values alone.
    pub fn initial(&self, seed: u64) -> Matrix {
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let mut random = fastrand::Rng::with_seed(self.name.bytes().fold(seed, mix));
        Matrix::from_fn(self.shape, |row, column| match &self.init {
            Init::Random(deviation) => deviation * 12f32.sqrt() * (random.f32() - 0.5),
            Init::Repeat(values) => values[(row * self.shape[1] + column) % values.len()],
        })
    }
}

/// Added to the variance in a batch normalisation.
pub const BATCH_EPSILON: f32 = 1e-5;

/// Nodes in an order in which they can be computed.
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

    /// The nodes that `outputs` depend on, in order, if the values `given` need no computing.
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

    /// Which of [`Self::weights`] a value is.
    pub fn weight_index(&self, value: Value) -> usize {
        match &self.nodes[value.id].op {
            Op::Weight(index) => *index,
            other => unreachable!("{other:?} is not a weight"),
        }
    }

    /// How many numbers training learns.
    pub fn parameters(&self) -> usize {
        let learned = self.weights.iter().filter(|weight| weight.is_learned());
        learned.map(|weight| weight.shape[0] * weight.shape[1]).sum()
    }
}
