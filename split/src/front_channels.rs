//! Runs the engine, which knows mono and stereo, on the front channels of any layout.

use descant_audio::Layout;
use descant_engine::{Error, Output, Settings};

use crate::networks::{Networks, Stream};
use crate::stem::Voices;

/// The share of the centre that left and right each get in a stereo downmix.
const CENTRE_GAIN: f32 = std::f32::consts::FRAC_1_SQRT_2;

/// The vocals of a file's channels, and one curve for them all.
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
        let widths =
            groups.iter().map(Vec::len).chain((groups.len() > 1 && settings.pitch).then_some(2));
        let streams = widths.map(|width| networks.begin(layout.rate, width, settings));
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
    /// all vocals count as lead.
    pub fn take_voices(&mut self) -> Voices {
        let length = self.outputs[0].vocals.first().map_or(0, Vec::len);
        let [vocals, lead] = [None, self.networks.lead].map(|index| {
            let mut channels = vec![vec![0.0; length]; self.channels];
            for (group, output) in self.groups.iter().zip(&self.outputs) {
                let stem = index.and_then(|it| output.more_stems.get(it)).unwrap_or(&output.vocals);
                group.iter().zip(stem).for_each(|(&channel, it)| channels[channel].clone_from(it));
            }
            channels
        });
        for output in &mut self.outputs {
            output.stems_mut().flatten().for_each(Vec::clear);
            output.events.clear();
        }
        Voices { vocals, lead }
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
