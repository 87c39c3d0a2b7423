//! The training objective: the weighted sum of every head's losses.

use descant_corpus::Instruments;

use crate::clip::{Clip, Spectra};
use crate::loss::notes::Roll;
use crate::loss::separation::Masking;
use crate::loss::{Loss, lead, pitch};
use crate::networks::{Head, Network, Salience};
use crate::recipe::{LossSettings, SeparationLoss};

/// One chunk of a clip, with the spectra that its features came from.
pub struct Chunk<'a> {
    pub clip: &'a Clip,
    pub first: usize,
    pub spectra: Spectra,
    /// For each head, the spectra that it masks, or `None` if those are `spectra`.
    pub masked: Vec<Option<Spectra>>,
}

impl Chunk<'_> {
    /// The index in the clip of the frame that a head's first output row describes.
    pub fn first_for(&self, head: &Head) -> isize {
        self.first as isize - head.delay as isize
    }
}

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
        if let Some(instruments) = &chunk.clip.example.instruments {
            let losses = self.instruments(chunk, &masking, instruments, outputs);
            return ChunkLosses { losses, tasks: [0.0; 3] };
        }
        let separation = settings.omega * chunk.clip.example.stem_trust;
        let share = 1.0 / self.network.heads.len() as f32;
        let mut result = ChunkLosses { losses: Vec::new(), tasks: [0.0; 3] };
        for (head, masked) in self.network.heads.iter().zip(&chunk.masked) {
            let (outputs, first) = (&outputs[result.losses.len()..], chunk.first_for(head));
            let weigh = |loss: Loss, task: usize, factor: f32| {
                let frames = (0..chunk.spectra.frames).map(|row| {
                    let frame = frame_weights.get(row.wrapping_sub(head.delay));
                    frame.map_or(1.0, |weights| weights[task])
                });
                loss.scaled(factor * share).weighted_by_frame(&frames.collect::<Vec<_>>())
            };
            let own = masked.as_ref().map(|spectra| Masking::new(spectra, &contract.slots));
            let own = own.as_ref().unwrap_or(&masking);
            let mask = self.separation(own, outputs[0]);
            let (labels, grid) =
                (chunk.clip.labels(first, chunk.spectra.frames), head.contract.pitch_grid);
            let pitch = match head.salience {
                Salience::Competing => pitch::cross_entropy(outputs[1], &labels, grid),
                Salience::Independent => {
                    pitch::one_hot(outputs[1], &labels, grid, settings.emphasis)
                }
            };
            let pitch_scale = 2.0 - settings.omega;
            result.losses.push(weigh(mask, 0, separation));
            result.losses.push(weigh(pitch, 1, pitch_scale * settings.pitch));
            let voicing = pitch::voicing(outputs[2], &labels);
            result.losses.push(weigh(voicing, 1, pitch_scale * settings.voicing));
            if head.activity.is_some() {
                let loss = pitch::activity(outputs[3], &labels);
                result.losses.push(loss.scaled(share * settings.activity));
            }
            if head.lead.is_some() {
                let shares = outputs[3 + usize::from(head.activity.is_some())];
                let loss = lead::decibels(own, outputs[0], shares);
                result.losses.push(loss.scaled(share * separation * settings.lead));
            }
            if head.notes.is_some() {
                let logits = outputs[head.outputs().len() - 1];
                let mut sum = Loss::zero(logits.len());
                for (task, loss) in self.note_tasks(head, chunk, logits).into_iter().enumerate() {
                    result.tasks[task] += share * loss.value;
                    sum = sum.plus(&loss.scaled(share * self.task_weights[task]));
                }
                result.losses.push(sum);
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

    /// The losses on the drums' mask, the bass's mask and their activities.
    fn instruments(
        &self,
        chunk: &Chunk<'_>,
        drums: &Masking<'_>,
        instruments: &Instruments,
        outputs: &[&[f32]],
    ) -> Vec<Loss> {
        let spectra = &chunk.spectra;
        let bass = spectra.bass.as_ref().map(|bass| Masking::of_stem(spectra, bass, drums.slots));
        let active = &instruments.active[chunk.first..][..spectra.frames];
        let activity = pitch::instrument_activity(outputs[2], active, bass.is_some());
        vec![
            self.separation(drums, outputs[0]),
            bass.map_or(Loss::zero(outputs[1].len()), |bass| self.separation(&bass, outputs[1])),
            activity.scaled(self.settings.activity),
        ]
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
