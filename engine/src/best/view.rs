//! A view is one augmentation of a song for `Best`: a choice of channels and a transposition.

use std::ops::Range;

use crate::{Error, Network, Output, RATES, Separator, Settings};

/// Which of a stereo song's channels a view uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    Both,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    pub source: Source,
    /// Multiplies the sample rate given to the separator, which transposes without resampling.
    pub speed: f64,
}

/// Separates one view of a song.
pub(super) struct Pass {
    separator: Separator,
    /// The indices of the song's channels that this view uses.
    pub channels: Range<usize>,
    /// The latest results. `Best` moves the stems' samples out of it.
    pub output: Output,
}

impl Pass {
    pub fn new(view: View, network: Network, rate: f64, channels: usize) -> Result<Self, Error> {
        let channels = match view.source {
            Source::Both => 0..channels,
            Source::Left => 0..1,
            Source::Right => 1..2,
        };
        let scaled_rate = (rate * view.speed).clamp(*RATES.start(), *RATES.end());
        let separator = Separator::from_network(network, scaled_rate, channels.len())?;
        Ok(Self { separator, channels, output: Output::default() })
    }

    pub fn set(&mut self, settings: Settings) {
        self.separator.set(Settings { pitch: false, ..settings });
    }

    pub fn into_network(self) -> Network {
        self.separator.into_network()
    }

    pub fn read_ahead(&mut self, start: &[&[f32]]) -> Result<(), Error> {
        self.separator.read_ahead(&start[self.channels.clone()])
    }

    /// Separates the song's next samples. The results replace those of the previous call.
    pub fn run_chunk(&mut self, input: &[Vec<f32>], is_last: bool) -> Result<(), Error> {
        self.output.clear();
        let slices = Vec::from_iter(input[self.channels.clone()].iter().map(Vec::as_slice));
        self.separator.process(&slices, &mut self.output)?;
        if is_last { self.separator.finish(&mut self.output) } else { Ok(()) }
    }
}
