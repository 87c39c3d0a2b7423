//! A second model, which parts the accompaniment into instruments.
//!
//! It takes each frame's spectra as the first model's mask leaves them, before they become samples,
//! so it adds no latency.

use crate::dsp::features::Features;
use crate::dsp::stereo::Rotation;
use crate::dsp::stft::{Bin, Stft};
use crate::inference::stages::Handover;
use crate::model::contract::{Contract, MASK_FEATURES};
use crate::model::timing::Timing;
use crate::separator::masking::Masking;
use crate::separator::shaping::Shaping;
use crate::{Error, Heads, Network, Settings};

/// After this many frames of digital silence, the network is skipped until the input sounds again.
const IDLE_FRAMES: usize = 60;

pub(crate) struct Instruments {
    pub network: Network,
    pub masking: Masking,
    /// The accompaniment's mid and side in the present frame. For mono, side stays zero.
    spectra: [Vec<Bin>; 2],
    extractor: Features,
    handover: Handover,
    heads: Heads,
    shaping: Shaping,
    silent_frames: usize,
    is_running: bool,
}

/// Whether a model of contract `second` can work in the frames of one of contract `first`.
pub(crate) fn fits(first: &Contract, second: &Contract) -> bool {
    let framing = |it: &Contract| (it.hop_milliseconds, it.window.milliseconds);
    framing(first) == framing(second) && second.look_ahead == 0 && second.frames_per_call == 0
}

impl Instruments {
    /// `stft` is the one whose spectra the first model masks.
    pub fn new(network: Network, stft: &Stft, timing: &Timing, channels: usize) -> Self {
        let contract = network.contract();
        Self {
            masking: Masking::new(contract, stft.clone(), channels),
            spectra: [(); 2].map(|()| vec![Bin::default(); stft.bins()]),
            extractor: contract.features(stft),
            handover: Handover::default(),
            heads: Heads::default(),
            shaping: Shaping::new(contract, timing),
            silent_frames: IDLE_FRAMES,
            is_running: false,
            network,
        }
    }

    pub fn reset(&mut self) {
        (self.silent_frames, self.is_running) = (IDLE_FRAMES, false);
        self.masking.reset();
    }

    /// Begins a frame, and returns the buffers for its spectra if the network is to run on it.
    pub fn begin(&mut self, is_wanted: bool, is_silent: bool) -> Option<&mut [Vec<Bin>; 2]> {
        self.silent_frames = if is_silent { self.silent_frames.saturating_add(1) } else { 0 };
        let must_run = is_wanted && self.silent_frames < IDLE_FRAMES;
        if must_run && !self.is_running {
            self.network.reset();
            self.extractor.reset();
            self.shaping.reset();
        }
        self.is_running = must_run;
        must_run.then_some(&mut self.spectra)
    }

    /// Masks and overlap-adds that frame. The synthesis window fades the stems in and out.
    pub fn add(&mut self, rotation: Rotation) -> Result<(), Error> {
        if !self.is_running {
            return Ok(());
        }
        let features = &mut self.handover.features;
        features[0].resize(self.network.contract().frame_width(), 0.0);
        self.extractor.extract(&self.spectra[0], &self.spectra[1], &mut features[0]);
        if self.network.takes(MASK_FEATURES) {
            features[1] = features[0].clone();
        }
        let (mut early, mut late) = self.network.stages();
        self.heads.clear();
        early.run(&mut self.handover);
        late.run(&mut self.handover, &mut self.heads)?;
        let masks = self.shaping.shape(&self.heads.row(0), &Settings::default(), 0.0);
        self.masking.apply(&self.spectra, masks, usize::MAX);
        self.masking.overlap_add(rotation, usize::MAX);
        Ok(())
    }
}
