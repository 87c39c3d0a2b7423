//! The engine at work on one mono or stereo stream.

use descant_engine::{Best, Error, Network, Output, READ_AHEAD_SECONDS, Separator, sanitize};

pub enum Vocals {
    Plain(Box<Separator>),
    Best(Box<Best>),
}

/// Parts the accompaniment once it is samples. That serves Best, and a vocal model whose frames
/// the instruments' model cannot share.
pub struct SecondPass {
    separator: Separator,
    /// The input whose vocals have not come yet.
    waiting: Vec<Vec<f32>>,
}

impl SecondPass {
    pub fn new(separator: Separator, channels: usize) -> Self {
        Self { separator, waiting: vec![Vec::new(); channels] }
    }

    /// Takes the vocals of `output` from the sample `from` on, and appends to its instruments.
    fn run(&mut self, output: &mut Output, from: usize, is_last: bool) -> Result<(), Error> {
        let without_vocals = |(waiting, vocals): (&mut Vec<f32>, &Vec<f32>)| -> Vec<f32> {
            let pairs = waiting.drain(..vocals.len() - from).zip(&vocals[from..]);
            pairs.map(|(input, vocal)| sanitize(input) - vocal).collect()
        };
        let rest: Vec<_> =
            self.waiting.iter_mut().zip(&output.vocals).map(without_vocals).collect();
        let mut parted = Output::default();
        self.separator.process(&Vec::from_iter(rest.iter().map(Vec::as_slice)), &mut parted)?;
        if is_last {
            self.separator.finish(&mut parted)?;
        }
        output.instruments.resize(1 + parted.more_stems.len(), vec![Vec::new(); rest.len()]);
        for (all, new) in output.instruments.iter_mut().flatten().zip(parted.stems_mut().flatten())
        {
            all.append(new);
        }
        Ok(())
    }
}

pub struct Stream {
    vocals: Vocals,
    second_pass: Option<SecondPass>,
    /// The file's start, which is held back until the engine has read ahead in it.
    start: Option<Vec<Vec<f32>>>,
    start_length: usize,
}

fn length(output: &Output) -> usize {
    output.vocals.first().map_or(0, Vec::len)
}

impl Stream {
    pub fn new(
        vocals: Vocals,
        second_pass: Option<SecondPass>,
        rate: u32,
        channels: usize,
    ) -> Self {
        let start_length = (READ_AHEAD_SECONDS * f64::from(rate)) as usize;
        Self { vocals, second_pass, start: Some(vec![Vec::new(); channels]), start_length }
    }

    pub fn process(&mut self, input: &[&[f32]], output: &mut Output) -> Result<(), Error> {
        let Some(start) = &mut self.start else { return self.separate(input, output) };
        start.iter_mut().zip(input).for_each(|(held, new)| held.extend(*new));
        if start[0].len() >= self.start_length { self.release_start(output) } else { Ok(()) }
    }

    fn release_start(&mut self, output: &mut Output) -> Result<(), Error> {
        let Some(start) = self.start.take() else { return Ok(()) };
        let start = Vec::from_iter(start.iter().map(Vec::as_slice));
        match &mut self.vocals {
            Vocals::Plain(separator) => separator.read_ahead(&start)?,
            Vocals::Best(best) => best.read_ahead(&start)?,
        }
        self.separate(&start, output)
    }

    fn separate(&mut self, input: &[&[f32]], output: &mut Output) -> Result<(), Error> {
        let before = length(output);
        match &mut self.vocals {
            Vocals::Plain(separator) => separator.process(input, output)?,
            Vocals::Best(best) => best.process(input, output)?,
        }
        let Some(pass) = &mut self.second_pass else { return Ok(()) };
        pass.waiting.iter_mut().zip(input).for_each(|(waiting, new)| waiting.extend(*new));
        pass.run(output, before, false)
    }

    /// Ends the stream, and returns the networks of the vocals and that of the instruments.
    pub fn finish(mut self, output: &mut Output) -> Result<(Vec<Network>, Option<Network>), Error> {
        self.release_start(output)?;
        let before = length(output);
        let (vocals, instruments) = match self.vocals {
            Vocals::Plain(mut separator) => {
                separator.finish(output)?;
                let instruments = separator.take_instruments();
                (vec![separator.into_network()], instruments)
            }
            Vocals::Best(best) => (best.finish(output)?, None),
        };
        let Some(mut pass) = self.second_pass else { return Ok((vocals, instruments)) };
        pass.run(output, before, true)?;
        Ok((vocals, Some(pass.separator.into_network())))
    }
}
