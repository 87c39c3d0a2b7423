//! Audio in memory, and how to compare it.

use std::ops::Range;
use std::path::Path;

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

/// Channels of equal length.
#[derive(Clone, PartialEq)]
pub struct Audio {
    /// In Hz.
    pub rate: f64,
    /// The samples.
    pub channels: Vec<Vec<f32>>,
}

impl Audio {
    /// From a function of the channel and the time in seconds.
    pub fn from_fn(
        rate: f64,
        channels: usize,
        seconds: f64,
        mut at: impl FnMut(usize, f64) -> f64,
    ) -> Self {
        let length = (rate * seconds).round() as usize;
        let channel =
            |side| (0..length).map(|index| at(side, index as f64 / rate) as f32).collect();
        Self { rate, channels: (0..channels).map(channel).collect() }
    }

    /// Samples in a channel.
    pub fn length(&self) -> usize {
        self.channels[0].len()
    }

    /// The sample at a time in seconds.
    pub fn at(&self, seconds: f64) -> usize {
        (seconds * self.rate).round() as usize
    }

    fn map(&self, change: impl Fn(&[f32]) -> Vec<f32>) -> Self {
        Self { rate: self.rate, channels: self.channels.iter().map(|side| change(side)).collect() }
    }

    /// These samples.
    pub fn cut(&self, samples: Range<usize>) -> Self {
        self.map(|side| side[samples.clone()].to_vec())
    }

    /// These seconds.
    pub fn during(&self, seconds: Range<f64>) -> Self {
        self.cut(self.at(seconds.start)..self.at(seconds.end))
    }

    /// With silence after it.
    pub fn padded(&self, samples: usize) -> Self {
        self.map(|side| [side, &vec![0.0; samples]].concat())
    }

    /// With `next` after it.
    pub fn then(mut self, next: &Self) -> Self {
        self.channels.iter_mut().zip(&next.channels).for_each(|(side, more)| side.extend(more));
        self
    }

    fn samples(&self) -> impl Iterator<Item = f32> {
        self.channels.iter().flatten().copied()
    }

    /// The largest magnitude; infinite if a sample is not a number.
    pub fn peak(&self) -> f32 {
        self.samples().map(|x| if x.is_nan() { f32::INFINITY } else { x.abs() }).fold(0.0, f32::max)
    }

    /// The sharpest corner in the wave. A click has a far sharper one than a low tone.
    pub fn sharpest_corner(&self) -> f32 {
        self.map(|side| side.windows(3).map(|w| w[0] - 2.0 * w[1] + w[2]).collect()).peak()
    }

    /// The power of the difference from `reference`, in dB of the reference's.
    pub fn error_db(&self, reference: &Self) -> f64 {
        let shape = |audio: &Self| (audio.channels.len(), audio.length());
        assert_eq!(shape(self), shape(reference));
        let power: f64 = reference.samples().map(|x| f64::from(x).powi(2)).sum();
        assert!(power > 0.0, "the reference is silent");
        let errors = self.samples().zip(reference.samples()).map(|(a, b)| f64::from(a - b).powi(2));
        10.0 * (errors.sum::<f64>() / power).log10()
    }

    /// Fails unless it equals `reference` to -60 dB.
    #[track_caller]
    pub fn assert_like(&self, reference: &Self, what: impl std::fmt::Display) {
        let error = self.error_db(reference);
        println!("{what}: {error:.1} dB");
        assert!(error < -60.0, "{what}: the difference is {error:.1} dB");
    }

    /// Reads a WAV file of floats.
    pub fn read(path: &Path) -> Self {
        let mut reader = WavReader::open(path).expect("a WAV file");
        let (rate, count) = (reader.spec().sample_rate.into(), reader.spec().channels.into());
        let samples: Vec<f32> = reader.samples().collect::<Result<_, _>>().expect("floats");
        let channel = |side| samples.iter().skip(side).step_by(count).copied().collect();
        Self { rate, channels: (0..count).map(channel).collect() }
    }

    /// Writes a WAV file of floats.
    pub fn write(&self, path: &Path) {
        let spec = WavSpec {
            channels: self.channels.len() as u16,
            sample_rate: self.rate as u32,
            bits_per_sample: 32,
            sample_format: SampleFormat::Float,
        };
        let mut writer = WavWriter::create(path, spec).expect("a new file");
        let frames =
            (0..self.length()).flat_map(|at| self.channels.iter().map(move |side| side[at]));
        frames.for_each(|sample| writer.write_sample(sample).expect("room for it"));
        writer.finalize().expect("room for it");
    }
}
