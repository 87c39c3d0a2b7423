//! Runs a [`Graph`] on Burn, which records what the backward pass needs.

mod bridge;
mod fused;
mod portable;

use std::collections::HashMap;

use burn::tensor::{Device, Tensor, activation};
use descant_kernels::matmul::Precision;

use crate::graph::{Axis, Graph, Node, Op, Value};

/// `[clips, frames, tokens, channels]`.
pub type Flow = Tensor<4>;

/// Who computes the heavy layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernels {
    /// Burn's own operations, on any device.
    Portable,
    /// Our fused layers, on the CPU.
    Fused(Precision),
}

/// What nodes remember from one call to the next, by node. Empty at the start of a stream.
pub type Memory = HashMap<usize, Flow>;

/// A graph with its weights, on one device.
pub struct Executor<'a> {
    graph: &'a Graph,
    /// Copies of the weights at which slopes collect.
    pub weights: Vec<Tensor<2>>,
    device: Device,
    kernels: Kernels,
}

fn dimension(axis: Axis) -> usize {
    match axis {
        Axis::Tokens => 2,
        Axis::Channels => 3,
    }
}

impl<'a> Executor<'a> {
    /// Slopes are kept only for the weights at whose index `learning` is true.
    pub fn new(
        graph: &'a Graph,
        weights: &[Tensor<2>],
        device: &Device,
        kernels: Kernels,
        learning: impl Fn(usize) -> bool,
    ) -> Self {
        let copy = |(index, weight): (usize, &Tensor<2>)| {
            let copy = weight.clone().to_device(device).autodiff();
            if learning(index) { copy.require_grad() } else { copy }
        };
        let weights = weights.iter().enumerate().map(copy).collect();
        Self { graph, weights, device: device.clone().autodiff(), kernels }
    }

    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Computes `outputs` for the next frames of the streams that `memory` belongs to.
    pub fn run(&self, features: &Flow, memory: &mut Memory, outputs: &[Value]) -> Vec<Flow> {
        let nodes = self.graph.needed_for(outputs);
        let mut readers = vec![0; self.graph.nodes.len()];
        for value in nodes.iter().flat_map(|node| &node.inputs).chain(outputs) {
            readers[value.id] += 1;
        }
        let mut values: Vec<Option<Flow>> = vec![None; readers.len()];
        // The last reader takes a value away, so that Burn may overwrite it in place.
        let mut read = |values: &mut [Option<Flow>], value: &Value| {
            readers[value.id] -= 1;
            let slot = &mut values[value.id];
            if readers[value.id] == 0 { slot.take() } else { slot.clone() }
                .expect("nodes are in order")
        };
        for node in nodes {
            let inputs = node.inputs.iter().map(|value| read(&mut values, value)).collect();
            values[node.output.id] = Some(self.compute(node, inputs, features, memory));
        }
        outputs.iter().map(|value| read(&mut values, value)).collect()
    }

    fn compute(
        &self,
        node: &Node,
        inputs: Vec<Flow>,
        features: &Flow,
        memory: &mut Memory,
    ) -> Flow {
        let [clips, frames, ..] = features.dims();
        let Value { id, tokens, channels } = node.output;
        let mut inputs = inputs.into_iter();
        let mut next = || inputs.next().expect("a node has its operation's inputs");
        match (&node.op, self.kernels) {
            (Op::Features, _) => features.clone(),
            (Op::Weight(index), _) => self.weights[*index].clone().unsqueeze(),
            (Op::Constant(matrix), _) => matrix.to_tensor(&self.device).unsqueeze(),
            (&Op::Linear { rectified }, Kernels::Fused(precision)) => {
                fused::linear([next(), next(), next()], rectified, precision)
            }
            (&Op::Linear { rectified }, _) => portable::linear([next(), next(), next()], rectified),
            (Op::Norm, Kernels::Fused(_)) => fused::norm(next()),
            (Op::Norm, _) => portable::norm(next()),
            (&Op::Lstm(route), kernels) => {
                let (inputs, before) = ([next(), next(), next()], memory.remove(&id));
                let (output, after) = match kernels {
                    Kernels::Fused(precision) if fused::suits_lstm(route, channels) => {
                        fused::lstm(inputs, route, before, precision)
                    }
                    _ => portable::lstm(inputs, route, before),
                };
                memory.extend(after.map(|state| (id, state)));
                output
            }
            (Op::Add, _) => next() + next(),
            (Op::Multiply, _) => next() * next(),
            (&Op::Affine { scale, shift }, _) => next() * scale + shift,
            (Op::Sigmoid, _) => activation::sigmoid(next()),
            (Op::Exp, _) => next().exp(),
            (Op::Log, _) => next().log(),
            (Op::Softmax, _) => activation::softmax(next(), 3),
            (Op::SumTokens, _) => next().sum_dim(2),
            (Op::Concat(axis), _) => Tensor::cat(inputs.collect(), dimension(*axis)),
            (Op::Slice(axis, range), _) => {
                next().narrow(dimension(*axis), range.start, range.len())
            }
            (Op::Reshape, _) => next().reshape([clips, frames, tokens, channels]),
            (Op::GatherTokens(indices), Kernels::Fused(_)) => fused::gather(next(), indices),
            (Op::GatherTokens(indices), _) => portable::gather(next(), indices),
            (Op::Taps(delays), kernels) => {
                let (now, past) = (next(), delays.iter().copied().max().unwrap_or(0));
                let silence = || Tensor::zeros([clips, past, tokens, now.dims()[3]], &self.device);
                let history = Tensor::cat(vec![memory.remove(&id).unwrap_or_else(silence), now], 1);
                memory.insert(id, history.clone().detach().narrow(1, frames, past) + 0.0);
                match kernels {
                    _ if delays.len() == 1 => history.narrow(1, 0, frames),
                    Kernels::Fused(_) => fused::taps(history, delays, frames),
                    Kernels::Portable => portable::taps(&history, delays, frames),
                }
            }
        }
    }
}
