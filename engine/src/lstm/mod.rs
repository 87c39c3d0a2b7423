//! Our own kernel for ONNX's LSTM operator, on x86 CPUs.
//!
//! ONNX Runtime's kernel is made for long sequences and wide layers. On a streaming model's small
//! ones it took half of the time, and this one is two to five times as fast. Model files stay
//! plain ONNX, and any that this kernel does not fit runs as it is.

mod kernel;
mod rewrite;
mod simd;

use ort::operator::{
    ComputeContext, Kernel, KernelContext, Operator, OperatorDomain, OperatorInput, OperatorOutput,
};
use ort::session::Session;
use ort::session::builder::SessionBuilder;
use ort::value::{TensorElementType, TensorValueType};
use ort::{Error, Result};

use kernel::{Direction, Sequence, State, UNITS};
use simd::{Avx2, Avx512, Simd};

const DOMAIN: &str = "descant";
const NAME: &str = "LSTM";
/// The places of the initial hidden and cell state among our operator's inputs.
const INITIAL: [usize; 2] = [4, 5];

/// A session in which our kernel runs the LSTM nodes, if it suits the model and the CPU.
pub(crate) fn session(builder: SessionBuilder, model: &[u8]) -> Option<Session> {
    match Avx512::detect() {
        Some(simd) => session_with(simd, builder, model),
        None => session_with(Avx2::detect()?, builder, model),
    }
}

fn session_with(simd: impl Simd, builder: SessionBuilder, model: &[u8]) -> Option<Session> {
    let model = rewrite::rewrite(model)?;
    let domain = OperatorDomain::new(DOMAIN).and_then(|domain| domain.add(Lstm(simd))).ok()?;
    builder.with_operators(domain).ok()?.commit_from_memory(&model).ok()
}

struct Lstm<S>(S);

impl<S: Simd> Operator for Lstm<S> {
    type Kernel<'attributes> = Layer<S>;

    fn name(&self) -> &str {
        NAME
    }

    fn inputs(&self) -> impl IntoIterator<Item = OperatorInput> {
        let (required, optional) = (OperatorInput::required, OperatorInput::optional);
        [required, required, required, required, optional, optional]
            .map(|kind| kind(TensorElementType::Float32))
    }

    fn outputs(&self) -> impl IntoIterator<Item = OperatorOutput> {
        let (required, optional) = (OperatorOutput::required, OperatorOutput::optional);
        [required, optional, optional].map(|kind| kind(TensorElementType::Float32))
    }

    fn create_kernel(&self, node: &KernelContext<'_>) -> Result<Layer<S>> {
        let constant = |index| -> Result<(Vec<usize>, Vec<f32>)> {
            let value = node.constant_input::<TensorValueType<f32>>(index)?;
            let (shape, values) = value.extract_tensor();
            Ok((shape.iter().map(|&size| size as usize).collect(), values.into()))
        };
        let (from_input, from_hidden, biases) = (constant(1)?, constant(2)?, constant(3)?);
        let count = match node.get::<String>("direction").as_deref() {
            None | Some("forward") => 1,
            Some("bidirectional") => 2,
            Some(_) => return Err(unsuited()),
        };
        let (&[.., inputs @ 1..=usize::MAX], &[.., hidden @ 1..=usize::MAX]) =
            (&from_input.0[..], &from_hidden.0[..])
        else {
            return Err(unsuited());
        };
        let fits = hidden.is_multiple_of(UNITS)
            && from_input.0 == [count, 4 * hidden, inputs]
            && from_hidden.0 == [count, 4 * hidden, hidden]
            && biases.0 == [count, 8 * hidden];
        let direction = |index: usize| {
            let [from_input, from_hidden, biases] = [&from_input.1, &from_hidden.1, &biases.1]
                .map(|values| &values[index * values.len() / count..][..values.len() / count]);
            Direction::new(self.0, from_input, from_hidden, biases)
        };
        let directions = fits.then(|| (0..count).map(direction).collect()).ok_or_else(unsuited)?;
        Ok(Layer { directions, inputs, hidden, states: Default::default() })
    }
}

fn unsuited() -> Error {
    Error::new("an LSTM node's shapes do not fit")
}

struct Layer<S> {
    directions: Vec<Direction<S>>,
    inputs: usize,
    hidden: usize,
    /// Hidden and cell, each `[directions, batch, hidden]`.
    states: [Vec<f32>; 2],
}

