//! Runs the engine, which knows mono and stereo, on the channels of any layout.

use descant_audio::Layout;
use descant_engine::{Error, Output, Settings};

use crate::networks::Networks;
use crate::stem::Estimates;
use crate::stream::Stream;

/// The stems of a file's channels, and one curve for them all.
pub struct Channels<'a> {
    networks: &'a Networks,
    /// Each channel's gains in the downmix.
    gains: Vec<[f32; 2]>,
    /// The channels that each stream takes.
    groups: Vec<Vec<usize>>,
    /// One for each group and, if there are several, a last that hears their downmix, for the
    /// curve. Separating the groups apart keeps a voice that is only in one from opening the masks
    /// of the others.
    streams: Vec<Stream>,
    outputs: Vec<Output>,
}

impl<'a> Channels<'a> {
    pub fn new(networks: &'a Networks, layout: Layout, settings: Settings) -> Result<Self, Error> {
        let groups = layout.groups();
        let mut for_the_curve = settings;
        for_the_curve.instruments = false;
        let downmix = (groups.len() > 1 && settings.pitch).then_some((2, for_the_curve));
        let streams = groups.iter().map(|group| (group.len(), settings)).chain(downmix);
        let streams = streams.map(|(width, settings)| networks.begin(layout.rate, width, settings));
        let streams: Vec<_> = streams.collect::<Result<_, _>>()?;
        let outputs = vec![Output::default(); streams.len()];
        Ok(Self { networks, gains: layout.stereo_gains(), groups, streams, outputs })
    }

    pub fn process(&mut self, block: &[Vec<f32>]) -> Result<(), Error> {
        let mut streams = self.streams.iter_mut().zip(&mut self.outputs);
        for (group, (stream, output)) in self.groups.iter().zip(&mut streams) {
            let input: Vec<_> = group.iter().map(|&channel| &block[channel][..]).collect();
            stream.process(&input, output)?;
        }
        if let Some((stream, output)) = streams.next() {
            let [left, right] = [0, 1].map(|side| {
                let mut sum = vec![0.0; block[0].len()];
                for (channel, gains) in block.iter().zip(&self.gains) {
                    sum.iter_mut().zip(channel).for_each(|(sum, it)| *sum += gains[side] * it);
                }
                sum
            });
            stream.process(&[&left, &right], output)?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        let mut streams = self.streams.drain(..).zip(&mut self.outputs);
        streams.try_for_each(|(stream, output)| self.networks.finish(stream, output))
    }

    /// The samples that are ready, with zeros in the low-frequency channel. For a model without a lead stem,
    /// all vocals count as lead. Drums and bass are zeros unless the settings ask for them.
    pub fn take_estimates(&mut self) -> Estimates {
        let Output { vocals, instruments, .. } = &self.outputs[0];
        let length = instruments.first().unwrap_or(vocals).first().map_or(0, Vec::len);
        let mut estimates = [(); 4].map(|()| vec![vec![0.0; length]; self.gains.len()]);
        for (group, output) in self.groups.iter().zip(&self.outputs) {
            let lead = self.networks.lead.and_then(|index| output.more_stems.get(index));
            let voices = [&output.vocals, lead.unwrap_or(&output.vocals)];
            for (all, stem) in
                estimates.iter_mut().zip(voices.into_iter().chain(&output.instruments))
            {
                for (&channel, samples) in group.iter().zip(stem) {
                    all[channel].copy_from_slice(&samples[..length]);
                }
            }
        }
        for output in &mut self.outputs {
            let take = |samples: &mut Vec<f32>| drop(samples.drain(..length.min(samples.len())));
            output.stems_mut().flatten().for_each(take);
            output.instruments.iter_mut().flatten().for_each(take);
            output.events.clear();
        }
        estimates
    }

    /// The curve and the notes so far.
    pub fn score(&self) -> &Output {
        &self.outputs[self.outputs.len() - 1]
    }

    /// The curve and the notes.
    pub fn into_score(mut self) -> Output {
        self.outputs.pop().unwrap_or_default()
    }
}
