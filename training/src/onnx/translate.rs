//! Each operation of a graph as ONNX nodes.
//!
//! A value is kept in whatever shape its maker left it, and reshaped only for a reader that needs
//! another.

use std::collections::HashMap;

use descant_kernels::norm::EPSILON;

use super::proto::Attribute;
use super::writer::Writer;
use crate::nn::graph::{Axis, Graph, Node, Op, Value};
use crate::nn::matrix::Matrix;

/// A tensor, and the sizes of its axes after the first, which takes what is left.
#[derive(Clone)]
pub struct Form {
    pub name: String,
    pub axes: Vec<usize>,
}

pub struct Translator<'a> {
    graph: &'a Graph,
    weights: &'a [Matrix],
    pub writer: Writer,
    /// The shapes in which each value exists so far.
    forms: HashMap<usize, Vec<Form>>,
    /// Per value, the tensor that has its past frames in front, and how many.
    pub(super) histories: HashMap<usize, (String, usize)>,
    /// Whether each call stands alone, as those of a block-wise model do.
    pub(super) forgetful: bool,
}

impl<'a> Translator<'a> {
    pub fn new(graph: &'a Graph, weights: &'a [Matrix], forgetful: bool) -> Self {
        let (forms, histories) = Default::default();
        Self { graph, weights, writer: Writer::default(), forms, histories, forgetful }
    }

    /// Says which tensor holds an input.
    pub fn give(&mut self, input: Value, name: &str) {
        let form = Form { name: name.into(), axes: vec![input.tokens, input.channels] };
        self.forms.insert(input.id, vec![form]);
    }

    /// Writes all that `outputs` need.
    pub fn translate(&mut self, outputs: &[Value]) {
        for node in self.graph.needed_for(outputs, &[]) {
            // These are written when read, in the layout that the reader wants.
            if !matches!(node.op, Op::Input | Op::Weight(_) | Op::Constant(_) | Op::Reshape) {
                let form = self.compute(node);
                self.forms.insert(node.output.id, vec![form]);
            }
        }
    }

    /// The node that made a value's numbers.
    fn origin(&self, value: Value) -> usize {
        match &self.graph.nodes[value.id] {
            Node { op: Op::Reshape, inputs, .. } => self.origin(inputs[0]),
            _ => value.id,
        }
    }

    pub fn shaped(&mut self, value: Value, axes: &[usize]) -> String {
        let origin = self.origin(value);
        let Some(forms) = self.forms.get_mut(&origin) else {
            let matrix = self.matrix(value);
            return self.writer.floats(&matrix.shape, &matrix.values);
        };
        if let Some(form) = forms.iter().find(|form| form.axes == axes) {
            return form.name.clone();
        }
        let name = self.writer.reshape(&forms[0].name, axes);
        forms.push(Form { name: name.clone(), axes: axes.to_vec() });
        name
    }

    /// As `[frames, tokens, channels]`.
    pub fn framed(&mut self, value: Value) -> String {
        self.shaped(value, &[value.tokens, value.channels])
    }

    /// The axes of the shape in which a value was made.
    fn as_made(&self, value: Value) -> Vec<usize> {
        self.forms
            .get(&self.origin(value))
            .map_or(vec![value.tokens, value.channels], |forms| forms[0].axes.clone())
    }

    /// A shape at hand whose last axis is the channels.
    fn by_channel(&self, value: Value) -> Vec<usize> {
        Some(self.as_made(value))
            .filter(|axes| axes.last() == Some(&value.channels))
            .unwrap_or(vec![value.channels])
    }

