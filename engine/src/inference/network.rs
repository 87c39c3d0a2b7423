//! Runs a model: on the compiled CPU path if it is small and streams, or else in ONNX Runtime.

use std::sync::atomic::AtomicBool;

use crate::dsp::denormals::FlushDenormals;
use crate::inference::compiled::{self, Plan};
use crate::inference::runtime;
use crate::inference::session::{Attempt, Session, why_no_cuda};
use crate::inference::stages::{Early, Handover, Late, Rest};
use crate::model::contract::{self, CURVE, Contract, INPUTS};
use crate::{Error, Heads, Model, Options, Provider, Runtime};

enum Runner {
    Compiled(Box<Plan>),
    Runtime(Session),
}

/// A model that is loaded for inference, with its recurrent state: features in, raw outputs out.
pub struct Network {
    model: Model,
    runner: Runner,
    provider: Provider,
    fallback: Option<String>,
    not_compiled: Option<String>,
    /// Whether the early stage has yet to be reset after an output that was not finite.
    is_spoilt: AtomicBool,
}

impl Network {
    /// Loads a model to run on the calling thread, and validates it with a test run.
    pub fn new(model: &Model, provider: Provider) -> Result<Self, Error> {
        Self::with_threads(model, provider, 1)
    }

    /// Like [`Self::new`], with `threads` intra-op threads. Only large models benefit from them.
    pub fn with_threads(model: &Model, provider: Provider, threads: usize) -> Result<Self, Error> {
        Self::open(model, Options { threads, ..Options::new(provider, Runtime::Auto) })
    }

    /// Like [`Self::new`], with all options. ONNX Runtime is not loaded if the model compiles.
    pub fn open(model: &Model, options: Options) -> Result<Self, Error> {
        let not_compiled = match options.allow_compiling().then(|| Self::compile(model)) {
            Some(Ok(network)) => return Ok(network),
            attempt => attempt.and_then(Result::err),
        };
        let (Options { provider, threads, .. }, mut fallback) = (options, None);
        if provider != Provider::Cpu {
            match Self::in_runtime(model, Provider::Cuda, threads) {
                Ok(Ok(network)) => return Ok(Self { not_compiled, ..network }),
                Ok(Err(cause)) => fallback = Some(why_no_cuda(&cause.to_string())),
                Err(cause) if provider == Provider::Cuda => {
                    return Err(Error::Cuda(cause.to_string()));
                }
                Err(cause) => return Err(cause),
            }
        }
        // Try the CPU even if CUDA was requested, so that CUDA is not blamed for a damaged model.
        let network = Self::in_runtime(model, Provider::Cpu, threads)?
            .map_err(|cause| Error::model(model.name(), cause))?;
        match fallback {
            Some(reason) if provider == Provider::Cuda => Err(Error::Cuda(reason)),
            fallback => Ok(Self { fallback, not_compiled, ..network }),
        }
    }

    /// Compiles the model for the CPU, or returns why that is not possible. The model may still run
    /// in ONNX Runtime, which also gives better errors for a damaged file.
    pub fn compile(model: &Model) -> Result<Self, String> {
        let contract = model.contract();
        if contract.frames_per_call > 0 {
            return Err("it works block by block".into());
        }
        let plan = compiled::compile(model.bytes())?;
        let wanted = [1, contract.slots.count(), contract.feature_channels()];
        if !plan[0].inputs().all(|(name, shape)| INPUTS.contains(&name) && shape == wanted) {
            return Err("its inputs are not the contract's".into());
        }
        for (name, _) in Heads::default().named() {
            plan[1]
                .output_shape(name)
                .map_or(Ok(()), |shape| contract.check_output(name, 1, shape))?;
        }
        Self::validated(model, Runner::Compiled(plan.into()), Provider::Cpu)
            .map_err(|cause| cause.to_string())
    }

    /// The outer error is ONNX Runtime's own, and the inner one the model's or the provider's.
    fn in_runtime(
        model: &Model,
        provider: Provider,
        threads: usize,
    ) -> Result<Attempt<Self>, Error> {
        let session = Session::open(&runtime::environment()?, model.bytes(), provider, threads);
        Ok(session.and_then(|session| Self::validated(model, Runner::Runtime(session), provider)))
    }

