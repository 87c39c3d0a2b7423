//! Turns an example into spectra and features, a chunk of frames at a time.

use descant_corpus::{Example, Frame, HOP, RATE};
use descant_engine::contract::Contract;
use descant_engine::features::Features;
use descant_engine::stereo::{Centring, Rotation, mid_and_side};
use descant_engine::stft::{Bin, Shape, Stft, Window};

pub const HOP_MILLISECONDS: u32 = (1000 * HOP / RATE) as u32;

/// The windows of Live's masks and of Studio's.
pub const SHAPES: [Shape; 2] = [Shape::LowDelay, Shape::Centred];

/// The spectra of consecutive frames, for mid and, unless the clip is mono, for side.
pub struct Spectra {
    pub stft: Stft,
    pub frames: usize,
    pub mixture: Vec<Vec<Bin>>,
    pub target: Vec<Vec<Bin>>,
    /// The lead's part of the target, if it is known and the network gives it.
    pub lead: Option<Vec<Vec<Bin>>>,
    /// The bass, if it is known and the target is the drums.
    pub bass: Option<Vec<Vec<Bin>>>,
}

impl Spectra {
    /// One frame of one channel of `stem`, which is a field of this struct.
    pub fn frame<'a>(&self, stem: &'a [Vec<Bin>], channel: usize, frame: usize) -> &'a [Bin] {
        &stem[channel][frame * self.stft.bins()..][..self.stft.bins()]
    }

    /// Rotates each frame of each stem as the engine would.
    pub fn rotate(&mut self, rotations: &[Rotation]) {
        let bins = self.stft.bins();
        let more = self.lead.iter_mut().chain(&mut self.bass);
        for stem in [&mut self.mixture, &mut self.target].into_iter().chain(more) {
            let [mid, side] = &mut stem[..] else { continue };
            let frames = mid.chunks_exact_mut(bins).zip(side.chunks_exact_mut(bins));
            frames.zip(rotations).for_each(|((mid, side), rotation)| rotation.apply(mid, side));
        }
    }
}

/// Transforms planned once, to be cloned.
pub struct Transforms(Vec<(Window, Stft)>);

fn plan(window: Window) -> Stft {
    Stft::new(window, HOP_MILLISECONDS, RATE as f64)
}

impl Transforms {
    pub fn new<'a>(contracts: impl Iterator<Item = &'a Contract>) -> Self {
        let both = |it: &Contract| SHAPES.map(|shape| Window { shape, ..it.window });
        let windows = contracts.flat_map(both);
        Self(windows.map(|window| (window, plan(window))).collect())
    }

    pub fn get(&self, window: Window) -> Stft {
        let found = self.0.iter().find(|(planned, _)| *planned == window);
        found.map_or_else(|| plan(window), |(_, stft)| stft.clone())
    }
}

/// One of a network's two streams of features.
#[derive(Clone, Copy)]
pub enum Input {
    Features,
    MaskFeatures,
}

pub struct Clip {
    /// Its channels have been converted to mid and side.
    pub example: Example,
    /// The window of its features.
    pub window: Window,
    pub channels: usize,
    /// One extractor for each [`Input`].
    features: [Features; 2],
    centring: Centring,
    /// Values in one frame of features.
    width: usize,
}

fn to_mid_and_side([left, right]: &mut [Vec<f32>; 2]) {
    for (left, right) in left.iter_mut().zip(right) {
        (*left, *right) = mid_and_side(*left, *right);
    }
}

fn analyse(stft: &mut Stft, sound: &[f32], first: isize, frames: usize) -> Vec<Bin> {
    let mut spectra = vec![Bin::default(); frames * stft.bins()];
    for (frame, spectrum) in (first..).zip(spectra.chunks_exact_mut(stft.bins())) {
        stft.analyse_at(sound, frame as i64 * HOP as i64, spectrum);
    }
    spectra
}

impl Clip {
    pub fn new(
        mut example: Example,
        window: Window,
        contract: &Contract,
        transforms: &Transforms,
    ) -> Self {
        let channels = if example.mixture[0] == example.mixture[1] { 1 } else { 2 };
        to_mid_and_side(&mut example.mixture);
        to_mid_and_side(&mut example.target);
        example.lead.take_if(|_| contract.more_stems.is_empty());
        example.lead.iter_mut().for_each(to_mid_and_side);
        example.instruments.iter_mut().flat_map(|it| &mut it.bass).for_each(to_mid_and_side);
        let features = contract.features(&transforms.get(window));
        Self {
            example,
            window,
            channels,
            features: [features.clone(), features],
            centring: contract.centring(),
            width: contract.slots.count() * contract.feature_channels(),
        }
    }

    /// Moves out the target, and the lead or the bass, so that only the mixture is analysed.
    pub fn take_stems(&mut self) -> ([Vec<f32>; 2], Option<[Vec<f32>; 2]>) {
        let Example { target, lead, instruments, .. } = &mut self.example;
        let part = instruments.as_mut().map_or(lead, |it| &mut it.bass);
        (std::mem::take(target), part.as_mut().map(std::mem::take))
    }

    /// Silence is taken to lie before and after the clip.
    pub fn spectra(&self, mut stft: Stft, first: isize, frames: usize) -> Spectra {
        let mut of = |sound: &[Vec<f32>; 2]| -> Vec<_> {
            let channels = sound[..self.channels].iter().filter(|it| !it.is_empty());
            channels.map(|channel| analyse(&mut stft, channel, first, frames)).collect()
        };
        let Example { mixture, target: vocals, lead, instruments, .. } = &self.example;
        let (mixture, target) = (of(mixture), of(vocals));
        let lead = lead.as_ref().map(|lead| if lead == vocals { target.clone() } else { of(lead) });
        let bass = instruments.as_ref().and_then(|it| it.bass.as_ref()).map(of);
        Spectra { stft, frames, mixture, target, lead, bass }
    }

    /// The rotation of each row, from the input's `spectra`, which follow those of the call before.
    pub fn rotations(&mut self, spectra: &Spectra) -> Vec<Rotation> {
        let of = |channel, frame| spectra.frame(&spectra.mixture, channel, frame);
        let frames = (0..spectra.frames).filter(|_| self.channels == 2);
        frames.map(|frame| self.centring.follow(of(0, frame), of(1, frame))).collect()
    }

    /// The features of `spectra`, which follow those of the call before for the same `input`.
    pub fn features(&mut self, input: Input, spectra: &Spectra) -> Vec<f32> {
        let bins = spectra.stft.bins();
        let silence = vec![Bin::default(); bins];
        let mut features = vec![0.0; spectra.frames * self.width];
        for (frame, output) in features.chunks_exact_mut(self.width).enumerate() {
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
