//! Runs the engine, which knows mono and stereo, on the front channels of any layout.

use std::sync::{Mutex, PoisonError};

use descant_engine::{Error, Model, Network, Output, Provider, Separator, Settings, contract};

use crate::read::Layout;

/// The share of the centre that left and right each get in a stereo downmix.
const CENTRE_GAIN: f32 = std::f32::consts::FRAC_1_SQRT_2;

/// Sessions, kept from one song to the next.
pub struct Networks {
    model: Model,
    /// The one that is really in use.
    pub provider: Provider,
    pub has_note_heads: bool,
    fallback: Option<String>,
    threads: usize,
    idle: Mutex<Vec<Network>>,
}

impl Networks {
    pub fn new(model: &Model, provider: Provider, threads: usize) -> Result<Self, Error> {
        // A streaming model's calls are too small to share among threads.
        let threads = if model.contract().frames_per_call > 0 { threads.min(64) } else { 1 };
        let first = Network::with_threads(model, provider, threads)?;
        Ok(Self {
            model: model.clone(),
            provider: first.provider(),
            has_note_heads: first.has(contract::NOTES),
            fallback: first.fallback_reason().map(String::from),
            threads,
            idle: Mutex::new(vec![first]),
        })
    }

    pub fn describe(&self) -> String {
        let why = self.fallback.as_ref().map_or(String::new(), |why| format!(" (no CUDA: {why})"));
        format!("{}, on {}{why}", self.model.contract().name, self.provider)
    }

    fn separator(
        &self,
        rate: u32,
        channels: usize,
        settings: Settings,
    ) -> Result<Separator, Error> {
        let idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let new = || Network::with_threads(&self.model, self.provider, self.threads);
        let mut separator =
            Separator::from_network(idle.map_or_else(new, Ok)?, rate.into(), channels)?;
        separator.set(settings);
        Ok(separator)
    }
}

/// The vocals of a file's channels, and one curve for them all.
pub struct Fronts {
    /// The channels that each separator takes.
    groups: Vec<Vec<usize>>,
    /// One for each group and, if there are two groups, a last that hears their downmix, for the
    /// curve. Separating the centre alone keeps a voice that is only there from opening the masks
    /// of left and right.
    streams: Vec<(Separator, Output)>,
}

impl Fronts {
    pub fn new(networks: &Networks, layout: Layout, settings: Settings) -> Result<Self, Error> {
        let groups = layout.fronts();
        let widths = groups.iter().map(Vec::len).chain((groups.len() > 1).then_some(2));
        let stream =
            |width| Ok((networks.separator(layout.rate, width, settings)?, Output::default()));
        Ok(Self { streams: widths.map(stream).collect::<Result<_, Error>>()?, groups })
    }

    pub fn process(&mut self, block: &[Vec<f32>]) -> Result<(), Error> {
        for (group, (separator, output)) in self.groups.iter().zip(&mut self.streams) {
            let input: Vec<_> = group.iter().map(|&channel| &block[channel][..]).collect();
            separator.process(&input, output)?;
        }
        if let ([sides, centre], [_, _, (separator, output)]) =
            (&self.groups[..], &mut self.streams[..])
        {
            let [left, right] = [sides[0], sides[1]].map(|side| -> Vec<f32> {
                block[side]
                    .iter()
                    .zip(&block[centre[0]])
                    .map(|(s, c)| s + CENTRE_GAIN * c)
                    .collect()
            });
            separator.process(&[&left, &right], output)?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        self.streams.iter_mut().try_for_each(|(separator, output)| separator.finish(output))
    }

    /// Replaces each channel of `vocals` with the samples that are ready: zeros behind the front.
    pub fn take_vocals(&mut self, vocals: &mut [Vec<f32>]) {
        let length = self.streams[0].1.vocals.first().map_or(0, Vec::len);
        vocals.iter_mut().for_each(Vec::clear);
        for (group, (_, output)) in self.groups.iter().zip(&mut self.streams) {
            for (&channel, samples) in group.iter().zip(&mut output.vocals) {
                std::mem::swap(&mut vocals[channel], samples);
            }
        }
        vocals.iter_mut().for_each(|channel| channel.resize(length, 0.0));
        for (_, output) in &mut self.streams {
            output.vocals.iter_mut().for_each(Vec::clear);
            output.events.clear();
        }
    }

    /// Returns the curve and the notes, and gives the sessions back.
    pub fn into_score(self, networks: &Networks) -> Output {
        let (mut idle, mut score) =
            (networks.idle.lock().unwrap_or_else(PoisonError::into_inner), None);
        for (separator, output) in self.streams {
            idle.push(separator.into_network());
            score = Some(output);
        }
        score.unwrap_or_default()
    }
}
