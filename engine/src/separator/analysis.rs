//! Keeps the recent input, and turns it into features.

use std::f32::consts::SQRT_2;

use crate::dsp::features::Features;
use crate::dsp::stereo::{Rotation, mid_and_side};
use crate::dsp::stft::{Bin, Stft, Window};
use crate::model::contract::Contract;
use crate::model::timing::Timing;

/// Above this, a sample is a fault. Floats that hold 16-bit integers stay well below it.
const LOUDEST: f32 = 1e6;
/// 300 dB below full scale.
const FAINTEST: f32 = 1e-15;

/// The sample that the engine works on: zero for one that is not finite, absurdly large or
/// vanishingly small. Subtract the vocals from this to get a finite accompaniment.
#[inline]
pub fn sanitize(sample: f32) -> f32 {
    if (FAINTEST..=LOUDEST).contains(&sample.abs()) { sample } else { 0.0 }
}

/// How the model hears a frame.
#[derive(Clone, Copy)]
pub(crate) enum Hearing {
    Centred(Rotation),
    /// As the mono sum of its [two tracks](crate::dsp::two_tracks).
    Summed,
}

impl Default for Hearing {
    fn default() -> Self {
        Self::Centred(Rotation::default())
    }
}

impl Hearing {
    /// The rotation of the spectra that are masked.
    pub fn rotation(self) -> Rotation {
        match self {
            Self::Centred(rotation) => rotation,
            Self::Summed => Rotation::default(),
        }
    }
}

/// The recent input as mid and, if it is stereo, side. Before the stream's start it is silent.
pub(crate) struct History {
    channels: Vec<Vec<f32>>,
    /// The time of the first sample kept.
    start: i64,
}

impl History {
    pub fn new(channels: usize) -> Self {
        Self { channels: vec![Vec::new(); channels], start: 0 }
    }

    /// Forgets everything, and has silence from `start` to time 0.
    pub fn restart(&mut self, start: i64) {
        self.start = start;
        for channel in &mut self.channels {
            channel.clear();
            channel.resize(-start as usize, 0.0);
        }
    }

    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// The time after the newest sample.
    pub fn end(&self) -> i64 {
        self.start + self.channels[0].len() as i64
    }

    /// For mono, `right` is ignored.
    pub fn push(&mut self, left: &[f32], right: &[f32]) {
        if let [mid, side] = &mut self.channels[..] {
            let pairs =
                || left.iter().zip(right).map(|(&l, &r)| mid_and_side(sanitize(l), sanitize(r)));
            mid.extend(pairs().map(|pair| pair.0));
            side.extend(pairs().map(|pair| pair.1));
        } else {
            self.channels[0].extend(left.iter().copied().map(sanitize));
        }
    }

    /// It waits until most of what is kept can go, since the rest must then be moved.
    pub fn forget_before(&mut self, time: i64) {
        let count = time - self.start;
        if count < 2 * (self.end() - time) {
            return;
        }
        self.start += count;
        self.channels.iter_mut().for_each(|channel| drop(channel.drain(..count as usize)));
    }

    /// Each channel's `length` samples before `end`.
    fn before(&self, end: i64, length: usize) -> impl Iterator<Item = &[f32]> {
        let end = (end - self.start) as usize;
        self.channels.iter().map(move |channel| &channel[end - length..end])
    }

    pub fn is_silent_before(&self, end: i64, length: usize) -> bool {
        self.before(end, length).all(|samples| samples.iter().all(|&it| it == 0.0))
    }
}

/// Copies `frame` to `padded`, with the digital silence at either end replaced by the nearest sample
/// that sounds. Returns false, and copies nothing, if that would change nothing.
fn pad_edges(frame: &[f32], padded: &mut [f32]) -> bool {
    let sounds = |sample: &f32| *sample != 0.0;
    let edges = frame.iter().position(sounds).zip(frame.iter().rposition(sounds));
    let Some((first, last)) = edges.filter(|&it| it != (0, frame.len() - 1)) else { return false };
    padded.copy_from_slice(frame);
    padded[..first].fill(frame[first]);
    padded[last..].fill(frame[last]);
    true
}

/// The spectra of one window, frame by frame.
pub(crate) struct Spectra {
    pub stft: Stft,
    /// Mid and side. For mono, side stays zero.
    pub bins: [Vec<Bin>; 2],
    /// The frame that `bins` hold, until it is taken.
    time: Option<i64>,
    /// The rotation that has been applied to `bins`.
    rotation: Rotation,
}

