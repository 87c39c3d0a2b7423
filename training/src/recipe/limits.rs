//! Refuses a recipe whose values are out of range or do not go together.

use std::fmt::Display;

use anyhow::{Result, ensure};
use descant_corpus::Target;
use descant_engine::contract::{self, KEYS, LOWEST_KEY};

use super::methods::DynamicWeights;
use super::tables::{LossSettings, PitchModule, Recipe, SeparationLoss, SeparationModule};

fn within<T: PartialOrd + Display>(key: &str, value: T, lowest: T, highest: T) -> Result<()> {
    let is_within = lowest <= value && value <= highest;
    ensure!(is_within, "{key} is {value}; it must be from {lowest} to {highest}");
    Ok(())
}

impl Recipe {
    pub(super) fn validate(&self) -> Result<()> {
        let (network, training, loss) = (&self.network, &self.training, &self.loss);
        let is_short_line = self.name.len() <= 200 && !self.name.contains(char::is_control);
        ensure!(is_short_line, "name must be one short line");
        within("network.width", network.width, 2, 1024)?;
        within("network.pitch_width", network.pitch_width, 2, 1024)?;
        let are_even = network.width.is_multiple_of(2) && network.pitch_width.is_multiple_of(2);
        ensure!(are_even, "the network's widths must be even");
        within("network.blocks", network.blocks, 1, 64)?;
        within("network.later_blocks", network.later_blocks, 1, 64)?;
        within("network.feed_forward", network.feed_forward, 0, 4096)?;
        within("network.full_band", network.full_band, 0, 1024)?;
        within("network.contract", network.contract, 1, contract::VERSION)?;
        let is_cascade = network.separation == SeparationModule::Bands && !network.is_block_wise();
        ensure!(
            network.contract == 1
                || is_cascade
                    && network.joint
                    && matches!(self.data.target, Target::Vocals | Target::DrumsAndBass),
            "network.contract = 2 needs the joint streaming cascade, with vocals or drums-and-bass as its target"
        );
        self.validate_instruments()?;
        within("network.lowest_key", network.lowest_key, LOWEST_KEY, LOWEST_KEY + KEYS - 1)?;
        within("network.keys", network.keys, 1, LOWEST_KEY + KEYS - network.lowest_key)?;
        within("network.look_ahead", network.look_ahead, 0, 256)?;
        within("network.gate_frames", network.gate_frames, 0, 255)?;
        within("network.trust_frames", network.trust_frames, 0, 65_535)?;
        for threshold in network.voicing.into_iter().flatten() {
            within("a value in network.voicing", threshold, 0.0, 1.0)?;
        }
        let rising = training.schedule.windows(2).all(|pair| pair[0].0 < pair[1].0);
        ensure!(
            rising && training.schedule.len() >= 2 && training.schedule[0].0 == 0,
            "training.schedule needs two or more [step, rate] pairs, with steps rising from 0"
        );
        for &(_, rate) in &training.schedule {
            within("a rate in training.schedule", rate, 0.0, 1.0)?;
        }
        within("training.weight_decay", training.weight_decay, 0.0, 1.0)?;
        within("training.clip", training.clip, 1e-6, 1e9)?;
        within("training.group_clip", training.group_clip.unwrap_or(1.0), 1e-6, 1e9)?;
        within("training.batch", training.batch, 1, 4096)?;
        within("training.group", training.group, 1, training.batch)?;
        let divides = training.batch.is_multiple_of(training.group);
        ensure!(divides, "training.group must divide training.batch");
        within("training.frames", training.frames, 8, 3000)?;
        within("training.chunks", training.chunks, 1, 16)?;
        within("training.carry", training.carry, 1, 100)?;
        within("training.average_steps", training.average_steps, 1, 1_000_000)?;
        within("training.validate_every", training.validate_every, 1, usize::MAX)?;
        ensure!(!training.devices.is_empty(), "training.devices names no device");
        within("loss.omega", loss.omega, 0.0, 2.0)?;
        let LossSettings {
            rough, distance, pitch, voicing, activity, onset, offset, sounding, ..
        } = *loss;
        for weight in [
            rough, distance, pitch, voicing, activity, onset, offset, sounding, loss.lost,
            loss.lead,
        ] {
            within("a weight in [loss]", weight, 0.0, 1e6)?;
        }
        within("loss.leak_depth", loss.leak_depth, 0.0, 60.0)?;
        within("loss.emphasis", loss.emphasis, 1e-3, 1e3)?;
        self.validate_methods()?;
        self.validate_pytorch()?;
        self.data.validate()
    }

