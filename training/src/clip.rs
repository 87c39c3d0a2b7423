//! An example as the network meets it: a stream of features, a chunk of frames at a time.

use descant_corpus::{Example, Frame, HOP, RATE};
use descant_engine::contract::Contract;
use descant_engine::features::{CHANNELS, Features};
use descant_engine::stft::{Bin, Stft, Window};

use crate::HOP_MILLISECONDS;

/// The spectra of consecutive frames, for mid and, unless the clip is mono, for side.
pub struct Spectra {
    pub stft: Stft,
    pub frames: usize,
    pub mixture: Vec<Vec<Bin>>,
    pub target: Vec<Vec<Bin>>,
}

/// Transforms planned once, to be cloned.
pub struct Transforms(Vec<(Window, Stft)>);

impl Transforms {
    pub fn new<'a>(contracts: impl Iterator<Item = &'a Contract>) -> Self {
        let windows = contracts.flat_map(|contract| [contract.window, contract.mask_window()]);
        Self(
            windows
                .map(|window| (window, Stft::new(window, HOP_MILLISECONDS, RATE as f64)))
                .collect(),
        )
    }

    pub fn get(&self, window: Window) -> Stft {
        let found = self.0.iter().find(|(planned, _)| *planned == window);
        found.map_or_else(
            || Stft::new(window, HOP_MILLISECONDS, RATE as f64),
            |(_, stft)| stft.clone(),
        )
    }
}

/// One of a network's two streams of features.
#[derive(Clone, Copy)]
pub enum Input {
    Features,
    MaskFeatures,
}

pub struct Clip {
    /// Its sound has become mid and side.
    pub example: Example,
    channels: usize,
    /// Of the input, and of the spectra that a head masks.
    features: [Features; 2],
    slots: usize,
}

fn to_mid_and_side([left, right]: &mut [Vec<f32>; 2]) {
    for (left, right) in left.iter_mut().zip(right) {
        (*left, *right) = (0.5 * (*left + *right), 0.5 * (*left - *right));
    }
}

fn analyse(stft: &mut Stft, sound: &[f32], first: isize, frames: usize) -> Vec<Bin> {
    let mut spectra = vec![Bin::default(); frames * stft.bins()];
    for (frame, spectrum) in (first..).zip(spectra.chunks_exact_mut(stft.bins())) {
        let end = frame * HOP as isize + stft.ahead() as isize;
        let start = end - stft.size() as isize;
        if start >= 0 && end as usize <= sound.len() {
            stft.analyse(&sound[start as usize..end as usize], spectrum);
        } else if end > 0 {
            let padded: Vec<f32> =
                (start..end).map(|i| sound.get(i as usize).copied().unwrap_or(0.0)).collect();
            stft.analyse(&padded, spectrum);
        }
    }
    spectra
}

impl Clip {
    pub fn new(mut example: Example, contract: &Contract, transforms: &Transforms) -> Self {
        let channels = if example.mixture[0] == example.mixture[1] { 1 } else { 2 };
        to_mid_and_side(&mut example.mixture);
        to_mid_and_side(&mut example.target);
        let features = Features::new(&contract.slots, &transforms.get(contract.window));
        Self {
            example,
            channels,
            features: [features.clone(), features],
            slots: contract.slots.count(),
        }
    }

    /// Silence is taken to lie before and after the clip.
    pub fn spectra(&self, mut stft: Stft, first: isize, frames: usize) -> Spectra {
        let [mixture, target] = [&self.example.mixture, &self.example.target].map(|sound| {
            sound[..self.channels]
                .iter()
                .map(|channel| analyse(&mut stft, channel, first, frames))
                .collect()
        });
        Spectra { stft, frames, mixture, target }
    }

    /// The features of `spectra`, which follow those of the call before for the same `input`.
    pub fn features(&mut self, input: Input, spectra: &Spectra) -> Vec<f32> {
        let bins = spectra.stft.bins();
        let silence = vec![Bin::default(); bins];
        let mut features = vec![0.0; spectra.frames * self.slots * CHANNELS];
        for (frame, output) in features.chunks_exact_mut(self.slots * CHANNELS).enumerate() {
            let span = frame * bins..(frame + 1) * bins;
            let side = spectra.mixture.get(1).map_or(&silence[..], |side| &side[span.clone()]);
            self.features[input as usize].extract(&spectra.mixture[0][span], side, output);
        }
        features
    }

    /// The labels of consecutive frames; `None` outside the clip.
    pub fn labels(&self, first: isize, frames: usize) -> Vec<Option<&Frame>> {
        (first..).take(frames).map(|frame| self.example.frames.get(frame as usize)).collect()
    }
}
