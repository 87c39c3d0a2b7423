//! Finds the pitch candidates of one frame by autocorrelation.

use crate::RATE;
use crate::dsp::filter::Fft;
use crate::dsp::{dot, pitch_of};

const SEARCH_RATE: f32 = (RATE / 2) as f32;
pub const WINDOW: usize = 768;
const FFT_SIZE: usize = 1152;
/// In samples at `SEARCH_RATE`: from 1450 Hz down to 57 Hz.
const LAGS: std::ops::Range<usize> = 11..280;
const CANDIDATES: usize = 7;
/// Relative to the power of the strongest partial.
const MIN_FUNDAMENTAL_POWER: f32 = 0.002;

/// A pitch of 0 stands for unvoiced.
#[derive(Clone, Copy, Default)]
pub struct Candidate {
    pub pitch: f32,
    pub periodicity: f32,
    /// Whether the spectrum has a partial at this pitch. A chord's common period has none.
    pub has_fundamental: bool,
    pub cost: f32,
}

/// The normalised correlation of two windows, `lag` apart, around the middle of `segment`.
fn periodicity(segment: &[f32], lag: usize, length: usize) -> f32 {
    let start = (segment.len() - lag - length) / 2;
    let (early, late) = (&segment[start..][..length], &segment[start + lag..][..length]);
    2.0 * dot(early, late) / (dot(early, early) + dot(late, late) + 1e-12)
}

/// Hill-climbs from `lag` to the nearest peak of periodicity, measured over a few periods only.
fn refine(segment: &[f32], mut lag: usize) -> Candidate {
    let length = (2 * lag).clamp(288, 400) / lag * lag;
    let mut around = [lag - 1, lag, lag + 1].map(|lag| periodicity(segment, lag, length));
    for _ in 0..4 {
        if around[0] > around[1].max(around[2]) {
            lag -= 1;
            around = [periodicity(segment, lag - 1, length), around[0], around[1]];
        } else if around[2] > around[1] {
            lag += 1;
            around = [around[1], around[2], periodicity(segment, lag + 1, length)];
        }
    }
    let [before, at, after] = around;
    let offset = (0.5 * (after - before) / (2.0 * at - before - after).max(1e-9)).clamp(-0.5, 0.5);
    let periodicity = (at + 0.25 * (after - before) * offset).min(1.0);
    let pitch = pitch_of(SEARCH_RATE / (lag as f32 + offset));
    Candidate { pitch, periodicity, ..Candidate::default() }
}

pub struct Searcher {
    fft: Fft,
    window: Vec<f32>,
    /// The reciprocal of the window's autocorrelation, for each lag.
    correction: Vec<f32>,
}

impl Searcher {
    pub fn new() -> Self {
        let hann = |i| (std::f32::consts::PI * (i as f32 + 0.5) / WINDOW as f32).sin().powi(2);
        let window: Vec<f32> = (0..WINDOW).map(hann).collect();
        let inverse = |lag: usize| 1.0 / dot(&window[lag..], &window[..WINDOW - lag]);
        Self { fft: Fft::new(FFT_SIZE), correction: (0..=LAGS.end).map(inverse).collect(), window }
    }

    pub fn candidates(&mut self, segment: &[f32; WINDOW]) -> Vec<Candidate> {
        let mut block = [0.0; FFT_SIZE];
        block.iter_mut().zip(segment).zip(&self.window).for_each(|((to, x), w)| *to = x * w);
        let spectrum = self.fft.forward(&mut block);
        spectrum.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
        let powers: Vec<f32> = spectrum.iter().map(|bin| bin.re).collect();
        let min_power = MIN_FUNDAMENTAL_POWER * powers.iter().fold(0.0, |a: f32, &b| a.max(b));
        self.fft.inverse(&mut block);
        block.iter_mut().zip(&self.correction).for_each(|(value, gain)| *value *= gain);
        let is_peak =
            |&lag: &usize| block[lag] > block[lag - 1].max(block[lag + 1]).max(0.2 * block[0]);
        let score = |lag: usize| block[lag] / block[0] - 0.08 * (lag as f32).log2();
        let mut peaks: Vec<_> = LAGS.filter(is_peak).map(|lag| (lag, score(lag))).collect();
        peaks.sort_by(|a, b| b.1.total_cmp(&a.1));
        let candidate = |&(lag, _): &(usize, f32)| Candidate {
            has_fundamental: powers[(FFT_SIZE + lag / 2) / lag] > min_power,
            ..refine(segment, lag)
        };
        peaks.iter().take(CANDIDATES).map(candidate).collect()
    }
}
