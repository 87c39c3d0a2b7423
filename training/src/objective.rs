//! Weighs the losses of every head into the one number that training lowers.

use crate::clip::{Clip, Spectra, Transforms};
use crate::loss::notes::{OFFSET, ONSET, Roll, SOUNDING};
use crate::loss::separation::Masking;
use crate::loss::{Loss, pitch};
use crate::network::{Head, Network};
use crate::recipe::LossSettings;

/// One chunk of a clip, with the spectra that its features came from.
pub struct Chunk<'a> {
    pub clip: &'a Clip,
    pub first: usize,
    pub spectra: &'a Spectra,
}

pub struct Objective<'a> {
    pub network: &'a Network,
    pub settings: &'a LossSettings,
    pub transforms: &'a Transforms,
}

impl Objective<'_> {
    /// A loss for each of [`Network::outputs`].
    pub fn judge(&self, chunk: &Chunk<'_>, outputs: &[&[f32]]) -> Vec<Loss> {
        let contract = self.network.contract();
        let masking = Masking::new(chunk.spectra, &contract.slots);
        let mut losses = Vec::new();
        for head in &self.network.heads {
            let (outputs, first) = (
                &outputs[losses.len()..],
                chunk.first as isize - head.contract.look_ahead as isize,
            );
            let mask = if head.contract.look_ahead == 0
                && head.contract.mask_window() == contract.window
            {
                self.separation(chunk.clip, &masking, outputs[0])
            } else {
                let stft = self.transforms.get(head.contract.mask_window());
                let spectra = chunk.clip.spectra(stft, first, chunk.spectra.frames);
                self.separation(chunk.clip, &Masking::new(&spectra, &contract.slots), outputs[0])
            };
            let own =
                [mask].into_iter().chain(self.transcription(head, chunk, first, &outputs[1..]));
            losses.extend(own.map(|loss| loss.scaled(1.0 / self.network.heads.len() as f32)));
        }
        if let Some(gains) = outputs.get(losses.len()) {
            losses.push(
                masking
                    .rough_decibels(gains)
                    .scaled(self.settings.rough * self.separation_weight(chunk.clip)),
            );
        }
        losses
    }

    fn separation_weight(&self, clip: &Clip) -> f32 {
        self.settings.omega * clip.example.stem_trust
    }

    fn separation(&self, clip: &Clip, masking: &Masking<'_>, mask: &[f32]) -> Loss {
        let distance = masking.distance(mask).scaled(self.settings.distance);
        masking.decibels(mask).plus(&distance).scaled(self.separation_weight(clip))
    }

    fn transcription(
        &self,
        head: &Head,
        chunk: &Chunk<'_>,
        first: isize,
        outputs: &[&[f32]],
    ) -> Vec<Loss> {
        let (settings, weight) = (self.settings, 2.0 - self.settings.omega);
        let labels = chunk.clip.labels(first, chunk.spectra.frames);
        let mut losses = vec![
            pitch::cross_entropy(outputs[0], &labels, head.contract.pitch_grid)
                .scaled(weight * settings.pitch),
            pitch::voicing(outputs[1], &labels).scaled(weight * settings.voicing),
        ];
        if head.activity.is_some() {
            losses.push(pitch::activity(outputs[2], &labels).scaled(settings.activity));
        }
        if let Some(notes) = head.notes {
            let roll = Roll::new(
                chunk.clip.example.notes.as_deref(),
                &labels,
                first,
                head.lowest_key,
                notes.tokens,
            );
            let logits = outputs[losses.len()];
            let tasks =
                [(ONSET, settings.onset), (OFFSET, settings.offset), (SOUNDING, settings.sounding)];
            let add = |sum: Loss, (task, share): (usize, f32)| {
                sum.plus(&roll.loss(logits, task, 1.0).scaled(weight * share))
            };
            losses.push(tasks.into_iter().fold(Loss::zero(logits.len()), add));
        }
        losses
    }
}
