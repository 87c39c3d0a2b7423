//! Packs a clip for the PyTorch process: the network's inputs, the sound, and the labels' targets.

use std::collections::BTreeMap;

use anyhow::Result;
use descant_corpus::HOP;
use descant_engine::stereo::Rotation;
use descant_engine::stft::Bin;
use half::f16;
use half::slice::HalfFloatSliceExt;
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use crate::clip::Clip;
use crate::networks::{Head, Salience};
use crate::train::chunk::Chunk;
use crate::train::objective::Objective;
use crate::train::source::Source;

/// A sigmoid is 0 or 1 at this logit, to single precision.
const SATURATED: f32 = 40.0;

/// Each tensor's type, its shape in one chunk, and the bytes of the chunks so far.
#[derive(Default)]
struct Tensors(BTreeMap<String, (Dtype, Vec<usize>, Vec<u8>)>);

impl Tensors {
    fn append(&mut self, name: &str, kind: Dtype, shape: &[usize], bytes: &[u8]) {
        let empty = || (kind, shape.to_vec(), Vec::new());
        self.0.entry(name.into()).or_insert_with(empty).2.extend(bytes);
    }

    fn add(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        self.append(name, Dtype::F32, shape, bytemuck::cast_slice(values));
    }

    /// Half precision is 66 dB under each value, and halves what has to be copied.
    fn add_large(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        let mut halves = vec![f16::ZERO; values.len()];
        halves.convert_from_f32_slice(values);
        self.append(name, Dtype::F16, shape, bytemuck::cast_slice(&halves));
    }

    fn into_file(self, chunks: usize) -> Result<Vec<u8>> {
        let mut views = Vec::new();
        for (name, (kind, shape, bytes)) in &self.0 {
            views.push((name, TensorView::new(*kind, [&[chunks], &shape[..]].concat(), bytes)?));
        }
        Ok(safetensors::serialize(views, None)?)
    }
}

/// A chunk's sound has this many samples before the frames of its features.
fn margin(source: &Source<'_>) -> usize {
    source.network.best_head().delay * HOP
}

/// Where the first frame that `head` masks begins in a chunk's sound.
pub fn first_sample(source: &Source<'_>, head: &Head) -> usize {
    let [masked, seen] = [head.contract.mask_window(), head.contract.window]
        .map(|window| source.transforms.get(window).ahead());
    margin(source) + masked - seen - head.delay * HOP
}

fn matrix_of(rotation: Rotation) -> [f32; 4] {
    let (mut mid, mut side) = ([1.0, 0.0].map(Bin::from), [0.0, 1.0].map(Bin::from));
    rotation.apply(&mut mid, &mut side);
    [mid[0].re, mid[1].re, side[0].re, side[1].re]
}

/// A cross-entropy is linear in its targets, so its gradient at the right logits gives them, with
/// all their weights. The rules for labels thus stand only in [`Objective`].
fn add_targets(tensors: &mut Tensors, objective: &Objective<'_>, head: &Head, chunk: &Chunk<'_>) {
    for output in head.labelled() {
        let shape = [chunk.spectra.frames, output.tokens, output.channels];
        // Sums over the frames, unlike means, stay clear of the smallest numbers of half precision.
        let gradients = |logit: f32, sign: f32| {
            let logits = vec![logit; shape.iter().product()];
            let loss = objective.of_labels(head, chunk, output, &logits);
            loss.scaled(sign * shape[0] as f32).gradients
        };
        let present = if Some(output) == head.pitch && head.salience == Salience::Competing {
            let mut targets = gradients(0.0, -1.0);
            for frame in targets.chunks_exact_mut(output.channels) {
                let far_away = frame.iter().copied().fold(f32::MAX, f32::min);
                frame.iter_mut().for_each(|target| *target -= far_away);
            }
            targets
        } else {
            tensors.add_large(&format!("absent.{}", output.id), &shape, &gradients(SATURATED, 1.0));
            gradients(-SATURATED, -1.0)
        };
        tensors.add_large(&format!("present.{}", output.id), &shape, &present);
    }
}

/// A safetensors file, in which the first axis of every tensor counts the clip's chunks.
pub fn pack(source: &Source<'_>, mut clip: Clip) -> Result<Vec<u8>> {
    let (network, settings) = (source.network, &source.recipe.training);
    let objective = Objective { network, settings: &source.recipe.loss, task_weights: [1.0; 3] };
    let ((target, part), frames) = (clip.take_stems(), settings.frames);
    let (mut tensors, silence) = (Tensors::default(), Default::default());
    for first in (0..settings.chunks).map(|chunk| chunk * frames) {
        let mut features = Default::default();
        let chunk = Chunk::analyse(source, &mut clip, first, &mut features);
        for (input, values) in network.inputs().zip(features) {
            let shape = [frames, input.tokens, input.channels];
            tensors.add_large(&input.id.to_string(), &shape, &values);
        }
        for (index, (head, masked)) in network.heads.iter().zip(&chunk.masked).enumerate() {
            let [analysis, synthesis] = masked.as_ref().unwrap_or(&chunk.spectra).stft.windows();
            let padded = [&vec![0.0; analysis.len() - synthesis.len()], synthesis].concat();
            tensors.add(&format!("analysis.{index}"), &[analysis.len()], analysis);
            tensors.add(&format!("synthesis.{index}"), &[analysis.len()], &padded);
            add_targets(&mut tensors, &objective, head, &chunk);
        }
        let rotation = |row| matrix_of(chunk.rotations.get(row).copied().unwrap_or_default());
        let rotations: Vec<_> = (0..frames).flat_map(rotation).collect();
        tensors.add("rotations", &[frames, 2, 2], &rotations);

        let (example, stft) = (&chunk.clip.example, &chunk.spectra.stft);
        let start = (first * HOP + stft.ahead()) as isize - (stft.size() + margin(source)) as isize;
        let length = margin(source) + frames * HOP + stft.size();
        for channel in
            [&example.mixture, &target, part.as_ref().unwrap_or(&silence)].iter().flat_map(|it| *it)
        {
            let mut samples = vec![0.0; (-start).max(0) as usize];
            samples.extend(channel.iter().skip(start.max(0) as usize).take(length - samples.len()));
            samples.resize(length, 0.0);
            tensors.add_large("sound", &[3, 2, length], &samples);
        }
        tensors.add("has_part", &[], &[part.is_some().into()]);
        tensors.add("stem_trust", &[], &[example.stem_trust]);
        tensors.add("channels", &[], &[chunk.clip.channels as f32]);
    }
    tensors.into_file(settings.chunks)
}
