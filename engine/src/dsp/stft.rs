//! Short-time spectra whose window and hop are fixed in milliseconds.
//!
//! Frame `t` is at sample `t * hop`. A bin has the same frequency, and a sinusoid the same
//! magnitude, at every sample rate, so nothing is ever resampled.

use std::f64::consts::PI;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// One bin of a spectrum.
pub type Bin = realfft::num_complex::Complex32;

/// How a window's weight is spread around its frame's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// An asymmetric window that falls within one hop: a long window's resolution, two hops' delay.
    LowDelay,
    /// A Hann window centred on the frame.
    Centred,
}

/// A window, independent of the sample rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// Its whole length; at least two hops.
    pub milliseconds: u32,
    /// Its shape.
    pub shape: Shape,
}

/// The forward and inverse transform of single frames, at one sample rate. Only `new` allocates.
#[derive(Clone)]
pub struct Stft {
    hop: usize,
    ahead: usize,
    analysis: Vec<f32>,
    /// The synthesis window. It covers the last `2 * ahead` samples of a frame.
    synthesis: Vec<f32>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    scratch: Vec<Bin>,
}

fn hann(position: usize, length: usize) -> f64 {
    0.5 - 0.5 * (2.0 * PI * position as f64 / length as f64).cos()
}

impl Stft {
    /// Rounds the hop to whole samples, and scales the window with it.
    pub fn new(window: Window, hop_milliseconds: u32, rate: f64) -> Self {
        let hop = ((rate * f64::from(hop_milliseconds) / 1000.0).round() as usize).max(1);
        let hops = (f64::from(window.milliseconds) / f64::from(hop_milliseconds)).max(2.0);
        let size = 2 * (hop as f64 * hops / 2.0).round() as usize;
        let (ahead, analysis, synthesis) = match window.shape {
            Shape::LowDelay => low_delay_windows(size, hop),
            Shape::Centred => centred_windows(size, hop),
        };
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            hop,
            ahead,
            analysis: analysis.iter().map(|w| (w / size as f64) as f32).collect(),
            synthesis: synthesis.iter().map(|&w| w as f32).collect(),
            forward,
            inverse,
            samples: vec![0.0; size],
            scratch: vec![Bin::default(); scratch],
        }
    }

    /// Samples from one frame to the next.
    pub fn hop(&self) -> usize {
        self.hop
    }

    /// Samples that one frame analyses.
    pub fn size(&self) -> usize {
        self.samples.len()
    }

    /// Bins in a spectrum.
    pub fn bins(&self) -> usize {
        self.size() / 2 + 1
    }

    /// Frame `t` analyses the `size` samples before sample `t * hop + ahead`, and its synthesis
    /// covers the `2 * ahead` samples before that same sample.
    pub fn ahead(&self) -> usize {
        self.ahead
    }

    /// The analysis window, of `size` samples, and the synthesis window, of `2 * ahead`.
    pub fn windows(&self) -> [&[f32]; 2] {
        [&self.analysis, &self.synthesis]
    }

    /// Windows a frame of `size` samples, and writes its spectrum.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn analyse(&mut self, frame: &[f32], spectrum: &mut [Bin]) {
        assert_eq!(frame.len(), self.size());
        for ((out, sample), weight) in self.samples.iter_mut().zip(frame).zip(&self.analysis) {
            *out = sample * weight;
        }
        self.transform(spectrum);
    }

    /// Analyses the frame at the sample `time` of `sound`, which has silence before and after it.
    pub fn analyse_at(&mut self, sound: &[f32], time: i64, spectrum: &mut [Bin]) {
        let start = time + self.ahead as i64 - self.size() as i64;
        let inside = sound.get(start as usize..).and_then(|rest| rest.get(..self.size()));
        if let Some(frame) = inside {
            return self.analyse(frame, spectrum);
        }
        for ((out, weight), index) in self.samples.iter_mut().zip(&self.analysis).zip(start..) {
            *out = sound.get(index as usize).map_or(0.0, |sample| sample * weight);
        }
        self.transform(spectrum);
    }

    /// Inverts `spectrum`, which it overwrites, and adds the frame to `2 * ahead` output samples.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn overlap_add(&mut self, spectrum: &mut [Bin], output: &mut [f32]) {
        assert_eq!((spectrum.len(), output.len()), (self.bins(), self.synthesis.len()));
        spectrum[0].im = 0.0;
        spectrum[self.bins() - 1].im = 0.0;
        self.inverse
            .process_with_scratch(spectrum, &mut self.samples, &mut self.scratch)
            .expect("lengths and edge bins were checked");
        let tail = &self.samples[self.size() - output.len()..];
        for ((out, sample), weight) in output.iter_mut().zip(tail).zip(&self.synthesis) {
            *out += sample * weight;
        }
    }

    /// The backward pass of [`Self::overlap_add`]: from a loss's gradient at the output samples to
    /// its gradient at the bins' real and imaginary parts.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn overlap_add_gradient(&mut self, output: &[f32], spectrum: &mut [Bin]) {
        assert_eq!(output.len(), self.synthesis.len());
        let start = self.size() - output.len();
        let (head, tail) = self.samples.split_at_mut(start);
        head.fill(0.0);
        // The factor 2 accounts for the conjugate bins, which DC and Nyquist do not have.
        for ((out, gradient), weight) in tail.iter_mut().zip(output).zip(&self.synthesis) {
            *out = 2.0 * gradient * weight;
        }
        self.transform(spectrum);
        spectrum[0] *= 0.5;
        spectrum[self.bins() - 1] *= 0.5;
    }

    fn transform(&mut self, spectrum: &mut [Bin]) {
        self.forward
            .process_with_scratch(&mut self.samples, spectrum, &mut self.scratch)
            .expect("a spectrum has `bins` bins");
    }
}

