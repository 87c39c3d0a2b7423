//! The models' sessions, kept from one song to the next, and the streams that they play.

use std::sync::{Mutex, MutexGuard, PoisonError};

use descant_engine::{
    Best, Error, Model, Network, Options, Output, Provider, Separator, Settings, contract, stems,
};

use crate::stream::{SecondPass, Stream, Vocals};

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

/// A model, and those of its sessions that no stream is using.
struct Pool {
    model: Model,
    options: Options,
    idle: Mutex<Vec<Network>>,
}

impl Pool {
    fn idle(&self) -> MutexGuard<'_, Vec<Network>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Result<Network, Error> {
        let idle = self.idle().pop();
        idle.map_or_else(|| Network::open(&self.model, self.options), Ok)
    }
}

pub struct Networks {
    vocals: Pool,
    instruments: Pool,
    pub facts: Facts,
    pub has_note_heads: bool,
    /// The lead's index in `more_stems`, if the model has a lead stem.
    pub lead: Option<usize>,
    /// How many threads one song may use.
    threads: usize,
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
        let of_instruments = options;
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
            facts,
            has_note_heads: first.has(contract::NOTES),
            lead: model.contract().find_stem(stems::LEAD),
            threads,
            vocals: Pool { model: model.clone(), options, idle: Mutex::new(vec![first]) },
            instruments: Pool {
                model: Model::built_in_instruments(),
                options: of_instruments,
                idle: Mutex::default(),
            },
        })
    }

    pub(crate) fn begin(
        &self,
        rate: u32,
        channels: usize,
        settings: Settings,
    ) -> Result<Stream, Error> {
        let mut instruments = settings.instruments.then(|| self.instruments.take()).transpose()?;
        let vocals = if self.facts.is_best {
            let mut best = Best::new(|| self.vocals.take(), rate.into(), channels, self.threads)?;
            best.set(settings);
            Vocals::Best(best.into())
        } else {
            let mut separator =
                Separator::from_network(self.vocals.take()?, rate.into(), channels)?;
            separator.set(settings);
            separator.set_threads(self.threads);
            if let Some(network) =
                instruments.take_if(|it| separator.fits_instruments(it.contract()))
            {
                separator.add_instruments(network)?;
            }
            Vocals::Plain(separator.into())
        };
        let second_pass = |network| {
            let mut separator = Separator::from_network(network, rate.into(), channels)?;
            let mut settings = Settings::default();
            settings.pitch = false;
            separator.set(settings);
            Ok::<_, Error>(SecondPass::new(separator, channels))
        };
        Ok(Stream::new(vocals, instruments.map(second_pass).transpose()?, rate, channels))
    }

    /// Ends a stream, and keeps its sessions.
    pub(crate) fn finish(&self, stream: Stream, output: &mut Output) -> Result<(), Error> {
        let (vocals, instruments) = stream.finish(output)?;
        self.vocals.idle().extend(vocals);
        self.instruments.idle().extend(instruments);
        Ok(())
    }
}
