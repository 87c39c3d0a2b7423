//! Tracks which ONNX tensor holds each value of a graph.
//!
//! A value keeps the shape that its node gave it, and is reshaped only for a reader that needs it.

use std::collections::HashMap;

use super::writer::Writer;
use crate::nn::graph::{Graph, Node, Op, Value};
use crate::nn::matrix::Matrix;

/// A tensor, and the sizes of its axes after the first, which takes what is left.
#[derive(Clone)]
pub struct Form {
    pub name: String,
    pub axes: Vec<usize>,
}

pub struct Translator<'a> {
    pub(super) graph: &'a Graph,
    weights: &'a [Matrix],
    pub writer: Writer,
    /// The shapes in which each value exists so far.
    pub(super) forms: HashMap<usize, Vec<Form>>,
    /// Per value, the tensor that has its past frames in front, and how many.
    pub(super) histories: HashMap<usize, (String, usize)>,
    /// Whether each call stands alone, as those of a block-wise model do.
    pub(super) is_stateless: bool,
}

impl<'a> Translator<'a> {
    pub fn new(graph: &'a Graph, weights: &'a [Matrix], is_stateless: bool) -> Self {
        let (forms, histories) = Default::default();
        Self { graph, weights, writer: Writer::default(), forms, histories, is_stateless }
    }

    /// Says which tensor holds an input.
    pub fn give(&mut self, input: Value, name: &str) {
        let form = Form { name: name.into(), axes: vec![input.tokens, input.channels] };
        self.forms.insert(input.id, vec![form]);
    }

    /// The node that computes a value, looking through reshapes.
    pub(super) fn origin(&self, value: Value) -> usize {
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
    pub(super) fn as_made(&self, value: Value) -> Vec<usize> {
        let forms = self.forms.get(&self.origin(value));
        forms.map_or(vec![value.tokens, value.channels], |forms| forms[0].axes.clone())
    }

    /// An existing shape, if there is one, whose last axis is the channels.
    pub(super) fn by_channel(&self, value: Value) -> Vec<usize> {
        let axes = self.as_made(value);
        if axes.last() == Some(&value.channels) { axes } else { vec![value.channels] }
    }

    pub(super) fn matrix(&self, value: Value) -> &'a Matrix {
        match &self.graph.nodes[value.id].op {
            Op::Weight(index) => &self.weights[*index],
            Op::Constant(matrix) => matrix,
            other => unreachable!("{other:?} is not a matrix"),
        }
    }
}
