//! Each operation of a graph as ONNX nodes.

use descant_kernels::norm::EPSILON;
use descant_onnx::Attribute;

use super::tensors::{Form, Translator};
use crate::nn::graph::{Axis, Node, Op, Value};

impl Translator<'_> {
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

    /// Applies `op` to the inputs, all in the shape `axes`, which its output has too.
    fn alike(
        &mut self,
        op: &str,
        inputs: &[Value],
        axes: Vec<usize>,
        attributes: &[Attribute],
    ) -> Form {
        let names: Vec<String> = inputs.iter().map(|&input| self.shaped(input, &axes)).collect();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        Form { name: self.writer.node(op, &names, attributes), axes }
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
                let name = self.writer.node("LayerNormalization", &[&x, &ones], &[epsilon]);
                Form { name, axes }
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
                let mut name = self.shaped(x, &axes);
                for (op, value, idle) in [("Mul", *scale, 1.0), ("Add", *shift, 0.0)] {
                    if value != idle {
                        let value = self.writer.floats(&[], &[value]);
                        name = self.writer.node(op, &[&name, &value], &[]);
                    }
                }
                Form { name, axes }
            }
            Op::Sigmoid => self.alike("Sigmoid", &[x], self.as_made(x), &[]),
            Op::Exp => self.alike("Exp", &[x], self.as_made(x), &[]),
            Op::Log => self.alike("Log", &[x], self.as_made(x), &[]),
            Op::Softmax => self.alike("Softmax", &[x], self.by_channel(x), &[]),
            Op::Peak => {
                let axes = [Attribute::ints("axes", &[1])];
                Form { axes: vec![1], ..self.alike("ReduceMax", &[x], vec![x.channels], &axes) }
            }
            Op::SumTokens => {
                let (x, axis) = (self.framed(x), self.writer.ints(&[1]));
                let sum =
                    self.writer.node("ReduceSum", &[&x, &axis], &[Attribute::int("keepdims", 0)]);
                Form { name: sum, axes: vec![channels] }
            }
            Op::Concat(axis) => self.concat(node, *axis),
            Op::Slice(axis, range) => self.slice(x, *axis, range.start as i64..range.end as i64),
            Op::GatherTokens(indices) => {
                let indices: Vec<_> = indices.iter().map(|&i| i as i64).collect();
                let (x, indices) = (self.framed(x), self.writer.ints(&indices));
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
        let name = self.writer.node(op, &[&a, &b], &[]);
        Form { name, axes: vec![output.tokens, output.channels] }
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
