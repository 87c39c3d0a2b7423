//! The model's sessions, kept from one song to the next, and the streams that they play.

use std::sync::{Mutex, MutexGuard, PoisonError};

use descant_engine::{
    Best, Error, Model, Network, Options, Output, Provider, Separator, Settings, contract, stems,
};

/// Which model is in use, and how it runs.
#[derive(Clone)]
pub struct Facts {
    pub model: String,
    /// Never `Auto`.
    pub provider: Provider,
    pub is_compiled: bool,
    pub why_not_compiled: Option<String>,
    why_no_cuda: Option<String>,
    is_best: bool,
}

impl Facts {
    pub fn describe(&self) -> String {
        let views = if self.is_best { " in several views" } else { "" };
        let runtime = if self.is_compiled { "compiled" } else { "in ONNX Runtime" };
        let reasons = [("not compiled", &self.why_not_compiled), ("no CUDA", &self.why_no_cuda)];
        let given = reasons.iter().filter_map(|(what, why)| Some((what, why.as_ref()?)));
        let reasons: String = given.map(|(what, why)| format!(" ({what}: {why})")).collect();
        format!("{}{views}, {runtime}, on {}{reasons}", self.model, self.provider)
    }
}

pub struct Networks {
    model: Model,
    options: Options,
    pub facts: Facts,
    pub has_note_heads: bool,
    /// The lead's index in `more_stems`, if the model has a lead stem.
    pub lead: Option<usize>,
    /// How many threads one song may use.
    threads: usize,
    idle: Mutex<Vec<Network>>,
}

/// The engine at work on one mono or stereo stream.
pub enum Stream {
    Plain(Box<Separator>),
    Best(Box<Best>),
}

impl Networks {
    /// `start_runtime` is called if the model needs ONNX Runtime.
    pub fn new(
        model: &Model,
        mut options: Options,
        threads: usize,
        is_best: bool,
        start_runtime: fn() -> anyhow::Result<()>,
    ) -> anyhow::Result<Self> {
        // A streaming model's calls are too small to share, and Best gives each thread a view.
        if model.contract().frames_per_call > 0 && !is_best {
            options.threads = threads.min(64);
        }
        let first = match options.allow_compiling().then(|| Network::compile(model)) {
            Some(Ok(compiled)) => compiled,
            _ => start_runtime().and_then(|()| Ok(Network::open(model, options)?))?,
        };
        // So that a missing CUDA is not looked for again.
        options.provider = first.provider();
        let facts = Facts {
            model: model.contract().name.clone(),
            provider: first.provider(),
            is_compiled: first.is_compiled(),
            why_not_compiled: first.why_not_compiled().map(String::from),
            why_no_cuda: first.fallback_reason().map(String::from),
            is_best,
        };
        Ok(Self {
            model: model.clone(),
            options,
            facts,
            has_note_heads: first.has(contract::NOTES),
            lead: model.contract().find_stem(stems::LEAD),
            threads,
            idle: Mutex::new(vec![first]),
        })
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Network>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn network(&self) -> Result<Network, Error> {
        let idle = self.idle().pop();
        idle.map_or_else(|| Network::open(&self.model, self.options), Ok)
    }

    pub fn begin(&self, rate: u32, channels: usize, settings: Settings) -> Result<Stream, Error> {
        if self.facts.is_best {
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