impl<S: Simd> Kernel for Layer<S> {
    /// A panic could not unwind through ONNX Runtime, so every shape is checked first.
    fn compute(&mut self, context: &ComputeContext) -> Result<()> {
        let input = context.input(0)?.ok_or_else(unsuited)?;
        let (shape, input) = input.try_extract_tensor::<f32>()?;
        let [steps, batch] = match shape[..] {
            [steps, batch, inputs] if batch > 0 && steps > 0 && inputs as usize == self.inputs => {
                [steps as usize, batch as usize]
            }
            _ => return Err(unsuited()),
        };
        let (count, size) = (self.directions.len(), batch * self.hidden);
        let mut output =
            context.output(0, [steps, count, batch, self.hidden])?.ok_or_else(unsuited)?;
        let (_, output) = output.try_extract_tensor_mut::<f32>()?;
        for (state, index) in self.states.iter_mut().zip(INITIAL) {
            state.clear();
            match (index < context.num_inputs()?)
                .then(|| context.input(index))
                .transpose()?
                .flatten()
            {
                Some(initial) => state.extend_from_slice(initial.try_extract_tensor::<f32>()?.1),
                None => state.resize(count * size, 0.0),
            }
            if state.len() != count * size {
                return Err(unsuited());
            }
        }
        let [hidden, cell] = &mut self.states;
        let states = hidden.chunks_mut(size).zip(cell.chunks_mut(size));
        for (index, (direction, (hidden, cell))) in
            self.directions.iter_mut().zip(states).enumerate()
        {
            let (output, stride) = (&mut output[index * size..], count * size);
            direction.run(
                Sequence { input, output, stride, backwards: index == 1 },
                State { hidden, cell },
            );
        }
        for (index, state) in (1..context.num_outputs()?).zip(&self.states) {
            if let Some(mut last) = context.output(index, [count, batch, self.hidden])? {
                last.try_extract_tensor_mut::<f32>()?.1.copy_from_slice(state);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use descant_test_models::lone_lstm;
    use ort::session::SessionInputValue;
    use ort::value::Tensor;

    use super::*;

    fn builder() -> SessionBuilder {
        Session::builder(&crate::runtime::environment().unwrap()).unwrap()
    }

    /// Every output for seeded inputs, of which some saturate the gates.
    fn results(mut session: Session) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        let input = |outlet: &ort::value::Outlet| -> SessionInputValue {
            let shape = outlet.dtype().tensor_shape().unwrap().clone();
            let value = |index| (random.f32() - 0.5) * if index % 97 == 96 { 300.0 } else { 4.0 };
            let values: Vec<f32> = (0..shape.num_elements()).map(value).collect();
            Tensor::from_array((shape, values)).unwrap().into()
        };
        let inputs: Vec<_> = session.inputs().iter().map(input).collect();
        let outputs = session.run(&inputs[..]).unwrap();
        outputs
            .values()
            .flat_map(|output| output.try_extract_tensor::<f32>().unwrap().1.to_vec())
            .collect()
    }

    fn assert_equals_onnx_runtime<S: Simd>() {
        let Some(simd) = S::detect() else { return };
        for (shape, hidden, directions, carried) in [
            ([1, 24, 64], 64, 1, true),
            ([50, 1, 32], 16, 2, false),
            ([7, 9, 5], 48, 2, true),
            ([3, 31, 1], 32, 1, false),
        ] {
            let model = lone_lstm(shape, hidden, directions, carried, "");
            let theirs = results(builder().commit_from_memory(&model).unwrap());
            let ours = results(session_with(simd, builder(), &model).unwrap());
            assert_eq!(ours.len(), theirs.len());
            for (ours, theirs) in ours.iter().zip(theirs) {
                assert!((ours - theirs).abs() < 3e-5 * theirs.abs().max(1.0), "{ours} {theirs}");
            }
        }
    }

    #[test]
    fn each_kernel_equals_onnx_runtimes_own() {
        assert_equals_onnx_runtime::<Avx512>();
        assert_equals_onnx_runtime::<Avx2>();
    }

    #[test]
    fn an_unusual_node_is_left_to_onnx_runtime() {
        for (hidden, attribute) in [(20, ""), (16, " input_forget=1")] {
            let model = lone_lstm([2, 3, 4], hidden, 1, true, attribute);
            assert!(session(builder(), &model).is_none());
            assert!(builder().commit_from_memory(&model).is_ok());
        }
    }
}
