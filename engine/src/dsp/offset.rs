//! Finds a DC offset in successive mid and side spectra, and subtracts it.

use crate::dsp::stft::{Bin, Stft};

/// Above this many bins, the window's leakage of an offset is 80 dB down.
const BINS: usize = 256;
/// An offset keeps its sign for this many frames, which a kick drum does not.
const FRAMES: usize = 6;
/// An offset that begins suddenly has filled the window, and lasted, within this many frames.
pub(crate) const DETECTION_FRAMES: usize = 2 * FRAMES;

/// An offset counts in part from the first of these shares of a frame's power, and fully from the
/// second. `LARGE` leaves every ordinary song alone, as the models of contract 1 need.
pub(crate) const LARGE: [f32; 2] = [0.2, 0.3];
pub(crate) const AUDIBLE: [f32; 2] = [0.03, 0.05];

#[derive(Clone)]
pub(crate) struct Offset {
    /// The spectrum of an offset, scaled so that its DC bin is 1.
    spectrum: Vec<Bin>,
    /// Each channel's DC bin in the recent frames, newest first.
    recent: [[f32; FRAMES]; 2],
}

impl Offset {
    pub fn new(stft: &Stft) -> Self {
        let mut bins = vec![Bin::default(); stft.bins()];
        stft.clone().analyse(&vec![1.0; stft.size()], &mut bins);
        let spectrum = bins.iter().take(BINS).map(|bin| bin / bins[0].re).collect();
        Self { spectrum, recent: Default::default() }
    }

    pub fn reset(&mut self) {
        self.recent = Default::default();
    }

    /// Records a frame. Returns each channel's recent DC bin of least magnitude, or 0 if its sign
    /// has changed.
    pub fn lasting(&mut self, spectra: [&[Bin]; 2]) -> [f32; 2] {
        [0, 1].map(|channel| {
            let (recent, now) = (&mut self.recent[channel], spectra[channel][0].re);
            recent.rotate_right(1);
            recent[0] = now;
            let least = recent.iter().map(|value| value * now.signum()).fold(f32::MAX, f32::min);
            least.max(0.0) * now.signum()
        })
    }

    /// Subtracts the offset whose DC bin is `size`.
    pub fn subtract(&self, bins: &mut [Bin], size: f32) {
        bins.iter_mut().zip(&self.spectrum).for_each(|(bin, leak)| *bin -= leak * size);
    }
}

/// How far, from 0 to 1, a `lasting` offset counts in a frame of this `power`.
pub(crate) fn extent(lasting: [f32; 2], power: f32, [from, to]: [f32; 2]) -> f32 {
    let share = (lasting[0].powi(2) + lasting[1].powi(2)) / (power + 1e-30);
    ((share - from) / (to - from)).clamp(0.0, 1.0)
}
