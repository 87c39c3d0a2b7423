//! Each operation of a graph as ONNX nodes, on values of `[frames, tokens, channels]`.

use std::collections::HashMap;

use descant_kernels::norm::EPSILON;

use super::proto::Attribute;
use super::writer::{END, Writer};
use crate::graph::{Axis, Graph, Node, Op, Route, Value};
use crate::matrix::Matrix;

pub struct Translator<'a> {
    graph: &'a Graph,
    weights: &'a [Matrix],
    pub writer: Writer,
    names: HashMap<usize, String>,
}

fn dimension(axis: Axis) -> usize {
    match axis {
        Axis::Tokens => 1,
        Axis::Channels => 2,
    }
}

impl<'a> Translator<'a> {
    pub fn new(graph: &'a Graph, weights: &'a [Matrix]) -> Self {
        Self { graph, weights, writer: Writer::default(), names: HashMap::new() }
    }

    /// Writes all that `outputs` need, starting from the tensor named `features`.
    pub fn translate(&mut self, features: &str, outputs: &[Value]) {
        for node in self.graph.needed_for(outputs) {
            let name = match node.op {
                // Written when read, in the layout that the reader wants.
                Op::Weight(_) | Op::Constant(_) => continue,
                Op::Features => features.into(),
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

    fn matrix(&self, value: Value) -> &'a Matrix {
        match &self.graph.nodes[value.id].op {
            Op::Weight(index) => &self.weights[*index],
            Op::Constant(matrix) => matrix,
            other => unreachable!("{other:?} is not a matrix"),
        }
    }

    fn compute(&mut self, node: &Node) -> String {
        let (x, Value { tokens, channels, .. }) = (self.name(node.inputs[0]), node.output);
        match &node.op {
            Op::Features | Op::Weight(_) | Op::Constant(_) => {
                unreachable!("sources are not computed")
            }
            Op::Linear { rectified } => self.linear(&x, node, *rectified),
            Op::Norm => {
                let ones = self.writer.floats(&[channels], &vec![1.0; channels]);
                let epsilon = Attribute::float("epsilon", EPSILON);
                self.writer.node("LayerNormalization", &[&x, &ones], &[epsilon])
            }
            Op::Lstm(route) => self.lstm(&x, node, *route),
            Op::Add | Op::Multiply => {
                let other = self.name(node.inputs[1]);
                self.writer.node(
                    if matches!(node.op, Op::Add) { "Add" } else { "Mul" },
                    &[&x, &other],
                    &[],
                )
            }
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

    fn linear(&mut self, x: &str, node: &Node, rectified: bool) -> String {
        let (weight, bias) = (self.name(node.inputs[1]), &self.matrix(node.inputs[2]).values);
        let rows = self.writer.reshape(x, &[node.inputs[0].channels]);
        let bias =
            bias.iter().any(|&value| value != 0.0).then(|| self.writer.floats(&[bias.len()], bias));
        let inputs: Vec<&str> =
            [rows.as_str(), &weight].into_iter().chain(bias.as_deref()).collect();
        let mut y = self.writer.node("Gemm", &inputs, &[]);
        if rectified {
            y = self.writer.node("Relu", &[&y], &[]);
        }
        self.writer.reshape(&y, &[node.output.tokens, node.output.channels])
    }

    fn lstm(&mut self, x: &str, node: &Node, route: Route) -> String {
        let (weight, bias) = (self.matrix(node.inputs[1]), self.matrix(node.inputs[2]));
        let (Value { tokens, channels, .. }, [directions, gates]) = (node.inputs[0], bias.shape);
        let width = gates / 4;
        let [from_input, from_hidden] = [0..channels, channels..channels + width].map(|rows| {
            let transposed = Matrix::from_fn([directions * gates, rows.len()], |gate, row| {
                weight.values
                    [(gate / gates * (channels + width) + rows.start + row) * gates + gate % gates]
            });
            self.writer.floats(&[directions, gates, rows.len()], &transposed.values)
        });
        let padded: Vec<f32> =
            bias.values.chunks(gates).flat_map(|row| [row, &vec![0.0; gates]].concat()).collect();
        let bias = self.writer.floats(&[directions, 2 * gates], &padded);
        let size = Attribute::int("hidden_size", width);
        let y = match route {
            Route::Time => {
                let [hidden, cell] = [(); 2].map(|()| self.writer.state([1, tokens, width]));
                let inputs = [x, &from_input, &from_hidden, &bias, "", &hidden.0, &cell.0];
                self.writer.node_with("LSTM", &inputs, &[&hidden.1, &cell.1], &[size])
            }
            Route::Tokens => {
                let x = self.writer.transpose(x, &[1, 0, 2]);
                let attributes = [size, Attribute::text("direction", "bidirectional")];
                let y =
                    self.writer.node("LSTM", &[&x, &from_input, &from_hidden, &bias], &attributes);
                self.writer.transpose(&y, &[2, 0, 1, 3])
            }
        };
        self.writer.reshape(&y, &[tokens, directions * width])
    }

    fn taps(&mut self, x: &str, input: Value, delays: &[usize]) -> String {
        let past = delays.iter().copied().max().unwrap_or(0);
        let (before, after) = self.writer.state([past, input.tokens, input.channels]);
        let history = self.writer.concat(&[&before, x], 0);
        let kept = self.writer.slice(&history, 0, -(past as i64)..END);
        self.writer.alias(&kept, &after);
        let copy = |&delay: &usize| match delay {
            0 => x.into(),
            _ => self.writer.slice(&history, 0, (past - delay) as i64..-(delay as i64)),
        };
        let copies: Vec<String> = delays.iter().map(copy).collect();
        if let [only] = &copies[..] {
            return only.clone();
        }
        self.writer.concat(&copies.iter().map(String::as_str).collect::<Vec<_>>(), 2)
    }
}
