//! The training objective: the weighted sum of every head's losses.

use crate::loss::notes::Roll;
use crate::loss::separation::Masking;
use crate::loss::{Loss, lead, pitch};
use crate::networks::{Head, Network, Salience};
use crate::nn::graph::Value;
use crate::recipe::{LossSettings, SeparationLoss};
use crate::train::chunk::Chunk;

pub struct Objective<'a> {
    pub network: &'a Network,
    pub settings: &'a LossSettings,
    /// The weights of the onset, offset and sounding losses.
    pub task_weights: [f32; 3],
}

pub struct ChunkLosses {
    /// One for each of [`Network::outputs`].
    pub losses: Vec<Loss>,
    /// The onset, offset and sounding losses, before `task_weights` is applied.
    pub tasks: [f32; 3],
}

impl Objective<'_> {
    /// `frame_weights` holds a separation weight and a pitch weight for each frame, or is empty.
    pub fn losses(
        &self,
        chunk: &Chunk<'_>,
        outputs: &[&[f32]],
        frame_weights: &[[f32; 2]],
    ) -> ChunkLosses {
        let (contract, settings) = (self.network.contract(), self.settings);
        let masking = Masking::new(&chunk.spectra, &contract.slots);
        if chunk.clip.example.instruments.is_some() {
            let losses = self.instruments(chunk, &masking, outputs);
            return ChunkLosses { losses, tasks: [0.0; 3] };
        }
        let separation = settings.omega * chunk.clip.example.stem_trust;
        let share = 1.0 / self.network.heads.len() as f32;
        let mut result = ChunkLosses { losses: Vec::new(), tasks: [0.0; 3] };
        for (head, masked) in self.network.heads.iter().zip(&chunk.masked) {
            let outputs = &outputs[result.losses.len()..];
            let weigh = |loss: Loss, task: usize| {
                let frames = (0..chunk.spectra.frames).map(|row| {
                    let frame = frame_weights.get(row.wrapping_sub(head.delay));
                    frame.map_or(1.0, |weights| weights[task])
                });
                loss.weighted_by_frame(&frames.collect::<Vec<_>>())
            };
            let own = masked.as_ref().map(|spectra| Masking::new(spectra, &contract.slots));
            let own = own.as_ref().unwrap_or(&masking);
            for (output, &values) in head.outputs().into_iter().zip(outputs) {
                let loss = if output == head.mask {
                    weigh(self.separation(own, values).scaled(share * separation), 0)
                } else if Some(output) == head.lead {
                    let loss = lead::decibels(own, outputs[0], values);
                    loss.scaled(share * separation * settings.lead)
                } else if Some(output) == head.notes {
                    self.notes(head, chunk, values, &mut result.tasks)
                } else if Some(output) == head.activity {
                    self.of_labels(head, chunk, output, values)
                } else {
                    weigh(self.of_labels(head, chunk, output, values), 1)
                };
                result.losses.push(loss);
            }
        }
        if let Some(gains) = outputs.get(result.losses.len()) {
            let frames: Vec<f32> = frame_weights.iter().map(|weights| weights[0]).collect();
            let loss =
                masking.rough_decibels(gains).plus(&masking.lost(gains).scaled(settings.lost));
            result.losses.push(loss.scaled(settings.rough * separation).weighted_by_frame(&frames));
        }
        result
    }

    /// The weighted cross-entropy of the `logits` of one of [`Head::labelled`].
    pub fn of_labels(&self, head: &Head, chunk: &Chunk<'_>, output: Value, logits: &[f32]) -> Loss {
        let (settings, frames) = (self.settings, chunk.spectra.frames);
        if let Some(instruments) = &chunk.clip.example.instruments {
            let active = &instruments.active[chunk.first..][..frames];
            let loss = pitch::instrument_activity(logits, active, instruments.bass.is_some());
            return loss.scaled(settings.activity);
        }
        let (labels, grid) =
            (chunk.clip.labels(chunk.first_for(head), frames), head.contract.pitch_grid);
        let (share, pitch_scale) = (1.0 / self.network.heads.len() as f32, 2.0 - settings.omega);
        if Some(output) == head.pitch {
            let loss = match head.salience {
                Salience::Competing => pitch::cross_entropy(logits, &labels, grid),
                Salience::Independent => pitch::one_hot(logits, &labels, grid, settings.emphasis),
            };
            loss.scaled(share * pitch_scale * settings.pitch)
        } else if Some(output) == head.voicing {
            pitch::voicing(logits, &labels).scaled(share * pitch_scale * settings.voicing)
        } else if Some(output) == head.activity {
            pitch::activity(logits, &labels).scaled(share * settings.activity)
        } else {
            self.notes(head, chunk, logits, &mut [0.0; 3])
        }
    }

    /// The sum of the three note losses. Each is also added to `tasks`.
    fn notes(&self, head: &Head, chunk: &Chunk<'_>, logits: &[f32], tasks: &mut [f32; 3]) -> Loss {
        let (mut sum, share) = (Loss::zero(logits.len()), 1.0 / self.network.heads.len() as f32);
        for (task, loss) in self.note_tasks(head, chunk, logits).into_iter().enumerate() {
            tasks[task] += share * loss.value;
            sum = sum.plus(&loss.scaled(share * self.task_weights[task]));
        }
        sum
    }

    /// The losses on the drums' mask, the bass's mask and their activities.
    fn instruments(&self, chunk: &Chunk<'_>, drums: &Masking<'_>, outputs: &[&[f32]]) -> Vec<Loss> {
        let (spectra, head) = (&chunk.spectra, self.network.best_head());
        let bass = spectra.bass.as_ref().map(|bass| Masking::of_stem(spectra, bass, drums.slots));
        let masks = [
            self.separation(drums, outputs[0]),
            bass.map_or(Loss::zero(outputs[1].len()), |bass| self.separation(&bass, outputs[1])),
        ];
        let activity = head.activity.map(|it| self.of_labels(head, chunk, it, outputs[2]));
        masks.into_iter().chain(activity).collect()
    }

    fn separation(&self, masking: &Masking<'_>, mask: &[f32]) -> Loss {
        match self.settings.separation {
            SeparationLoss::Decibels => {
                let distance = masking.distance(mask).scaled(self.settings.distance);
                let lost = masking.lost(mask).scaled(self.settings.lost);
                masking.decibels(mask, self.settings.leak_depth).plus(&distance).plus(&lost)
            }
            SeparationLoss::Mae => masking.mean_absolute(mask),
            SeparationLoss::Mse => masking.mean_square(mask),
        }
    }

    /// The onset, offset and sounding losses, from the `logits` of a head's `notes` output.
    pub fn note_tasks(&self, head: &Head, chunk: &Chunk<'_>, logits: &[f32]) -> [Loss; 3] {
        let (settings, first, frames) =
            (self.settings, chunk.first_for(head), chunk.spectra.frames);
        let (notes, keys) = (chunk.clip.example.notes.as_deref(), logits.len() / frames / 3);
        let roll =
            Roll::new(notes, &chunk.clip.labels(first, frames), first, head.lowest_key, keys);
        let weights = [settings.onset, settings.offset, settings.sounding];
        let weights = weights.map(|weight| (2.0 - settings.omega) * weight);
        [0, 1, 2].map(|task| roll.loss(logits, task, settings.emphasis).scaled(weights[task]))
    }
}
