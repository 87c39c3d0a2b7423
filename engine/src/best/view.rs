//! One way of showing a song to a streaming model.

use std::ops::Range;

use crate::{Error, Network, Output, RATES, Separator, Settings};

/// A stem's channels.
pub(super) type Channels = Vec<Vec<f32>>;

/// A model that runs backwards hears this much before the stretch that it is asked about.
pub(super) const RUN_UP_SECONDS: f64 = 2.0;
/// The backward runs over two neighbouring stretches fade into each other for this long.
const FADE_SECONDS: f64 = 0.05;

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
    pub backwards: bool,
}

/// The input from the start of one stretch on. What follows the stretch is there for run-ups.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    pub input: &'a [Vec<f32>],
    pub length: usize,
    pub is_last: bool,
}

/// A view at work on one song.
pub(super) struct Player {
    view: View,
    separator: Separator,
    /// The song's channels that it plays.
    pub channels: Range<usize>,
    fade: usize,
    /// What the last backward run gave for the start of the next stretch.
    overlap: Vec<Channels>,
    /// For each stem, the samples that have not been taken yet.
    pub stems: Vec<Channels>,
}

impl Player {
    pub fn new(view: View, network: Network, rate: f64, channels: usize) -> Result<Self, Error> {
        let channels = match view.source {
            Source::Both => 0..channels,
            Source::Left => 0..1,
            Source::Right => 1..2,
        };
        let stems = vec![vec![Vec::new(); channels.len()]; 1 + network.contract().more_stems.len()];
        let told = (rate * view.speed).clamp(*RATES.start(), *RATES.end());
        Ok(Self {
            view,
            separator: Separator::from_network(network, told, channels.len())?,
            channels,
            fade: (FADE_SECONDS * rate) as usize,
            overlap: stems.clone(),
            stems,
        })
    }

    pub fn set(&mut self, settings: Settings) {
        self.separator.set(Settings { harmony: false, ..settings });
    }

    pub fn into_network(self) -> Network {
        self.separator.into_network()
    }

    /// Appends to [`Self::stems`]. After the last stretch, they are as long as the song.
    pub fn play(&mut self, stretch: Stretch<'_>) -> Result<(), Error> {
        let (input, mut output) = (&stretch.input[self.channels.clone()], Output::default());
        if self.view.backwards {
            let reversed =
                Vec::from_iter(input.iter().map(|it| Vec::from_iter(it.iter().rev().copied())));
            self.separator
                .process(&Vec::from_iter(reversed.iter().map(Vec::as_slice)), &mut output)?;
        } else {
            let slices = Vec::from_iter(input.iter().map(|it| &it[..stretch.length]));
            self.separator.process(&slices, &mut output)?;
        }
        if self.view.backwards || stretch.is_last {
            self.separator.finish(&mut output)?;
        }
        let kept = self.stems.iter_mut().flatten().zip(self.overlap.iter_mut().flatten());
        for (samples, (kept, overlap)) in output.stems_mut().flatten().zip(kept) {
            if self.view.backwards {
                samples.reverse();
                for (index, (sample, before)) in samples.iter_mut().zip(&*overlap).enumerate() {
                    *sample = before + (*sample - before) * index as f32 / self.fade as f32;
                }
                *overlap = samples.drain(stretch.length..).take(self.fade).collect();
            }
            kept.append(samples);
        }
        Ok(())
    }
}
