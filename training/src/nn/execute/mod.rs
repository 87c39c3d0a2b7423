//! Runs a [`Graph`] on Burn, which records what the backward pass needs.

mod bridge;
mod fused;
mod portable;

use std::cell::RefCell;
use std::collections::HashMap;

use burn::tensor::{Device, Tensor, activation};
use descant_kernels::matmul::Precision;

use crate::nn::graph::{Axis, BATCH_EPSILON, Graph, Node, Op, Value, WeightSpec};
use crate::nn::matrix::{Batch, tensor_of};

/// Which implementation computes the expensive layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernels {
    /// Burn's own operations, on any device.
    Portable,
    /// The fused layers of `descant-kernels`, on the CPU.
    Fused(Precision),
}

/// The state of LSTMs and delay lines between calls, by node id. Empty at the start of a stream.
pub type State = HashMap<usize, Batch>;

/// One gradient for each weight. For a running statistic, the measured value takes its place.
pub type Gradients = Vec<Option<Tensor<2>>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Gradients are tracked, and batch normalisation uses the batch's own statistics.
    Training,
    /// As `Training`, without gradients.
    NoGradients,
    /// Batch normalisation uses the running statistics, as the exported model does.
    #[cfg(test)]
    Inference,
}

/// A graph with its weights, on one device, for one backward pass.
pub struct Executor<'a> {
    graph: &'a Graph,
    weights: Vec<Tensor<2>>,
    device: Device,
    kernels: Kernels,
    mode: Mode,
    measured: RefCell<Gradients>,
}

fn dimension(axis: Axis) -> usize {
    match axis {
        Axis::Tokens => 2,
        Axis::Channels => 3,
    }
}

impl<'a> Executor<'a> {
    pub fn new(
        graph: &'a Graph,
        weights: &[Tensor<2>],
        device: &Device,
        kernels: Kernels,
        mode: Mode,
    ) -> Self {
        let copy = |(weight, spec): (&Tensor<2>, &WeightSpec)| {
            let copy = weight.clone().to_device(device).autodiff();
            if mode == Mode::Training && spec.is_learned() { copy.require_grad() } else { copy }
        };
        let measured = RefCell::new(vec![None; weights.len()]);
        let weights = weights.iter().zip(&graph.weights).map(copy).collect();
        Self { graph, weights, device: device.clone().autodiff(), kernels, mode, measured }
    }

    /// Packs the `values` of `clips` equally long clips into a tensor for [`Self::run`]'s `given`.
    pub fn give(&self, value: Value, clips: usize, values: Vec<f32>) -> (Value, Batch) {
        let frames = values.len() / (clips * value.tokens * value.channels);
        (value, tensor_of(values, [clips, frames, value.tokens, value.channels], &self.device))
    }

    /// Computes `outputs` for the next frames of the streams whose state is in `states`. `given`
    /// holds the inputs, and may also override the output of any other node.
    pub fn run(
        &self,
        given: &[(Value, Batch)],
        states: &mut State,
        outputs: &[Value],
    ) -> Vec<Batch> {
        let known: Vec<Value> = given.iter().map(|(value, _)| *value).collect();
        let nodes = self.graph.needed_for(outputs, &known);
        let mut readers = vec![0; self.graph.nodes.len()];
        for value in nodes.iter().flat_map(|node| &node.inputs).chain(outputs) {
            readers[value.id] += 1;
        }
        let mut values: Vec<Option<Batch>> = vec![None; readers.len()];
        for (value, tensor) in given {
            values[value.id] = Some(tensor.clone());
        }
        // The last reader moves the tensor out, so that Burn may overwrite it in place.
        let mut read = |values: &mut [Option<Batch>], value: &Value| {
            readers[value.id] -= 1;
            let slot = &mut values[value.id];
            if readers[value.id] == 0 { slot.take() } else { slot.clone() }
                .expect("nodes are in order")
        };
        for node in nodes {
            let inputs = node.inputs.iter().map(|value| read(&mut values, value)).collect();
            values[node.output.id] = Some(self.compute(node, inputs, states));
        }
        outputs.iter().map(|value| read(&mut values, value)).collect()
    }