    fn validated(model: &Model, runner: Runner, provider: Provider) -> Attempt<Self> {
        // A second call checks that the state outputs are accepted as state inputs.
        let calls = if matches!(&runner, Runner::Runtime(it) if it.has_state()) { 2 } else { 1 };
        let (fallback, not_compiled, is_spoilt) = Default::default();
        let mut network =
            Self { model: model.clone(), runner, provider, fallback, not_compiled, is_spoilt };
        let contract = model.contract();
        let reads_pitch = contract.version == 1 || CURVE.iter().any(|name| network.has(name));
        for name in [contract::MASK].into_iter().chain(CURVE.into_iter().filter(|_| reads_pitch)) {
            if !network.has(name) {
                return Err(format!("it has no output `{name}`").into());
            }
        }
        if !network.takes(contract::FEATURES) {
            return Err(format!("it has no input `{}`", contract::FEATURES).into());
        }
        // Use two frames: with one, an output with its frames on the wrong axis would pass.
        let frames = if contract.frames_per_call == 0 { 2 } else { contract.frames_per_call };
        let silence = vec![0.0; calls * frames * contract.frame_width()];
        for part in silence.chunks(silence.len() / calls) {
            network.calls([part; 2], &mut Heads::default())?;
        }
        network.reset();
        Ok(network)
    }

    /// The contract from the model's metadata.
    pub fn contract(&self) -> &Contract {
        self.model.contract()
    }

    /// The provider that is really in use: never `Auto`.
    pub fn provider(&self) -> Provider {
        self.provider
    }

    /// Why `Auto` fell back to the CPU, if it tried CUDA.
    pub fn fallback_reason(&self) -> Option<&str> {
        self.fallback.as_deref()
    }

    /// Why the model is in ONNX Runtime, if the compiled path was tried.
    pub fn why_not_compiled(&self) -> Option<&str> {
        self.not_compiled.as_deref()
    }

    /// Whether it runs on the engine's compiled path, and not in ONNX Runtime.
    pub fn is_compiled(&self) -> bool {
        matches!(self.runner, Runner::Compiled(_))
    }

    /// Whether the model has the feature input `name`.
    pub fn takes(&self, name: &str) -> bool {
        match &self.runner {
            Runner::Compiled(plan) => plan[0].inputs().any(|(input, _)| input == name),
            Runner::Runtime(session) => session.takes(name),
        }
    }

    /// Whether the model has the output `name`.
    pub fn has(&self, name: &str) -> bool {
        match &self.runner {
            Runner::Compiled(plan) => plan[1].output(name).is_some(),
            Runner::Runtime(session) => session.gives(name),
        }
    }

    /// Sets the state to zeros.
    pub fn reset(&mut self) {
        let (mut early, mut late) = self.stages();
        early.reset();
        late.reset();
    }

    pub(crate) fn stages(&mut self) -> (Early<'_>, Late<'_>) {
        let (stage, rest) = match &mut self.runner {
            Runner::Compiled(plan) => {
                let [early, late] = &mut **plan;
                (Some(early), Rest::Compiled(late))
            }
            Runner::Runtime(session) => (None, Rest::Runtime(session)),
        };
        let (model, is_spoilt) = (&self.model, &self.is_spoilt);
        (Early { stage, is_spoilt }, Late { rest, model, is_spoilt })
    }

    /// Takes `T` frames of features and returns `T` rows, which lag by the look-ahead. For a
    /// model that works block by block, `T` must be a multiple of its frames per call. A model that
    /// does not take `mask_features` ignores them.
    pub fn run(&mut self, features: &[f32], mask_features: &[f32]) -> Result<Heads, Error> {
        let (mut heads, values) = (Heads::default(), [features, mask_features]);
        self.calls(values, &mut heads).map_err(|cause| Error::model(self.model.name(), cause))?;
        Ok(heads)
    }

    fn calls(&mut self, mut values: [&[f32]; 2], heads: &mut Heads) -> Attempt<()> {
        let (_flush, width) = (FlushDenormals::new(), self.contract().frame_width());
        let (length, takes_both) = (values[0].len(), self.takes(contract::MASK_FEATURES));
        if !length.is_multiple_of(width) || takes_both && values[1].len() != length {
            return Err("its features are not of the size that it takes".into());
        }
        if !takes_both {
            values[1] = &[];
        }
        let (step, mut handover) =
            (if self.is_compiled() { width } else { length }, Handover::default());
        let (mut early, mut late) = self.stages();
        for start in (0..length).step_by(step.max(1)) {
            handover.features =
                values.map(|all| all.get(start..start + step).unwrap_or_default().into());
            early.run(&mut handover);
            late.call(&mut handover, heads)?;
        }
        Ok(())
    }
}
