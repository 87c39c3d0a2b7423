//! An ONNX Runtime session that carries a model's state from call to call.

use std::fmt;

use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::{Session, SessionInputValue};
use ort::value::{DynValue, Outlet, Tensor, TensorRef};

use crate::contract::{self, Contract};
use crate::denormals::FlushDenormals;
use crate::{Error, Heads, Model, features, runtime};

const MOST_STATE_VALUES: i64 = 1 << 26;

/// Where a network runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Provider {
    /// CUDA where it works, and otherwise the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// An NVIDIA GPU.
    Cuda,
}

impl fmt::Display for Provider {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Auto => "auto",
            Self::Cpu => "CPU",
            Self::Cuda => "CUDA",
        })
    }
}

struct State {
    input: String,
    output: String,
    zeros: DynValue,
    carried: Option<DynValue>,
}

/// A model at work: features in, raw outputs out.
pub struct Network {
    model: Model,
    session: Session,
    states: Vec<State>,
    provider: Provider,
    fallback: Option<String>,
}

/// Errors that do not name the model yet.
type Attempt<T> = Result<T, Box<dyn std::error::Error>>;

impl Network {
    /// Starts a session on the calling thread, and tries it once.
    pub fn new(model: &Model, provider: Provider) -> Result<Self, Error> {
        Self::with_threads(model, provider, 1)
    }

    /// Like [`Self::new`], with more threads to share each call. Only large models gain by them.
    pub fn with_threads(model: &Model, provider: Provider, threads: usize) -> Result<Self, Error> {
        let environment = runtime::environment()?;
        let mut fallback = None;
        if provider != Provider::Cpu {
            match Self::open(&environment, model, Provider::Cuda, threads) {
                Ok(network) => return Ok(network),
                Err(cause) => fallback = Some(why_no_cuda(&cause.to_string())),
            }
        }
        // Also where CUDA was demanded, so that it is not blamed for a damaged model.
        let network = Self::open(&environment, model, Provider::Cpu, threads)
            .map_err(|cause| Error::model(model.name(), cause))?;
        match fallback {
            Some(reason) if provider == Provider::Cuda => Err(Error::Cuda(reason)),
            fallback => Ok(Self { fallback, ..network }),
        }
    }

    fn open(
        environment: &Environment,
        model: &Model,
        provider: Provider,
        threads: usize,
    ) -> Attempt<Self> {
        let mut builder = Session::builder(environment)?
            .with_log_level(LogLevel::Fatal)?
            .with_intra_threads(threads.max(1))?
            .with_intra_op_spinning(false)?;
        if provider == Provider::Cuda {
            // TF32 would make a GPU's samples differ audibly from the CPU's.
            let cuda = ort::ep::CUDA::default().with_tf32(false).build();
            builder = builder.with_execution_providers([cuda.error_on_failure()])?;
        }
        let faster = match provider {
            #[cfg(target_arch = "x86_64")]
            Provider::Cpu if threads <= 1 => crate::lstm::session(builder.clone(), model.bytes()),
            _ => None,
        };
        let session = faster.map_or_else(|| builder.commit_from_memory(model.bytes()), Ok)?;
        let states = states_of(&session)?;
        let mut network = Self { model: model.clone(), session, states, provider, fallback: None };
        for name in [contract::MASK, contract::PITCH, contract::VOICING] {
            if !network.has(name) {
                return Err(format!("it has no output `{name}`").into());
            }
        }
        // The second call shows whether the state that comes out fits where it goes in.
        let frames = model.contract().frames_per_call;
        let silence = vec![0.0; frames.max(1) * network.frame_width()];
        for _ in 0..if network.states.is_empty() { 1 } else { 2 } {
            network.call(&silence, &mut Heads::default())?;
        }
        network.reset();
        Ok(network)
    }

    /// What the model's metadata says.
    pub fn contract(&self) -> &Contract {
        self.model.contract()
    }

    /// The provider that is really in use: never `Auto`.
    pub fn provider(&self) -> Provider {
        self.provider
    }

    /// Why `Auto` took the CPU, if it did.
    pub fn fallback_reason(&self) -> Option<&str> {
        self.fallback.as_deref()
    }