    /// Backpropagates each output's gradient to the weights.
    pub fn backward(self, outputs: impl IntoIterator<Item = (Batch, Vec<f32>)>) -> Gradients {
        let weigh = |(output, gradients): (Batch, Vec<f32>)| {
            let gradients = tensor_of(gradients, output.dims(), &self.device);
            (output * gradients).sum()
        };
        let mut all = Tensor::cat(outputs.into_iter().map(weigh).collect(), 0).sum().backward();
        let both = self.weights.iter().zip(self.measured.into_inner());
        both.map(|(weight, measured)| measured.or_else(|| weight.grad_remove(&mut all))).collect()
    }

    fn batch_norm(&self, node: &Node, [input, gain, bias, mean, variance]: [Batch; 5]) -> Batch {
        let running = !matches!(self.mode, Mode::Training | Mode::NoGradients);
        let [mean, variance] = if running { [mean, variance] } else { portable::moments(&input) };
        for (value, moment) in node.inputs[3..].iter().zip([&mean, &variance]) {
            let moment = moment.clone().inner().reshape([1, value.channels]);
            self.measured.borrow_mut()[self.graph.weight_index(*value)] = Some(moment);
        }
        (input - mean) * (gain / (variance + BATCH_EPSILON).sqrt()) + bias
    }

    fn compute(&self, node: &Node, inputs: Vec<Batch>, states: &mut State) -> Batch {
        let [clips, frames, ..] = inputs.first().map_or([1; 4], Batch::dims);
        let Value { id, tokens, channels } = node.output;
        let mut inputs = inputs.into_iter();
        let mut next = || inputs.next().expect("a node has its operation's inputs");
        match (&node.op, self.kernels) {
            (Op::Input, _) => unreachable!("inputs are given"),
            (Op::Weight(index), _) => self.weights[*index].clone().unsqueeze(),
            (Op::Constant(matrix), _) => matrix.to_tensor(&self.device).unsqueeze(),
            (&Op::Linear { rectified }, Kernels::Fused(precision)) => {
                fused::linear([next(), next(), next()], rectified, precision)
            }
            (&Op::Linear { rectified }, _) => portable::linear([next(), next(), next()], rectified),
            (Op::Norm, Kernels::Fused(_)) => fused::norm(next()),
            (Op::Norm, _) => portable::norm(next()),
            (&Op::Lstm(route), kernels) => {
                let (inputs, before) = ([next(), next(), next()], states.remove(&id));
                let (output, after) = match kernels {
                    Kernels::Fused(precision) if fused::suits_lstm(route, channels) => {
                        fused::lstm(inputs, route, before, precision)
                    }
                    _ => portable::lstm(inputs, route, before),
                };
                states.extend(after.map(|state| (id, state)));
                output
            }
            (Op::Gru, _) => portable::gru([next(), next(), next()]),
            (Op::Convolution, _) => portable::convolution(next(), next()),
            (Op::BatchNorm, _) => self.batch_norm(node, [(); 5].map(|()| next())),
            (Op::Prelu, _) => activation::prelu(next(), next().reshape([1])),
            (Op::Max, _) => next().max_pair(next()),
            (Op::Peak, _) => next().max_dim(3),
            (Op::Add, _) => next() + next(),
            (Op::Multiply, _) => next() * next(),
            (&Op::Affine { scale, shift }, _) => next() * scale + shift,
            (Op::Sigmoid, Kernels::Fused(_)) => fused::sigmoid(next()),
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
                let history = Tensor::cat(vec![states.remove(&id).unwrap_or_else(silence), now], 1);
                // The sum makes a copy, where a view would keep the whole chunk alive.
                states.insert(id, history.clone().detach().narrow(1, frames, past) + 0.0);
                match kernels {
                    _ if delays.len() == 1 => history.narrow(1, 0, frames),
                    Kernels::Fused(_) => fused::taps(history, delays, frames),
                    Kernels::Portable => portable::taps(&history, delays, frames),
                }
            }
        }
    }
}
