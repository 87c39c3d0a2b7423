//! Burn's Muon for the weight matrices, and its AdamW for all other weights.

use std::collections::BTreeMap;

use burn::optim::decay::WeightDecayConfig;
use burn::optim::momentum::MomentumState;
use burn::optim::{
    AdamW, AdamWConfig, AdamWState, AdaptiveMomentumState, AdjustLrFn, Muon, MuonConfig, MuonState,
    Optimizer, RecordState, StateSink,
};
use burn::tensor::{Device, Tensor};
use rayon::prelude::*;

use crate::nn::execute::Gradients;
use crate::nn::graph::{Role, WeightSpec};
use crate::nn::matrix::Matrix;
use crate::recipe::{OptimiserKind, TrainingSettings};

#[expect(clippy::large_enum_variant, reason = "there is only one for each weight")]
enum Moments {
    Muon(Option<MuonState<2>>),
    Adam(Option<AdamWState<2>>),
    /// A running statistic has no moments; it moves this fraction towards each measurement.
    Statistic(f32),
}

pub struct Optimiser {
    muon: Muon,
    adam: AdamW,
    moments: Vec<Moments>,
}

pub fn takes_muon(settings: &TrainingSettings, spec: &WeightSpec) -> bool {
    settings.optimiser == OptimiserKind::Muon && spec.role == Role::Map
}

/// The decay of Adam's second moment.
pub fn beta_2(settings: &TrainingSettings) -> f32 {
    if settings.optimiser == OptimiserKind::Muon { 0.99 } else { 0.999 }
}

impl Optimiser {
    /// Restores any moments that [`Self::save`] wrote to `saved` after `step` steps.
    pub fn new(
        settings: &TrainingSettings,
        specs: &[WeightSpec],
        saved: &BTreeMap<String, Matrix>,
        step: usize,
        device: &Device,
    ) -> Self {
        let restore = |spec: &WeightSpec| {
            let find =
                |kind: &str| Some(saved.get(&format!("{kind}/{}", spec.name))?.to_tensor(device));
            if let Role::Statistic(share) = spec.role {
                Moments::Statistic(share)
            } else if takes_muon(settings, spec) {
                Moments::Muon(find("velocity").map(MomentumState::new).map(MuonState::new))
            } else {
                let both = find("mean").zip(find("square"));
                Moments::Adam(both.map(|(mean, square)| {
                    AdamWState::new(AdaptiveMomentumState::new(step, mean, square))
                }))
            }
        };
        let decay = WeightDecayConfig::new(settings.weight_decay);
        let muon = MuonConfig::new()
            .with_adjust_lr_fn(AdjustLrFn::MatchRmsAdamW)
            .with_weight_decay(Some(decay));
        let beta_2 = beta_2(settings);
        let adam = AdamWConfig::new().with_beta_2(beta_2).with_epsilon(1e-8).with_weight_decay(0.0);
        let moments = specs.iter().map(restore).collect();
        Self { muon: muon.build(), adam: adam.build(), moments }
    }

    /// Updates each weight that has a gradient; `rate` is the learning rate.
    pub fn step(&mut self, rate: f64, weights: &mut [Tensor<2>], gradients: Gradients) {
        let (muon, adam) = (&self.muon, &self.adam);
        let each = weights.par_iter_mut().zip(&mut self.moments).zip(gradients);
        each.for_each(|((weight, moments), gradient)| {
            let Some(gradient) = gradient else { return };
            let old = weight.clone();
            match moments {
                Moments::Statistic(share) => *weight = old * (1.0 - *share) + gradient * *share,
                Moments::Muon(state) => {
                    (*weight, *state) = muon.step(rate, old, gradient, state.take())
                }
                Moments::Adam(state) => {
                    (*weight, *state) = adam.step(rate, old, gradient, state.take())
                }
            }
        });
    }

    /// Saves the moments as plain matrices, so checkpoints do not depend on Burn's record format.
    pub fn save(&self, specs: &[WeightSpec], saved: &mut BTreeMap<String, Matrix>) {
        for (spec, moments) in specs.iter().zip(&self.moments) {
            let mut keep =
                |kind: &str, matrix| saved.insert(format!("{kind}/{}", spec.name), matrix);
            match moments {
                Moments::Muon(Some(state)) => {
                    let mut sink = StateSink::default();
                    state.state_flatten("", &mut sink);
                    for (_, velocity) in sink.tensors {
                        let values = velocity.iter().collect();
                        keep("velocity", Matrix { shape: spec.shape, values });
                    }
                }
                Moments::Adam(Some(state)) => {
                    keep("mean", Matrix::from_tensor(&state.momentum.moment_1));
                    keep("square", Matrix::from_tensor(&state.momentum.moment_2));
                }
                Moments::Muon(None) | Moments::Adam(None) | Moments::Statistic(_) => {}
            }
        }
    }
}
