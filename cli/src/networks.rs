//! The model's sessions, kept from one song to the next, and the streams that they play.

use std::sync::{Mutex, MutexGuard, PoisonError};

use descant_engine::{
    Best, Error, Model, Network, Output, Provider, Separator, Settings, contract, stems,
};

pub struct Networks {
    model: Model,
    /// The one that is really in use.
    pub provider: Provider,
    pub has_note_heads: bool,
    /// Where the lead is among the model's further stems, if it parts it from the backing vocals.
    pub lead: Option<usize>,
    fallback: Option<String>,
    is_best: bool,
    /// Those that one song may use.
    threads: usize,
    idle: Mutex<Vec<Network>>,
}

/// The engine at work on one mono or stereo stream.
pub enum Stream {
    Plain(Box<Separator>),
    Best(Box<Best>),
}

fn open(
    model: &Model,
    provider: Provider,
    threads: usize,
    is_best: bool,
) -> Result<Network, Error> {
    // A streaming model's calls are too small to share, and Best gives each thread a view.
    let shares_calls = model.contract().frames_per_call > 0 && !is_best;
    Network::with_threads(model, provider, if shares_calls { threads.min(64) } else { 1 })
}

impl Networks {
    pub fn new(
        model: &Model,
        provider: Provider,
        threads: usize,
        is_best: bool,
    ) -> Result<Self, Error> {
        let first = open(model, provider, threads, is_best)?;
        Ok(Self {
            model: model.clone(),
            provider: first.provider(),
            has_note_heads: first.has(contract::NOTES),
            lead: model.contract().find_stem(stems::LEAD),
            fallback: first.fallback_reason().map(String::from),
            is_best,
            threads,
            idle: Mutex::new(vec![first]),
        })
    }

    pub fn describe(&self) -> String {
        let why = self.fallback.as_ref().map_or(String::new(), |why| format!(" (no CUDA: {why})"));
        let views = if self.is_best { " in several views" } else { "" };
        format!("{}{views}, on {}{why}", self.model.contract().name, self.provider)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Network>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn network(&self) -> Result<Network, Error> {
        let idle = self.idle().pop();
        idle.map_or_else(|| open(&self.model, self.provider, self.threads, self.is_best), Ok)
    }

    pub fn begin(&self, rate: u32, channels: usize, settings: Settings) -> Result<Stream, Error> {
        if self.is_best {
            let mut best = Best::new(|| self.network(), rate.into(), channels, self.threads)?;
            best.set(settings);
            return Ok(Stream::Best(best.into()));
        }
        let mut separator = Separator::from_network(self.network()?, rate.into(), channels)?;
        separator.set(settings);
        Ok(Stream::Plain(separator.into()))
    }

    /// Ends a stream, and keeps its sessions.
    pub fn finish(&self, stream: Stream, output: &mut Output) -> Result<(), Error> {
        let networks = match stream {
            Stream::Plain(mut separator) => {
                separator.finish(output)?;
                vec![separator.into_network()]
            }
            Stream::Best(best) => best.finish(output)?,
        };
        self.idle().extend(networks);
        Ok(())
    }
}

impl Stream {
    pub fn process(&mut self, input: &[&[f32]], output: &mut Output) -> Result<(), Error> {
        match self {
            Self::Plain(separator) => separator.process(input, output),
            Self::Best(best) => best.process(input, output),
        }
    }
}
