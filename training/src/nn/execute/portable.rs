//! The expensive layers in Burn's own operations, which run on every backend.

use burn::tensor::activation::{relu, sigmoid};
use burn::tensor::module::conv2d;
use burn::tensor::ops::ConvOptions;
use burn::tensor::{Tensor, TensorData};
use descant_kernels::norm::EPSILON;

use crate::nn::graph::Route;
use crate::nn::matrix::Batch;

pub fn linear([input, weight, bias]: [Batch; 3], rectified: bool) -> Batch {
    let ([clips, frames, tokens, inputs], outputs) = (input.dims(), weight.dims()[3]);
    let rows = input.reshape([1, 1, clips * frames * tokens, inputs]);
    let output = (rows.matmul(weight) + bias).reshape([clips, frames, tokens, outputs]);
    if rectified { relu(output) } else { output }
}

pub fn norm(input: Batch) -> Batch {
    let centred = input.clone() - input.mean_dim(3);
    centred.clone() / (centred.square().mean_dim(3) + EPSILON).sqrt()
}

/// Each channel's mean and variance.
pub fn moments(input: &Batch) -> [Batch; 2] {
    let rows: Batch = input.clone().reshape([1, 1, -1, input.dims()[3] as i32]);
    let mean = rows.clone().mean_dim(2);
    [mean.clone(), (rows - mean).square().mean_dim(2)]
}

pub fn convolution(input: Batch, weight: Batch) -> Batch {
    let shape = [weight.dims()[2], input.dims()[3], 3, 3];
    let options = ConvOptions::new([1, 1], [1, 1], [1, 1], 1);
    conv2d(input.permute([0, 3, 1, 2]), weight.reshape(shape), None, options).permute([0, 2, 3, 1])
}

/// Prepares one direction of a recurrent layer. Returns the input's contribution to the gates at
/// each step, in processing order, and the recurrent weights.
fn unroll(
    input: &Batch,
    weight: &Batch,
    bias: Batch,
    route: Route,
    direction: usize,
) -> (Vec<Batch>, Batch) {
    let (channels, rows) = (input.dims()[3], weight.dims()[2] / route.directions());
    let own = weight.clone().narrow(2, direction * rows, rows);
    let mut steps = linear([input.clone(), own.clone().narrow(2, 0, channels), bias], false)
        .split(1, axis(route));
    if direction == 1 {
        steps.reverse();
    }
    (steps, own.narrow(2, channels, rows - channels))
}

fn concat_steps(mut steps: Vec<Batch>, route: Route, direction: usize) -> Batch {
    if direction == 1 {
        steps.reverse();
    }
    Tensor::cat(steps, axis(route))
}

fn axis(route: Route) -> usize {
    if route == Route::Tokens { 2 } else { 1 }
}

fn zeros_like(step: &Batch, channels: usize) -> Batch {
    let [clips, frames, tokens, _] = step.dims();
    Tensor::zeros([clips, frames, tokens, channels], &step.device())
}

fn feed_back(hidden: &Batch, weight: &Batch) -> Batch {
    let [clips, frames, tokens, width] = hidden.dims();
    let rows = hidden.clone().reshape([1, 1, clips * frames * tokens, width]);
    rows.matmul(weight.clone()).reshape([clips, frames, tokens, weight.dims()[3]])
}

pub fn lstm(
    [input, weight, bias]: [Batch; 3],
    route: Route,
    state: Option<Batch>,
) -> (Batch, Option<Batch>) {
    let width = bias.dims()[3] / 4;
    let part = |all: &Batch, index: usize| all.clone().narrow(3, index * width, width);
    let mut last = None;
    let directions = (0..route.directions()).map(|direction| {
        let (mut steps, recurrent) =
            unroll(&input, &weight, bias.clone().narrow(2, direction, 1), route, direction);
        let start = state.clone().unwrap_or_else(|| zeros_like(&steps[0], 2 * width));
        let (mut hidden, mut cell) = (part(&start, 0), part(&start, 1));
        for step in &mut steps {
            let sums = step.clone() + feed_back(&hidden, &recurrent);
            cell = sigmoid(part(&sums, 2)) * cell + sigmoid(part(&sums, 0)) * part(&sums, 3).tanh();
            hidden = sigmoid(part(&sums, 1)) * cell.clone().tanh();
            *step = hidden.clone();
        }
        last = Some(Tensor::cat(vec![hidden, cell], 3).detach());
        concat_steps(steps, route, direction)
    });
    let output = Tensor::cat(directions.collect(), 3);
    (output, last.filter(|_| route == Route::Time))
}

pub fn gru([input, weight, bias]: [Batch; 3]) -> Batch {
    let width = bias.dims()[3] / 4;
    let part = |all: &Batch, index: usize| all.clone().narrow(3, index * width, width);
    let directions = (0..2).map(|direction| {
        let bias = bias.clone().narrow(2, direction, 1);
        let (mut steps, recurrent) =
            unroll(&input, &weight, bias.clone().narrow(3, 0, 3 * width), Route::Block, direction);
        let mut hidden = zeros_like(&steps[0], width);
        for step in &mut steps {
            let fed_back = feed_back(&hidden, &recurrent);
            let [update, reset] =
                [0, 1].map(|gate| sigmoid(part(step, gate) + part(&fed_back, gate)));
            let new = (part(step, 2) + reset * (part(&fed_back, 2) + part(&bias, 3))).tanh();
            hidden = new.clone() + update * (hidden - new);
            *step = hidden.clone();
        }
        concat_steps(steps, Route::Block, direction)
    });
    Tensor::cat(directions.collect(), 3)
}

pub fn gather(input: Batch, indices: &[usize]) -> Batch {
    let data =
        TensorData::new(indices.iter().map(|&index| index as i32).collect(), [indices.len()]);
    let indices = Tensor::from_data(data, &input.device());
    input.select(2, indices)
}

pub fn taps(history: &Batch, delays: &[usize], frames: usize) -> Batch {
    let past = history.dims()[1] - frames;
    let copies = delays.iter().map(|delay| history.clone().narrow(1, past - delay, frames));
    Tensor::cat(copies.collect(), 3)
}
