//! Runs the engine, which knows mono and stereo, on the front channels of any layout.

use descant_audio::Layout;
use descant_engine::{Error, Output, Settings};

use crate::networks::Networks;
use crate::stem::Estimates;
use crate::stream::Stream;

/// The share of the centre that left and right each get in a stereo downmix.
const CENTRE_GAIN: f32 = std::f32::consts::FRAC_1_SQRT_2;

/// The stems of a file's channels, and one curve for them all.
pub struct FrontChannels<'a> {
    networks: &'a Networks,
    channels: usize,
    /// The channels that each stream takes.
    groups: Vec<Vec<usize>>,
    /// One for each group and, if there are two groups, a last that hears their downmix, for the
    /// curve. Separating the centre alone keeps a voice that is only there from opening the masks
    /// of left and right.
    streams: Vec<Stream>,
    outputs: Vec<Output>,
}

impl<'a> FrontChannels<'a> {
    pub fn new(networks: &'a Networks, layout: Layout, settings: Settings) -> Result<Self, Error> {
        let groups = layout.front_channels();
        let mut for_the_curve = settings;
        for_the_curve.instruments = false;
        let downmix = (groups.len() > 1 && settings.pitch).then_some((2, for_the_curve));
        let streams = groups.iter().map(|group| (group.len(), settings)).chain(downmix);
        let streams = streams.map(|(width, settings)| networks.begin(layout.rate, width, settings));
        let streams: Vec<_> = streams.collect::<Result<_, _>>()?;
        let outputs = vec![Output::default(); streams.len()];
        Ok(Self { networks, channels: layout.channels, groups, streams, outputs })
    }

    pub fn process(&mut self, block: &[Vec<f32>]) -> Result<(), Error> {
        let mut streams = self.streams.iter_mut().zip(&mut self.outputs);
        for (group, (stream, output)) in self.groups.iter().zip(&mut streams) {
            let input: Vec<_> = group.iter().map(|&channel| &block[channel][..]).collect();
            stream.process(&input, output)?;
        }
        if let ([sides, centre], Some((stream, output))) = (&self.groups[..], streams.next()) {
            let [left, right] = [sides[0], sides[1]].map(|side| -> Vec<f32> {
                let pairs = block[side].iter().zip(&block[centre[0]]);
                pairs.map(|(side, centre)| side + CENTRE_GAIN * centre).collect()
            });
            stream.process(&[&left, &right], output)?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        let mut streams = self.streams.drain(..).zip(&mut self.outputs);
        streams.try_for_each(|(stream, output)| self.networks.finish(stream, output))
    }

    /// The samples that are ready, with zeros in the rear channels. For a model without a lead stem,
    /// all vocals count as lead. Drums and bass are zeros unless the settings ask for them.
    pub fn take_estimates(&mut self) -> Estimates {
        let Output { vocals, instruments, .. } = &self.outputs[0];
        let length = instruments.first().unwrap_or(vocals).first().map_or(0, Vec::len);
        let mut estimates = [(); 4].map(|()| vec![vec![0.0; length]; self.channels]);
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
