//! A row-major matrix in main memory, with conversions to and from Burn's tensors.

use burn::tensor::{Device, Tensor, TensorData};

/// A batch of activations, `[clips, frames, tokens, channels]`.
pub type Batch = Tensor<4>;

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub shape: [usize; 2],
    pub values: Vec<f32>,
}

impl Matrix {
    pub fn zeros(shape: [usize; 2]) -> Self {
        Self { shape, values: vec![0.0; shape[0] * shape[1]] }
    }

    pub fn from_fn(shape: [usize; 2], mut value: impl FnMut(usize, usize) -> f32) -> Self {
        let values = (0..shape[0] * shape[1]).map(|i| value(i / shape[1], i % shape[1]));
        Self { shape, values: values.collect() }
    }

    pub fn from_tensor(tensor: &Tensor<2>) -> Self {
        Self { shape: tensor.dims(), values: values_of(tensor.clone()) }
    }

    pub fn to_tensor(&self, device: &Device) -> Tensor<2> {
        tensor_of(self.values.clone(), self.shape, device)
    }
}

pub fn tensor_of<const D: usize>(
    values: Vec<f32>,
    shape: [usize; D],
    device: &Device,
) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values, shape), device)
}

pub fn values_of<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.try_into_vec_as().expect("the device holds floating-point numbers and answers")
}