    /// Whether the model has the output `name`.
    pub fn has(&self, name: &str) -> bool {
        self.session.outputs().iter().any(|output| output.name() == name)
    }

    /// Sets the state to zeros.
    pub fn reset(&mut self) {
        self.states.iter_mut().for_each(|state| state.carried = None);
    }

    /// Takes `[T, slots, 6]` features and returns `T` rows, which lag by the look-ahead. For a
    /// model that works block by block, `T` must be a multiple of its frames per call.
    pub fn run(&mut self, features: &[f32]) -> Result<Heads, Error> {
        let mut heads = Heads::default();
        self.append(features, &mut heads)?;
        Ok(heads)
    }

    pub(crate) fn append(&mut self, features: &[f32], heads: &mut Heads) -> Result<(), Error> {
        let _flush = FlushDenormals::new();
        let values_per_call = match self.contract().frames_per_call {
            0 => features.len().max(1),
            frames => frames * self.frame_width(),
        };
        let done = features.chunks(values_per_call).try_for_each(|part| self.call(part, heads));
        done.map_err(|cause| Error::model(self.model.name(), cause))
    }

    fn frame_width(&self) -> usize {
        self.contract().slots.count() * features::CHANNELS
    }

    fn call(&mut self, features: &[f32], heads: &mut Heads) -> Attempt<()> {
        let frames = features.len() / self.frame_width();
        let shape = [frames, self.contract().slots.count(), features::CHANNELS];
        let mut inputs: Vec<(&str, SessionInputValue)> = Vec::with_capacity(1 + self.states.len());
        inputs.push((contract::FEATURES, TensorRef::from_array_view((shape, features))?.into()));
        for state in &self.states {
            inputs.push((&state.input, state.carried.as_ref().unwrap_or(&state.zeros).into()));
        }
        let mut outputs = self.session.run(inputs)?;
        for (name, width, head) in heads.named(self.model.contract()) {
            let Some(output) = outputs.get(name) else { continue };
            let (shape, values) = output.try_extract_tensor::<f32>()?;
            if values.len() != frames * width {
                return Err(format!("its output `{name}` has the wrong shape, {shape}").into());
            }
            head.extend_from_slice(values);
        }
        for state in &mut self.states {
            state.carried = outputs.remove(&state.output);
        }
        Ok(())
    }
}

fn states_of(session: &Session) -> Attempt<Vec<State>> {
    let mut room = MOST_STATE_VALUES;
    let state = |input: &Outlet| -> Attempt<State> {
        let name = input.name().escape_debug();
        let suffix = input.name().strip_prefix(contract::STATE);
        let suffix = suffix.ok_or_else(|| format!("it has an unknown input `{name}`"))?;
        let output = format!("{}{suffix}", contract::NEXT_STATE);
        if !session.outputs().iter().any(|outlet| outlet.name() == output) {
            return Err(format!("no output follows its input `{name}`").into());
        }
        let shape = input.dtype().tensor_shape().filter(|shape| shape.iter().all(|&n| n > 0));
        let shape = shape.ok_or_else(|| format!("its input `{name}` has no fixed shape"))?;
        let values = shape.iter().fold(1, |product: i64, &n| product.saturating_mul(n));
        room -= values;
        if room < 0 {
            return Err("its state is over the limit of 256 MB".into());
        }
        let zeros = Tensor::from_array((shape.clone(), vec![0.0_f32; values as usize]))?.into_dyn();
        Ok(State { input: input.name().to_owned(), output, zeros, carried: None })
    };
    session.inputs().iter().filter(|input| input.name() != contract::FEATURES).map(state).collect()
}

/// ONNX Runtime's own words are a page of source paths; this keeps what a user can act on.
fn why_no_cuda(cause: &str) -> String {
    if cause.contains("not enabled in this build")
        || cause.contains("Failed to load shared library")
    {
        return "its libraries are not installed".into();
    }
    let line = cause.lines().find(|line| !line.trim().is_empty()).unwrap_or(cause);
    line.rsplit(" : ").next().unwrap_or(line).trim().to_owned()
}