    pub(super) fn matrix(&self, value: Value) -> &'a Matrix {
        match &self.graph.nodes[value.id].op {
            Op::Weight(index) => &self.weights[*index],
            Op::Constant(matrix) => matrix,
            other => unreachable!("{other:?} is not a matrix"),
        }
    }

    /// An operation on the inputs in one shape, which its output keeps.
    fn alike(
        &mut self,
        op: &str,
        inputs: &[Value],
        axes: Vec<usize>,
        attributes: &[Attribute],
    ) -> Form {
        let names: Vec<String> = inputs.iter().map(|&input| self.shaped(input, &axes)).collect();
        Form {
            name: self.writer.node(
                op,
                &names.iter().map(String::as_str).collect::<Vec<_>>(),
                attributes,
            ),
            axes,
        }
    }

    fn compute(&mut self, node: &Node) -> Form {
        let (x, Value { tokens, channels, .. }) = (node.inputs[0], node.output);
        let framed = |name| Form { name, axes: vec![tokens, channels] };
        match &node.op {
            Op::Input | Op::Weight(_) | Op::Constant(_) | Op::Reshape => {
                unreachable!("nothing to compute")
            }
            Op::Linear { rectified } => self.linear(node, *rectified),
            Op::Norm => {
                let (axes, ones) =
                    (self.by_channel(x), self.writer.floats(&[channels], &vec![1.0; channels]));
                let (x, epsilon) = (self.shaped(x, &axes), Attribute::float("epsilon", EPSILON));
                Form {
                    name: self.writer.node("LayerNormalization", &[&x, &ones], &[epsilon]),
                    axes,
                }
            }
            Op::Lstm(route) => self.lstm(node, *route),
            Op::Gru => self.gru(node),
            Op::Convolution => framed(self.convolution(node)),
            Op::BatchNorm => framed(self.batch_norm(node)),
            Op::Add => self.binary("Add", node),
            Op::Multiply => self.binary("Mul", node),
            Op::Max => self.binary("Max", node),
            Op::Prelu => self.binary("PRelu", node),
            Op::Affine { scale, shift } => {
                let axes = self.as_made(x);
                let steps = [("Mul", *scale, 1.0), ("Add", *shift, 0.0)].into_iter();
                let name = steps.filter(|(_, value, idle)| value != idle).fold(
                    self.shaped(x, &axes),
                    |x, (op, value, _)| {
                        let value = self.writer.floats(&[], &[value]);
                        self.writer.node(op, &[&x, &value], &[])
                    },
                );
                Form { name, axes }
            }
            Op::Sigmoid => self.alike("Sigmoid", &[x], self.as_made(x), &[]),
            Op::Exp => self.alike("Exp", &[x], self.as_made(x), &[]),
            Op::Log => self.alike("Log", &[x], self.as_made(x), &[]),
            Op::Softmax => self.alike("Softmax", &[x], self.by_channel(x), &[]),
            Op::Peak => {
                let peaks = self.alike(
                    "ReduceMax",
                    &[x],
                    vec![x.channels],
                    &[Attribute::ints("axes", &[1])],
                );
                Form { axes: vec![1], ..peaks }
            }
            Op::SumTokens => {
                let (x, axis) = (self.framed(x), self.writer.ints(&[1]));
                Form {
                    name: self.writer.node(
                        "ReduceSum",
                        &[&x, &axis],
                        &[Attribute::int("keepdims", 0)],
                    ),
                    axes: vec![channels],
                }
            }
            Op::Concat(axis) => self.concat(node, *axis),
            Op::Slice(axis, range) => self.slice(x, *axis, range.start as i64..range.end as i64),
            Op::GatherTokens(indices) => {
                let (x, indices) = (
                    self.framed(x),
                    self.writer.ints(&indices.iter().map(|&i| i as i64).collect::<Vec<_>>()),
                );
                framed(self.writer.node("Gather", &[&x, &indices], &[Attribute::int("axis", 1)]))
            }
            Op::Taps(delays) => framed(self.taps(x, delays)),
        }
    }

    fn binary(&mut self, op: &str, node: &Node) -> Form {
        let (a, b, output) = (node.inputs[0], node.inputs[1], node.output);
        if (a.tokens, a.channels) == (b.tokens, b.channels)
            && self.forms.contains_key(&self.origin(b))
        {
            return self.alike(op, &[a, b], self.as_made(b), &[]);
        }
        let (a, b) = (self.framed(a), self.framed(b));
        Form {
            name: self.writer.node(op, &[&a, &b], &[]),
            axes: vec![output.tokens, output.channels],
        }
    }

    fn concat(&mut self, node: &Node, axis: Axis) -> Form {
        let shape = |part: Value| match axis {
            Axis::Tokens => vec![part.tokens * part.channels],
            Axis::Channels => vec![part.channels],
        };
        let parts: Vec<String> =
            node.inputs.iter().map(|&part| self.shaped(part, &shape(part))).collect();
        let name = self.writer.concat(&parts.iter().map(String::as_str).collect::<Vec<_>>(), 1);
        Form { name, axes: shape(node.output) }
    }

    fn slice(&mut self, x: Value, axis: Axis, range: std::ops::Range<i64>) -> Form {
        let count = (range.end - range.start) as usize;
        let (source, axes) = match axis {
            Axis::Tokens => (self.framed(x), vec![count, x.channels]),
            Axis::Channels => (self.shaped(x, &[x.channels]), vec![count]),
        };
        Form { name: self.writer.slice(&source, 1, range), axes }
    }
}