impl Spectra {
    pub fn new(stft: Stft) -> Self {
        let bins = [(); 2].map(|()| vec![Bin::default(); stft.bins()]);
        Self { bins, stft, time: None, rotation: Rotation::default() }
    }

    fn analyse(&mut self, history: &History, time: i64) {
        for (channel, bins) in history.channels.iter().zip(&mut self.bins) {
            self.stft.analyse_at(channel, time - history.start, bins);
        }
        self.time = Some(time);
    }

    /// Analyses the frame again if it reaches into digital silence, with its edges padded. A DC
    /// offset then has no step where the sound starts or stops, so the features can remove it all.
    fn analyse_padded(&mut self, history: &History, time: i64, scratch: &mut [f32]) {
        let frames = history.before(time + self.stft.ahead() as i64, self.stft.size());
        for (frame, bins) in frames.zip(&mut self.bins) {
            if pad_edges(frame, scratch) {
                self.stft.analyse(scratch, bins);
                // The mask must apply to the input as it is.
                self.time = None;
            }
        }
    }

    fn rotate(&mut self, rotation: Rotation) {
        let [mid, side] = &mut self.bins;
        rotation.apply(mid, side);
        self.rotation = rotation;
    }

    pub fn forget(&mut self) {
        self.time = None;
    }

    /// Moves the frame to `other`, of the same window.
    pub fn give_to(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.bins, &mut other.bins);
        (other.time, other.rotation) = (self.time.take(), self.rotation);
    }

    /// Analyses and rotates a frame, or takes it from `cached`, of the same window, if it is there.
    pub fn take_or_analyse(
        &mut self,
        cached: &mut Self,
        history: &History,
        time: i64,
        rotation: Rotation,
    ) {
        if cached.time == Some(time) && cached.rotation == rotation {
            cached.give_to(self);
        } else {
            self.analyse(history, time);
            self.rotate(rotation);
        }
    }
}

/// Makes one of the network's inputs.
pub(crate) struct Analysis {
    pub window: Window,
    pub spectra: Spectra,
    /// Scratch buffers for the mono sum, and its silent side.
    summed: [Vec<Bin>; 2],
    /// A scratch buffer for one frame's samples, if its edges are padded.
    padded: Option<Vec<f32>>,
    features: Features,
    width: usize,
    /// Samples by which its frames lag behind the rows.
    delay: i64,
}

impl Analysis {
    /// For [`crate::contract::FEATURES`].
    pub fn of_input(contract: &Contract, timing: &Timing) -> Self {
        Self::new(contract, contract.window, timing, 0)
    }

    /// For [`crate::contract::MASK_FEATURES`].
    pub fn of_masked(contract: &Contract, timing: &Timing) -> Self {
        Self::new(contract, contract.mask_window(), timing, timing.look_ahead)
    }

    fn new(contract: &Contract, window: Window, timing: &Timing, delay: usize) -> Self {
        let stft = Stft::new(window, contract.hop_milliseconds, timing.rate);
        Self {
            window,
            features: contract.features(&stft),
            summed: [(); 2].map(|()| vec![Bin::default(); stft.bins()]),
            // Padding would change contract 1's results on ordinary songs.
            padded: (contract.version > 1).then(|| vec![0.0; stft.size()]),
            spectra: Spectra::new(stft),
            width: contract.frame_width(),
            delay: timing.time_of(delay as i64),
        }
    }

    pub fn reset(&mut self) {
        self.features.reset();
        self.spectra.forget();
    }

    /// Analyses the frame of the row at `time`, and returns its mid and side spectra.
    pub fn analyse(&mut self, history: &History, time: i64) -> &[Vec<Bin>; 2] {
        self.spectra.analyse(history, time - self.delay);
        if let Some(scratch) = &mut self.padded {
            self.spectra.analyse_padded(history, time - self.delay, scratch);
        }
        &self.spectra.bins
    }

    /// Appends the features of the frame that was analysed last.
    pub fn append(&mut self, hearing: Hearing, features: &mut Vec<f32>) {
        self.spectra.rotate(hearing.rotation());
        let start = features.len();
        features.resize(start + self.width, 0.0);
        let [mid, side] = match hearing {
            Hearing::Centred(_) => &self.spectra.bins,
            Hearing::Summed => {
                // With this gain the level stays as it was before the second track came in.
                let sums = self.summed[0].iter_mut().zip(&self.spectra.bins[0]);
                sums.for_each(|(sum, mid)| *sum = mid * SQRT_2);
                &self.summed
            }
        };
        self.features.extract(mid, side, &mut features[start..]);
    }
}
