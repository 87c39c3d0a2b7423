//! Audio in memory, and how to compare it.

use std::ops::Range;
use std::path::Path;

use descant_audio::{Reader, wav};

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

    /// Reads a file.
    pub fn read(path: &Path) -> Self {
        let mut reader = Reader::open(path).expect("an audio file");
        let mut channels = vec![Vec::new(); reader.layout().channels];
        while reader.read_packet(Some(&mut channels)).expect("its samples") {}
        assert!(!reader.is_damaged(), "{:?}", reader.warnings());
        Self { rate: reader.layout().rate.into(), channels }
    }

    /// Writes a WAV file of floats.
    pub fn write(&self, path: &Path) {
        wav::write(path, self.rate as u32, &self.channels).expect("a new file");
    }
}
