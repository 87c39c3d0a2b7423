//! The expensive layers on the CPU, computed by `descant-kernels`.

use descant_kernels::linear::Linear;
use descant_kernels::lstm::{LANES, Lstm};
use descant_kernels::matmul::Precision;
use descant_kernels::rows::{Gather, Taps};
use descant_kernels::{norm, sigmoid};

use super::bridge::apply;
use crate::nn::graph::Route;
use crate::nn::matrix::{Batch, tensor_of, values_of};

pub fn linear(inputs: [Batch; 3], rectified: bool, precision: Precision) -> Batch {
    let [clips, frames, tokens, _] = inputs[0].dims();
    let shape = [clips, frames, tokens, inputs[1].dims()[3]];
    let wanted = [inputs[0].is_tracked(), inputs[1].is_tracked()];
    apply(inputs, shape, |[input, weight, bias]| {
        let (output, trace) = Linear { weight, bias, rectified, precision }.forward(input, wanted);
        (output, move |gradient: &[f32]| trace.backward(gradient))
    })
}

pub fn norm(input: Batch) -> Batch {
    let shape = input.dims();
    apply([input], shape, |[input]| {
        let (output, trace) = norm::forward(input, shape[3]);
        (output, move |gradient: &[f32]| [norm::backward(&trace, gradient)])
    })
}

pub fn sigmoid(input: Batch) -> Batch {
    let shape = input.dims();
    apply([input], shape, |[input]| {
        let output = sigmoid::forward(input);
        (output.clone(), move |gradient: &[f32]| [sigmoid::backward(&output, gradient)])
    })
}

pub fn suits_lstm(route: Route, outputs: usize) -> bool {
    outputs.is_multiple_of(route.directions() * LANES)
}

pub fn lstm(
    inputs: [Batch; 3],
    route: Route,
    state: Option<Batch>,
    precision: Precision,
) -> (Batch, Option<Batch>) {
    let ([clips, frames, tokens, _], device) = (inputs[0].dims(), inputs[0].device());
    let (directions, width) = (route.directions(), inputs[2].dims()[3] / 4);
    let shape = match route {
        Route::Time | Route::Block => [clips, frames, tokens],
        Route::Tokens => [clips * frames, tokens, 1],
    };
    let zeros = || vec![0.0; clips * tokens * 2 * width];
    let mut state = (route == Route::Time).then(|| state.map_or_else(zeros, values_of));
    let output =
        apply(inputs, [clips, frames, tokens, directions * width], |[input, weight, bias]| {
            let layer = Lstm { weight, bias, directions, shape, precision };
            let (output, traces) = layer.forward(input, state.as_deref_mut());
            let (weight, bias) = (weight.to_vec(), bias.to_vec());
            (output, move |gradient: &[f32]| {
                Lstm { weight: &weight, bias: &bias, directions, shape, precision }
                    .backward(&traces, gradient)
            })
        });
    (output, state.map(|state| tensor_of(state, [clips, 1, tokens, 2 * width], &device)))
}

pub fn gather(input: Batch, indices: &[usize]) -> Batch {
    let ([clips, frames, rows, width], indices) = (input.dims(), indices.to_vec());
    apply([input], [clips, frames, indices.len(), width], |[input]| {
        let output = Gather { indices: &indices, rows, width }.forward(input);
        (output, move |gradient: &[f32]| {
            [Gather { indices: &indices, rows, width }.backward(gradient)]
        })
    })
}

pub fn taps(history: Batch, delays: &[usize], frames: usize) -> Batch {
    let ([clips, _, rows, width], delays) = (history.dims(), delays.to_vec());
    let shape = [clips, frames, rows, width];
    apply([history], [clips, frames, rows, width * delays.len()], |[history]| {
        let output = Taps { delays: &delays, shape }.forward(history);
        (output, move |gradient: &[f32]| [Taps { delays: &delays, shape }.backward(gradient)])
    })
}