fn low_delay_windows(size: usize, hop: usize) -> (usize, Vec<f64>, Vec<f64>) {
    let (rise, start) = (size - hop, size - 2 * hop);
    let analysis: Vec<f64> = (0..size)
        .map(|i| if i < rise { hann(i, 2 * rise) } else { hann(i - start, 2 * hop) }.sqrt())
        .collect();
    let synthesis = (0..2 * hop).map(|i| hann(i, 2 * hop) / analysis[start + i].max(1e-12));
    let synthesis = synthesis.collect();
    (hop, analysis, synthesis)
}

fn centred_windows(size: usize, hop: usize) -> (usize, Vec<f64>, Vec<f64>) {
    let analysis: Vec<f64> = (0..size).map(|i| hann(i, size)).collect();
    let overlap = |i: usize| analysis[i % hop..].iter().step_by(hop).map(|w| w * w).sum::<f64>();
    let synthesis = (0..size).map(|i| analysis[i] / overlap(i)).collect();
    (size / 2, analysis, synthesis)
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOWS: [Window; 3] = [
        Window { milliseconds: 80, shape: Shape::LowDelay },
        Window { milliseconds: 80, shape: Shape::Centred },
        Window { milliseconds: 128, shape: Shape::Centred },
    ];

    fn chirp(length: usize) -> Vec<f32> {
        (0..length).map(|i| ((i * i) as f64 * 1e-3).sin() as f32).collect()
    }

    #[test]
    fn untouched_spectra_give_the_input_back() {
        for window in WINDOWS {
            for rate in [8000.0, 11025.0, 44100.0] {
                let mut stft = Stft::new(window, 20, rate);
                let (size, support) = (stft.size(), 2 * stft.ahead());
                let input = chirp(5 * size);
                let mut output = vec![0.0; input.len()];
                let mut spectrum = vec![Bin::default(); stft.bins()];
                for end in (size..input.len()).step_by(stft.hop()) {
                    stft.analyse(&input[end - size..end], &mut spectrum);
                    stft.overlap_add(&mut spectrum, &mut output[end - support..end]);
                }
                for i in size..3 * size {
                    assert!((input[i] - output[i]).abs() < 1e-4, "{window:?} at {rate} Hz");
                }
            }
        }
    }

    #[test]
    fn a_tone_has_the_same_bin_and_height_at_every_rate() {
        let heights = [8000.0, 44100.0, 192_000.0].map(|rate| {
            let mut stft = Stft::new(WINDOWS[1], 20, rate);
            let phase = |i| 2.0 * PI * 1000.0 * i as f64 / rate;
            let tone: Vec<f32> = (0..stft.size()).map(|i| phase(i).sin() as f32).collect();
            let mut spectrum = vec![Bin::default(); stft.bins()];
            stft.analyse(&tone, &mut spectrum);
            spectrum[80].norm()
        });
        assert!(heights.iter().all(|height| (height - 0.25).abs() < 1e-4), "{heights:?}");
    }

    #[test]
    fn the_gradient_is_the_transpose_of_the_synthesis() {
        for window in WINDOWS {
            let mut stft = Stft::new(window, 20, 8000.0);
            let bins = (0..stft.bins()).map(|k| Bin::from_polar(1.0, (k * k) as f32));
            let spectrum: Vec<Bin> = bins.collect();
            let at_output = chirp(2 * stft.ahead());
            let mut output = vec![0.0; at_output.len()];
            stft.overlap_add(&mut spectrum.clone(), &mut output);
            let mut gradient = spectrum.clone();
            stft.overlap_add_gradient(&at_output, &mut gradient);
            let in_time: f32 = output.iter().zip(&at_output).map(|(a, b)| a * b).sum();
            let in_bins: f32 = spectrum.iter().zip(&gradient).map(|(a, b)| (a * b.conj()).re).sum();
            assert!((in_time - in_bins).abs() < 0.01, "{in_time} against {in_bins}");
        }
    }
}
