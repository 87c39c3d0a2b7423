//! An ONNX Runtime session that carries a model's state from call to call.

use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::SessionInputValue;
use ort::value::{DynValue, Outlet, Tensor, TensorRef};

use crate::model::contract::{self, Contract, INPUTS};
use crate::{Heads, Provider};

/// A result whose error does not name the model yet.
pub(crate) type Attempt<T> = Result<T, Box<dyn std::error::Error>>;

const MAX_STATE_VALUES: i64 = 1 << 26;

struct State {
    input: String,
    output: String,
    zeros: DynValue,
    carried: Option<DynValue>,
}

pub(crate) struct Session {
    session: ort::session::Session,
    states: Vec<State>,
}

impl Session {
    pub fn open(
        environment: &Environment,
        model: &[u8],
        provider: Provider,
        threads: usize,
    ) -> Attempt<Self> {
        let mut builder = ort::session::Session::builder(environment)?
            .with_log_level(LogLevel::Fatal)?
            .with_intra_threads(threads.max(1))?
            .with_intra_op_spinning(false)?;
        if provider == Provider::Cuda {
            // TF32 would make a GPU's samples differ audibly from the CPU's.
            let cuda = ort::ep::CUDA::default().with_tf32(false).build();
            builder = builder.with_execution_providers([cuda.error_on_failure()])?;
        }
        let session = builder.commit_from_memory(model)?;
        Ok(Self { states: states_of(&session)?, session })
    }

    pub fn takes(&self, name: &str) -> bool {
        self.session.inputs().iter().any(|input| input.name() == name)
    }

    pub fn gives(&self, name: &str) -> bool {
        self.session.outputs().iter().any(|output| output.name() == name)
    }

    pub fn has_state(&self) -> bool {
        !self.states.is_empty()
    }

    pub fn reset(&mut self) {
        self.states.iter_mut().for_each(|state| state.carried = None);
    }

    /// Runs the model once and appends to `heads`. `values` holds each of [`INPUTS`], or nothing.
    pub fn call(
        &mut self,
        contract: &Contract,
        values: [&[f32]; 2],
        heads: &mut Heads,
    ) -> Attempt<()> {
        let frames = values[0].len() / contract.frame_width();
        let shape = [frames, contract.slots.count(), contract.feature_channels()];
        let mut inputs: Vec<(&str, SessionInputValue)> = Vec::with_capacity(2 + self.states.len());
        for (name, values) in INPUTS.into_iter().zip(values).filter(|(_, it)| !it.is_empty()) {
            inputs.push((name, TensorRef::from_array_view((shape, values))?.into()));
        }
        for state in &self.states {
            inputs.push((&state.input, state.carried.as_ref().unwrap_or(&state.zeros).into()));
        }
        let mut outputs = self.session.run(inputs)?;
        for (name, head) in heads.named() {
            let Some(output) = outputs.get(name) else { continue };
            let (shape, values) = output.try_extract_tensor::<f32>()?;
            let shape: Vec<_> = shape.iter().map(|&size| size as usize).collect();
            contract.check_output(name, frames, &shape)?;
            head.extend_from_slice(values);
        }
        for state in &mut self.states {
            state.carried = outputs.remove(&state.output);
        }
        Ok(())
    }
}

fn states_of(session: &ort::session::Session) -> Attempt<Vec<State>> {
    let mut allowance = MAX_STATE_VALUES;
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
        allowance -= values;
        if allowance < 0 {
            return Err("its state is over the limit of 256 MB".into());
        }
        let zeros = Tensor::from_array((shape.clone(), vec![0.0_f32; values as usize]))?.into_dyn();
        Ok(State { input: input.name().to_owned(), output, zeros, carried: None })
    };
    session.inputs().iter().filter(|input| !INPUTS.contains(&input.name())).map(state).collect()
}

/// Shortens ONNX Runtime's error, which is mostly source paths, to what a user can act on.
pub(crate) fn why_no_cuda(cause: &str) -> String {
    let missing = ["not enabled in this build", "Failed to load shared library"];
    if missing.into_iter().any(|phrase| cause.contains(phrase)) {
        return "its libraries are not installed".into();
    }
    let line = cause.lines().find(|line| !line.trim().is_empty()).unwrap_or(cause);
    line.rsplit(" : ").next().unwrap_or(line).trim().to_owned()
}
