//! Compiles a small streaming model into a fixed list of steps for one frame.
//!
//! Played frame by frame, such a model spends more time between ONNX Runtime's kernels than in them.
//! Here every shape is known beforehand, so nothing is looked up, allocated or needlessly moved.
//! Model files stay plain ONNX, and any that does not fit is left to ONNX Runtime.

mod builder;
mod dense;
mod gather;
mod lstm;
mod onnx;
mod operators;
mod plan;
mod rows;
mod simd;
#[cfg(test)]
mod tests;
mod view;

use crate::model::contract::{NEXT_STATE, STATE};
use onnx::Graph;
use operators::Compiler;
pub(crate) use plan::Plan;
use simd::{Plain, Simd};

/// Larger weights leave the cache, and then many frames a call are faster than one.
const LARGEST_FILE: usize = 16 << 20;

/// The model as a plan for this CPU, if all its nodes can be compiled.
pub(crate) fn compile(model: &[u8]) -> Option<Plan> {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = simd::x86::Avx512::detect() {
        return compile_for(simd, model);
    } else if let Some(simd) = simd::x86::Avx2::detect() {
        return compile_for(simd, model);
    }
    compile_for(Plain::detect()?, model)
}

fn compile_for(simd: impl Simd, model: &[u8]) -> Option<Plan> {
    let graph = Graph::read(Some(model).filter(|model| model.len() <= LARGEST_FILE)?)?;
    let mut compiler = Compiler::new(simd, graph.constants);
    let mut states = Vec::new();
    for (name, mut shape) in graph.inputs {
        let view = if let Some(suffix) = name.strip_prefix(STATE) {
            let view = compiler.builder.state(&shape.into_iter().collect::<Option<Vec<_>>>()?)?;
            states.push((view.clone(), format!("{NEXT_STATE}{suffix}")));
            view
        } else {
            // The number of frames.
            shape.first_mut()?.get_or_insert(1);
            compiler.builder.input(name, shape.into_iter().collect::<Option<_>>()?)?
        };
        compiler.views.insert(name, view);
    }
    graph.nodes.into_iter().try_for_each(|node| compiler.add(node))?;

    let Compiler { mut builder, views, .. } = compiler;
    for (state, next) in states {
        let next = graph.outputs.iter().find(|output| **output == next)?;
        builder.carry(&state, views.get(next).filter(|next| next.shape == state.shape)?)?;
    }
    for name in graph.outputs.into_iter().filter(|name| !name.starts_with(NEXT_STATE)) {
        builder.output(name, views.get(name)?)?;
    }
    Some(builder.finish())
}
