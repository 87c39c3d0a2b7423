//! The heavy layers in Burn's own operations, which run on every backend.

use burn::tensor::activation::{relu, sigmoid};
use burn::tensor::{Tensor, TensorData};
use descant_kernels::norm::EPSILON;

use super::Flow;
use crate::graph::Route;

pub fn linear([input, weight, bias]: [Flow; 3], rectified: bool) -> Flow {
    let ([clips, frames, tokens, inputs], outputs) = (input.dims(), weight.dims()[3]);
    let rows = input.reshape([1, 1, clips * frames * tokens, inputs]);
    let output = (rows.matmul(weight) + bias).reshape([clips, frames, tokens, outputs]);
    if rectified { relu(output) } else { output }
}

pub fn norm(input: Flow) -> Flow {
    let centred = input.clone() - input.mean_dim(3);
    centred.clone() / (centred.square().mean_dim(3) + EPSILON).sqrt()
}

pub fn lstm(
    [input, weight, bias]: [Flow; 3],
    route: Route,
    state: Option<Flow>,
) -> (Flow, Option<Flow>) {
    let (channels, width) = (input.dims()[3], bias.dims()[3] / 4);
    let axis = if route == Route::Tokens { 2 } else { 1 };
    let mut last = None;
    let directions = (0..route.directions()).map(|direction| {
        let own = weight.clone().narrow(2, direction * (channels + width), channels + width);
        let bias = bias.clone().narrow(2, direction, 1);
        let mut steps =
            linear([input.clone(), own.clone().narrow(2, 0, channels), bias], false).split(1, axis);
        let recurrent = own.narrow(2, channels, width);
        let at_rest = || steps[0].clone().narrow(3, 0, 2 * width).detach().zeros_like();
        let start = state.clone().unwrap_or_else(at_rest);
        let (mut hidden, mut cell) =
            (start.clone().narrow(3, 0, width), start.narrow(3, width, width));
        for index in 0..steps.len() {
            let index = if direction == 0 { index } else { steps.len() - 1 - index };
            let rows = hidden.dims()[..3].iter().product::<usize>();
            let fed_back = hidden.reshape([1, 1, rows, width]).matmul(recurrent.clone());
            let sums = steps[index].clone() + fed_back.reshape(steps[index].dims());
            let gate = |gate: usize| sums.clone().narrow(3, gate * width, width);
            cell = sigmoid(gate(2)) * cell + sigmoid(gate(0)) * gate(3).tanh();
            hidden = sigmoid(gate(1)) * cell.clone().tanh();
            steps[index] = hidden.clone();
        }
        last = Some(Tensor::cat(vec![hidden, cell], 3).detach());
        Tensor::cat(steps, axis)
    });
    let output = Tensor::cat(directions.collect(), 3);
    (output, last.filter(|_| route == Route::Time))
}

pub fn gather(input: Flow, indices: &[usize]) -> Flow {
    let data =
        TensorData::new(indices.iter().map(|&index| index as i32).collect(), [indices.len()]);
    let indices = Tensor::from_data(data, &input.device());
    input.select(2, indices)
}

pub fn taps(history: &Flow, delays: &[usize], frames: usize) -> Flow {
    let past = history.dims()[1] - frames;
    Tensor::cat(
        delays.iter().map(|delay| history.clone().narrow(1, past - delay, frames)).collect(),
        3,
    )
}
