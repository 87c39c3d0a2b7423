//! Compiles a small streaming model into a fixed list of steps for one frame.
//!
//! Played frame by frame, such a model spends more time between ONNX Runtime's kernels than in them.
//! Here every shape is known beforehand, so nothing is looked up, allocated or needlessly moved.
//! Model files stay plain ONNX, and any that does not fit is left to ONNX Runtime.

mod builder;
mod cut;
mod dense;
mod gather;
mod lstm;
mod onnx;
mod operators;
mod plan;
mod quantise;
mod rows;
mod simd;
#[cfg(test)]
mod tests;
mod view;

use descant_onnx::{Message, Model};

use crate::model::contract::{NEXT_STATE, STATE};
use dense::Bits;
use onnx::Graph;
use operators::Compiler;
pub(crate) use plan::{Parcel, Stage};
use simd::{Plain, Simd};
use view::View;

/// Larger weights leave the cache, and then many frames a call are faster than one.
const MAX_FILE_BYTES: usize = 16 << 20;

/// The early and the late stage.
pub(crate) type Plan = [Stage; 2];

/// The model as a plan for this CPU, or why it cannot be one.
pub(crate) fn compile(model: &[u8]) -> Result<Plan, String> {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = simd::x86::Avx512Vnni::detect() {
        return compile_for(simd, Bits::Eight, model);
    } else if let Some(simd) = simd::x86::Avx512::detect() {
        return compile_for(simd, Bits::Eight, model);
    } else if let Some(simd) = simd::x86::Avx2::detect() {
        return compile_for(simd, Bits::Eight, model);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = simd::arm::NeonDot::detect() {
        return compile_for(simd, Bits::Eight, model);
    } else if let Some(simd) = simd::arm::Neon::detect() {
        return compile_for(simd, Bits::Eight, model);
    }
    // Without instructions for them, 8-bit products are the slower ones.
    compile_for(Plain, Bits::Sixteen, model)
}

fn compile_for(simd: impl Simd, bits: Bits, model: &[u8]) -> Result<Plan, String> {
    if model.len() > MAX_FILE_BYTES {
        return Err("it is over 16 MB".into());
    }
    let model = Model::decode(model).map_err(|_| "it is damaged")?;
    let graph = Graph::read(&model).ok_or("it is not a plain graph of opset 17")?;
    let mut compiler = Compiler::new(simd, bits, graph.constants);
    let states =
        add_inputs(&mut compiler, graph.inputs).ok_or("an input has no small, fixed shape")?;
    for node in graph.nodes {
        let operator: String = node.operator.escape_debug().take(40).collect();
        compiler.add(node).ok_or_else(|| format!("its `{operator}` node cannot be compiled"))?;
    }
    Ok(add_outputs(compiler, &states, &graph.outputs).ok_or("its outputs and states do not fit")?)
}

/// Returns each state, with the name of the output that it takes after a frame.
fn add_inputs<'a>(
    compiler: &mut Compiler<'a, impl Simd>,
    inputs: Vec<(&'a str, Vec<Option<usize>>)>,
) -> Option<Vec<(View, String)>> {
    let mut states = Vec::new();
    for (name, mut shape) in inputs {
        let view = if let Some(suffix) = name.strip_prefix(STATE) {
            let view = compiler.builder.state(&shape.into_iter().collect::<Option<Vec<_>>>()?)?;
            states.push((view.clone(), format!("{NEXT_STATE}{suffix}")));
            view
        } else {
            // The first axis counts frames, and a plan takes one at a time.
            shape.first_mut()?.get_or_insert(1);
            compiler.builder.input(name, shape.into_iter().collect::<Option<_>>()?)?
        };
        compiler.views.insert(name, view);
    }
    Some(states)
}

fn add_outputs(
    Compiler { mut builder, views, .. }: Compiler<'_, impl Simd>,
    states: &[(View, String)],
    outputs: &[&str],
) -> Option<Plan> {
    for (state, next) in states {
        let next = outputs.iter().find(|output| **output == next)?;
        builder.carry(state, views.get(next).filter(|next| next.shape == state.shape)?)?;
    }
    for name in outputs.iter().filter(|name| !name.starts_with(NEXT_STATE)) {
        builder.output(name, views.get(name)?)?;
    }
    Some(cut::cut(builder.finish()))
}
