//! Each operation of a graph as ONNX nodes, on values of `[frames, tokens, channels]`.

use std::collections::HashMap;

use descant_kernels::norm::EPSILON;

use super::proto::Attribute;
use super::writer::Writer;
use crate::graph::{Axis, Graph, Node, Op, Value};
use crate::matrix::Matrix;

pub struct Translator<'a> {
    graph: &'a Graph,
    weights: &'a [Matrix],
    pub writer: Writer,
    names: HashMap<usize, String>,
    /// Whether each call stands alone, as those of a block-wise model do.
    pub(super) forgetful: bool,
}

fn dimension(axis: Axis) -> usize {
    match axis {
        Axis::Tokens => 1,
        Axis::Channels => 2,
    }
}

impl<'a> Translator<'a> {
    pub fn new(graph: &'a Graph, weights: &'a [Matrix], forgetful: bool) -> Self {
        Self { graph, weights, writer: Writer::default(), names: HashMap::new(), forgetful }
    }

    /// Writes all that `outputs` need, starting from the tensor named `features`.
    pub fn translate(&mut self, features: &str, outputs: &[Value]) {
        for node in self.graph.needed_for(outputs, &[]) {
            let name = match node.op {
                // Written when read, in the layout that the reader wants.
                Op::Weight(_) | Op::Constant(_) => continue,
                Op::Input => features.into(),
                _ => self.compute(node),
            };
            self.names.insert(node.output.id, name);
        }
    }

    pub fn name(&mut self, value: Value) -> String {
        self.names.get(&value.id).cloned().unwrap_or_else(|| {
            let matrix = self.matrix(value);
            self.writer.floats(&matrix.shape, &matrix.values)
        })
    }

    pub(super) fn matrix(&self, value: Value) -> &'a Matrix {
        match &self.graph.nodes[value.id].op {
            Op::Weight(index) => &self.weights[*index],
            Op::Constant(matrix) => matrix,
            other => unreachable!("{other:?} is not a matrix"),
        }
    }

    fn compute(&mut self, node: &Node) -> String {
        let (x, Value { tokens, channels, .. }) = (self.name(node.inputs[0]), node.output);
        match &node.op {
            Op::Input | Op::Weight(_) | Op::Constant(_) => {
                unreachable!("sources are not computed")
            }
            Op::Linear { rectified } => self.linear(&x, node, *rectified),
            Op::Norm => {
                let ones = self.writer.floats(&[channels], &vec![1.0; channels]);
                let epsilon = Attribute::float("epsilon", EPSILON);
                self.writer.node("LayerNormalization", &[&x, &ones], &[epsilon])
            }
            Op::Lstm(route) => self.lstm(&x, node, *route),
            Op::Gru => self.gru(&x, node),
            Op::Convolution => self.convolution(&x, node),
            Op::BatchNorm => self.batch_norm(&x, node),
            Op::Add => self.binary("Add", &x, node),
            Op::Multiply => self.binary("Mul", &x, node),
            Op::Max => self.binary("Max", &x, node),
            Op::Prelu => self.binary("PRelu", &x, node),
            Op::Peak => self.writer.node("ReduceMax", &[&x], &[Attribute::ints("axes", &[2])]),
            Op::Affine { scale, shift } => {
                let steps = [("Mul", *scale, 1.0), ("Add", *shift, 0.0)].into_iter();
                steps.filter(|(_, value, idle)| value != idle).fold(x, |x, (op, value, _)| {
                    let value = self.writer.floats(&[], &[value]);
                    self.writer.node(op, &[&x, &value], &[])
                })
            }
            Op::Sigmoid => self.writer.node("Sigmoid", &[&x], &[]),
            Op::Exp => self.writer.node("Exp", &[&x], &[]),
            Op::Log => self.writer.node("Log", &[&x], &[]),
            Op::Softmax => self.writer.node("Softmax", &[&x], &[]),
            Op::SumTokens => {
                let axis = self.writer.ints(&[1]);
                self.writer.node("ReduceSum", &[&x, &axis], &[])
            }
            Op::Concat(axis) => {
                let parts: Vec<String> = node.inputs.iter().map(|&part| self.name(part)).collect();
                self.writer
                    .concat(&parts.iter().map(String::as_str).collect::<Vec<_>>(), dimension(*axis))
            }
            Op::Slice(axis, range) => {
                self.writer.slice(&x, dimension(*axis), range.start as i64..range.end as i64)
            }
            Op::Reshape => self.writer.reshape(&x, &[tokens, channels]),
            Op::GatherTokens(indices) => {
                let indices =
                    self.writer.ints(&indices.iter().map(|&i| i as i64).collect::<Vec<_>>());
                self.writer.node("Gather", &[&x, &indices], &[Attribute::int("axis", 1)])
            }
            Op::Taps(delays) => self.taps(&x, node.inputs[0], delays),
        }
    }

    fn binary(&mut self, op: &str, x: &str, node: &Node) -> String {
        let other = self.name(node.inputs[1]);
        self.writer.node(op, &[x, &other], &[])
    }
}
