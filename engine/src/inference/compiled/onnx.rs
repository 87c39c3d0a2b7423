//! An ONNX graph, checked and indexed for the compiler.

use std::collections::HashMap;

use descant_onnx::{Attribute, FLOAT, INT64, Model, OPSET, Port, Tensor};

/// The limit on any one list: nodes, a node's inputs, a shape's axes.
const MAX_ENTRIES: usize = 4096;

fn each<'a, T, U, C: FromIterator<U>>(list: &'a [T], read: fn(&'a T) -> Option<U>) -> Option<C> {
    (list.len() < MAX_ENTRIES).then(|| list.iter().map(read).collect())?
}

pub struct Graph<'a> {
    pub nodes: Vec<Node<'a>>,
    pub constants: HashMap<&'a str, Constant<'a>>,
    /// Names and shapes. An axis that the caller chooses is `None`.
    pub inputs: Vec<(&'a str, Vec<Option<usize>>)>,
    pub outputs: Vec<&'a str>,
}

impl<'a> Graph<'a> {
    pub fn read(model: &'a Model) -> Option<Self> {
        let is_plain =
            matches!(&model.opsets[..], [it] if it.domain.is_empty() && it.version == OPSET);
        let graph = model.graph.as_ref().filter(|_| is_plain)?;
        let constant = |tensor: &'a Tensor| {
            let shape = each(&tensor.shape, |&size| size.try_into().ok())?;
            Some((&*tensor.name, Constant { shape, tensor }))
        };
        Some(Self {
            nodes: each(&graph.nodes, Node::read)?,
            constants: each(&graph.initializers, constant)?,
            inputs: each(&graph.inputs, input)?,
            outputs: each(&graph.outputs, |port| Some(&*port.name))?,
        })
    }
}

fn input(port: &Port) -> Option<(&str, Vec<Option<usize>>)> {
    let tensor = port.kind.as_ref()?.tensor.as_ref().filter(|tensor| tensor.element == FLOAT)?;
    let axes = &tensor.shape.as_ref()?.axes;
    Some((&port.name, each(axes, |axis| Some(axis.size.and_then(|it| it.try_into().ok())))?))
}

pub struct Constant<'a> {
    pub shape: Vec<usize>,
    tensor: &'a Tensor,
}

impl Constant<'_> {
    fn values<T, const SIZE: usize>(&self, kind: i32, read: fn([u8; SIZE]) -> T) -> Option<Vec<T>> {
        let length = self.shape.iter().try_fold(SIZE, |length, &size| length.checked_mul(size))?;
        (self.tensor.element == kind && self.tensor.bytes.len() == length && length > 0)
            .then(|| self.tensor.bytes.as_chunks().0.iter().copied().map(read).collect())
    }

    pub fn floats(&self) -> Option<Vec<f32>> {
        self.values(FLOAT, f32::from_le_bytes)
    }

    pub fn integers(&self) -> Option<Vec<i64>> {
        self.values(INT64, i64::from_le_bytes)
    }
}

pub struct Node<'a> {
    pub operator: &'a str,
    /// An input that is left out has an empty name.
    pub inputs: Vec<&'a str>,
    pub outputs: Vec<&'a str>,
    /// An operator removes those that it handles. Any that is left might change the result.
    pub attributes: HashMap<&'a str, &'a Attribute>,
}

impl<'a> Node<'a> {
    fn read(node: &'a descant_onnx::Node) -> Option<Self> {
        node.domain.is_empty().then_some(Self {
            operator: &node.op,
            inputs: each(&node.inputs, |name| Some(&**name))?,
            outputs: each(&node.outputs, |name| Some(&**name))?,
            attributes: each(&node.attributes, |attribute| Some((&*attribute.name, attribute)))?,
        })
    }

    pub fn take_integer(&mut self, name: &str) -> Option<i64> {
        Some(self.attributes.remove(name)?.int_value.unwrap_or(0))
    }
}
