//! One way of showing a song to a streaming model.

use std::ops::Range;

use crate::{Error, Network, Output, RATES, Separator, Settings};

/// Which of a stereo song's channels a view plays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    Both,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    pub source: Source,
    /// The model is told this multiple of the sample rate, which transposes the song for free.
    pub speed: f64,
}

/// A view at work on one song.
pub(super) struct Player {
    separator: Separator,
    /// The song's channels that it plays.
    pub channels: Range<usize>,
    /// Its stems are the samples that have not been taken yet.
    pub output: Output,
}

impl Player {
    pub fn new(view: View, network: Network, rate: f64, channels: usize) -> Result<Self, Error> {
        let channels = match view.source {
            Source::Both => 0..channels,
            Source::Left => 0..1,
            Source::Right => 1..2,
        };
        let told = (rate * view.speed).clamp(*RATES.start(), *RATES.end());
        let separator = Separator::from_network(network, told, channels.len())?;
        Ok(Self { separator, channels, output: Output::default() })
    }

    pub fn set(&mut self, settings: Settings) {
        self.separator.set(Settings { harmony: false, ..settings });
    }

    pub fn into_network(self) -> Network {
        self.separator.into_network()
    }

    /// Plays the song's next samples, in place of the results of the call before.
    pub fn play(&mut self, input: &[Vec<f32>], is_last: bool) -> Result<(), Error> {
        self.output.clear();
        let slices = Vec::from_iter(input[self.channels.clone()].iter().map(Vec::as_slice));
        self.separator.process(&slices, &mut self.output)?;
        if is_last { self.separator.finish(&mut self.output) } else { Ok(()) }
    }
}
