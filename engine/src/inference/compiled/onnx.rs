//! An ONNX file's graph, read as far as the compiler needs it.

use std::collections::HashMap;

use crate::model::protobuf::{GRAPH, fields, integers};

/// Operators have meant other things in other versions.
const OPSET: i64 = 17;
/// Of any one list: nodes, a node's inputs, a shape's axes.
const MOST_ENTRIES: usize = 4096;
const FLOAT: i64 = 1;
const INT64: i64 = 7;

/// A protobuf message. The numbers that its readers pass are those of `onnx.proto`.
#[derive(Clone, Copy)]
struct Message<'a>(&'a [u8]);

impl<'a> Message<'a> {
    fn all(self, number: u64) -> Option<Vec<Self>> {
        let wanted = fields(self.0).filter(|it| it.is_none_or(|field| field.number == number));
        let all: Vec<_> = wanted.take(MOST_ENTRIES).collect::<Option<_>>()?;
        (all.len() < MOST_ENTRIES).then(|| all.iter().map(|field| Self(field.body)).collect())
    }

    /// An absent field is an empty one.
    fn one(self, number: u64) -> Option<Self> {
        match self.all(number)?[..] {
            [] => Some(Self(&[])),
            [only] => Some(only),
            _ => None,
        }
    }

    fn text(self) -> Option<&'a str> {
        str::from_utf8(self.0).ok()
    }

    fn each<T, C: FromIterator<T>>(self, number: u64, read: fn(Self) -> Option<T>) -> Option<C> {
        self.all(number)?.into_iter().map(read).collect()
    }

    fn integers(self, number: u64) -> Option<Vec<i64>> {
        let parts = self.all(number)?;
        let all = parts.iter().flat_map(|part| integers(part.0)).take(MOST_ENTRIES);
        all.collect::<Option<Vec<_>>>().filter(|all| all.len() < MOST_ENTRIES)
    }
}

pub struct Graph<'a> {
    pub nodes: Vec<Node<'a>>,
    pub constants: HashMap<&'a str, Constant<'a>>,
    /// Names and shapes. An axis that the caller chooses is `None`.
    pub inputs: Vec<(&'a str, Vec<Option<usize>>)>,
    pub outputs: Vec<&'a str>,
}

impl<'a> Graph<'a> {
    pub fn read(model: &'a [u8]) -> Option<Self> {
        let (graph, opset) = (Message(model).one(GRAPH)?, Message(model).one(8)?);
        (opset.one(1)?.0.is_empty() && opset.integers(2)? == [OPSET]).then_some(())?;
        Some(Self {
            nodes: graph.each(1, Node::read)?,
            constants: graph.each(5, |it| Some((it.one(8)?.text()?, Constant::read(it)?)))?,
            inputs: graph.each(11, input)?,
            outputs: graph.each(12, |port| port.one(1)?.text())?,
        })
    }
}

fn input(port: Message<'_>) -> Option<(&str, Vec<Option<usize>>)> {
    let tensor = port.one(2)?.one(1)?;
    let axis = |axis: Message| Some(axis.integers(1)?.pop().and_then(|it| it.try_into().ok()));
    (tensor.integers(1)? == [FLOAT])
        .then_some((port.one(1)?.text()?, tensor.one(2)?.each(1, axis)?))
}

pub struct Constant<'a> {
    pub shape: Vec<usize>,
    kind: i64,
    bytes: &'a [u8],
}

impl<'a> Constant<'a> {
    fn read(tensor: Message<'a>) -> Option<Self> {
        let shape = tensor.integers(1)?.into_iter().map(|size| size.try_into().ok());
        let (kind, bytes) = (tensor.integers(2)?.pop()?, tensor.one(9)?.0);
        Some(Self { shape: shape.collect::<Option<_>>()?, kind, bytes })
    }

    fn values<T, const SIZE: usize>(&self, kind: i64, read: fn([u8; SIZE]) -> T) -> Option<Vec<T>> {
        let length = self.shape.iter().try_fold(SIZE, |length, &size| length.checked_mul(size))?;
        (self.kind == kind && self.bytes.len() == length && length > 0)
            .then(|| self.bytes.as_chunks().0.iter().copied().map(read).collect())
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
    /// Those that no operator has taken yet.
    attributes: HashMap<&'a str, Message<'a>>,
}

impl<'a> Node<'a> {
    fn read(node: Message<'a>) -> Option<Self> {
        node.one(7)?.0.is_empty().then_some(Self {
            operator: node.one(4)?.text()?,
            inputs: node.each(1, Message::text)?,
            outputs: node.each(2, Message::text)?,
            attributes: node.each(5, |attribute| Some((attribute.one(1)?.text()?, attribute)))?,
        })
    }

    /// Whether every attribute has been taken. One that is left might change the result.
    pub fn is_understood(&self) -> bool {
        self.attributes.is_empty()
    }

    pub fn take_integer(&mut self, name: &str) -> Option<i64> {
        Some(self.attributes.remove(name)?.integers(3)?.pop().unwrap_or(0))
    }

    pub fn take_integers(&mut self, name: &str) -> Option<Vec<i64>> {
        self.attributes.remove(name)?.integers(8)
    }

    pub fn take_float(&mut self, name: &str) -> Option<f32> {
        Some(f32::from_le_bytes(self.attributes.remove(name)?.one(2)?.0.try_into().ok()?))
    }

    pub fn take_text(&mut self, name: &str) -> Option<&'a str> {
        self.attributes.remove(name)?.one(4)?.text()
    }
}