    fn validate_pytorch(&self) -> Result<()> {
        let training = &self.training;
        within("training.reuse", training.reuse, 1, 100)?;
        if training.pytorch_device().is_none() {
            ensure!(training.reuse == 1, "training.reuse needs a PyTorch device");
            return Ok(());
        }
        ensure!(training.devices.len() == 1, "a PyTorch device must be alone in training.devices");
        ensure!(
            training.group_clip.is_none() || !self.network.is_block_wise(),
            "on a PyTorch device, training.group_clip is for the streaming networks only"
        );
        let is_plain = self.dynamic_weights.kind == DynamicWeights::Off && self.pareto.is_none();
        ensure!(
            is_plain && self.network.joint && self.loss.separation != SeparationLoss::Mse,
            "[dynamic_weights], [pareto], network.joint = false and the loss \"mse\" do not run on a PyTorch device"
        );
        Ok(())
    }

    fn validate_instruments(&self) -> Result<()> {
        let (has_models, is_sung) = (self.vocal_models.is_some(), self.data.sung_bands > 0.0);
        ensure!(has_models || !is_sung, "data.sung_bands needs vocal_models");
        if self.data.target != Target::DrumsAndBass {
            ensure!(!has_models, "vocal_models is for the target drums-and-bass");
            return Ok(());
        }
        ensure!(self.network.contract > 1, "the target drums-and-bass needs network.contract = 2");
        let is_weighted = self.dynamic_weights.kind != DynamicWeights::Off;
        ensure!(
            !is_weighted && self.second_stage.is_none() && self.pareto.is_none(),
            "[second_stage], [dynamic_weights] and [pareto] need a pitch, which drums-and-bass lacks"
        );
        Ok(())
    }

    fn validate_methods(&self) -> Result<()> {
        let (network, training) = (&self.network, &self.training);
        ensure!(
            network.gate_frames == 0 || network.separation == SeparationModule::Bands,
            "network.gate_frames needs the activity head of the `bands` separation module"
        );
        ensure!(
            !network.is_block_wise() || training.frames <= 2048,
            "training.frames is at most 2048 for a block-wise network"
        );
        within("dynamic_weights.noise", self.dynamic_weights.noise, 0.0, 1.0)?;
        within("dynamic_weights.upper_bound", self.dynamic_weights.upper_bound, 1.0, 100.0)?;
        if let Some(stage) = &self.second_stage {
            // Without a teacher from a file, there is nothing to label with before the first step.
            let earliest = usize::from(stage.teacher.is_none());
            within("second_stage.at_step", stage.at_step, earliest, training.steps())?;
            for &step in &stage.again_at {
                within("second_stage.again_at", step, stage.at_step + 1, usize::MAX)?;
            }
            let period = training.period();
            ensure!(
                stage.again_at.iter().chain([&stage.at_step]).all(|it| it.is_multiple_of(period)),
                "second_stage.at_step and .again_at must be multiples of training.chunks × training.carry, which is {period}"
            );
        }
        if let Some(pareto) = &self.pareto {
            let has_notes = network.pitch != PitchModule::Djcm;
            ensure!(has_notes, "[pareto] needs a pitch module with note heads");
            within("pareto.every", pareto.every, 1, usize::MAX)?;
            within("pareto.lambda", pareto.lambda, 0.0, 1e3)?;
        }
        Ok(())
    }
}
