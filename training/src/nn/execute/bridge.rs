//! Wraps a function on slices, with its own backward pass, as one node of Burn's autodiff graph.

use std::fmt;
use std::sync::Arc;

use burn::backend::autodiff::checkpoint::base::Checkpointer;
use burn::backend::autodiff::checkpoint::strategy::NoCheckpointing;
use burn::backend::autodiff::grads::Gradients as BurnGradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::flex::FlexTensor;
use burn::backend::{Autodiff, Flex};
use burn::tensor::{Shape, Tensor, TensorData};

use crate::nn::matrix::Batch;

/// A backward pass: maps the output's gradient to the inputs' gradients. It owns a compact copy of
/// what it needs, so the input and output tensors are freed early, and their memory is reused while
/// it is still in cache.
type Gradients<const N: usize> = dyn Fn(&[f32]) -> [Vec<f32>; N] + Send + Sync;

#[derive(Clone)]
struct Saved<const N: usize> {
    shapes: [Shape; N],
    gradients: Arc<Gradients<N>>,
}

impl<const N: usize> fmt::Debug for Saved<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a fused layer")
    }
}

fn slice(tensor: &FlexTensor) -> &[f32] {
    tensor.as_slice().expect("the tensor was made contiguous")
}

fn contiguous(tensor: FlexTensor) -> FlexTensor {
    if tensor.as_slice::<f32>().is_some() { tensor } else { tensor.to_contiguous() }
}

#[derive(Debug)]
struct Fused;

impl<const N: usize> Backward<Flex, N> for Fused {
    type State = Saved<N>;

    fn backward(self, ops: Ops<Saved<N>, N>, all: &mut BurnGradients, _: &mut Checkpointer) {
        let (saved, gradient) = (ops.state, contiguous(all.consume::<Flex>(&ops.node)));
        let gradients = (saved.gradients)(slice(&gradient));
        for ((parent, shape), gradient) in ops.parents.into_iter().zip(saved.shapes).zip(gradients)
        {
            if let Some(parent) = parent {
                let data = TensorData::new(gradient, shape);
                all.register::<Flex>(parent.id, FlexTensor::from_data(data));
            }
        }
    }
}

/// Runs `forward`, which returns an output of the given `shape` and a backward pass.
pub fn apply<const N: usize, B>(
    inputs: [Batch; N],
    shape: [usize; 4],
    forward: impl FnOnce([&[f32]; N]) -> (Vec<f32>, B),
) -> Batch
where
    B: Fn(&[f32]) -> [Vec<f32>; N] + Send + Sync + 'static,
{
    let tracked = inputs.map(|input| {
        input
            .try_into_primitive::<Autodiff<Flex>>()
            .expect("fused layers are chosen on the CPU only")
    });
    let inputs = tracked.each_ref().map(|input| contiguous(input.primitive().clone()));
    let (output, gradients) = forward(inputs.each_ref().map(slice));
    let output = FlexTensor::from_data(TensorData::new(output, shape));
    let nodes = tracked.each_ref().map(|input| input.node());
    let node = Backward::<Flex, N>::prepare::<NoCheckpointing>(Fused, nodes).compute_bound();
    Tensor::from_primitive::<Autodiff<Flex>>(match node.stateful() {
        OpsKind::Tracked(node) => {
            let shapes = inputs.map(|input| input.layout().shape().clone());
            node.finish(Saved { shapes, gradients: Arc::new(gradients) }, output)
        }
        OpsKind::UnTracked(node) => node.finish(output),
    })
}
