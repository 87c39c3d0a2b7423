//! The engine's integration tests, one topic per module. `cargo xtask test` supplies ONNX Runtime.
#![cfg(test)]

mod best;
mod instruments;
mod models;
mod notes;
mod opening;
mod runtimes;
mod settings;
mod stereo;
mod streams;

use std::f32::consts::TAU;

use descant_engine::{Model, Output, Provider, Separator};
use descant_test_models::TestModel;

fn load(model: &TestModel) -> Model {
    Model::from_bytes("test.onnx", model.bytes()).unwrap()
}

fn separator(model: &TestModel, rate: f64, channels: usize) -> Separator {
    Separator::new(&load(model), Provider::Cpu, rate, channels).unwrap()
}

fn every_kind() -> [TestModel; 5] {
    let late_window = TestModel::default().with("mask_shape", "centred");
    let with_lead = TestModel::studio().with_lead(0.25);
    [TestModel::default(), TestModel::studio(), TestModel::block_wise(), late_window, with_lead]
}

fn noise(seed: u64, length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.f32() - 0.5).collect()
}

fn tone(hertz: f32, rate: f64, length: usize) -> Vec<f32> {
    let turns = |i: usize| (f64::from(hertz) * i as f64 / rate).fract() as f32;
    (0..length).map(|i| 0.5 * (TAU * turns(i)).sin()).collect()
}

/// Runs a whole stream, in blocks whose lengths `block` gives.
fn run_in(
    separator: &mut Separator,
    input: &[Vec<f32>],
    mut block: impl FnMut() -> usize,
) -> Output {
    let (mut output, mut start) = (Output::default(), 0);
    while start < input[0].len() {
        let end = input[0].len().min(start.saturating_add(block()));
        let slices: Vec<_> = input.iter().map(|channel| &channel[start..end]).collect();
        separator.process(&slices, &mut output).unwrap();
        start = end;
    }
    separator.finish(&mut output).unwrap();
    output
}

fn run(separator: &mut Separator, input: &[Vec<f32>]) -> Output {
    run_in(separator, input, || usize::MAX)
}

/// In dB.
fn sdr(truth: &[f32], estimate: &[f32]) -> f64 {
    let error: f64 = truth.iter().zip(estimate).map(|(a, b)| f64::from(a - b).powi(2)).sum();
    10.0 * (truth.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / error).log10()
}

/// The greatest difference; infinite if the lengths differ or a sample is not finite.
fn distance(a: &[f32], b: &[f32]) -> f32 {
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    let start = if a.len() == b.len() { 0.0 } else { f32::INFINITY };
    differences.fold(start, |most, next| if next.is_nan() { f32::INFINITY } else { most.max(next) })
}
