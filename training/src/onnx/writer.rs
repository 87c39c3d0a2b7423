//! Collects ONNX nodes, constants and states, and gives each a name.

use std::ops::Range;

use descant_engine::contract::{NEXT_STATE, STATE};

use super::proto::{self, Attribute, Port};

#[derive(Default)]
pub struct Writer {
    pub graph: proto::Graph,
    states: usize,
}

impl Writer {
    fn constant(&mut self, shape: &[usize], element: i32, bytes: Vec<u8>) -> String {
        let shape: Vec<i64> = shape.iter().map(|&size| size as i64).collect();
        let same = |other: &&proto::Tensor| {
            (&other.shape, other.element, &other.bytes) == (&shape, element, &bytes)
        };
        if let Some(other) = self.graph.initializers.iter().find(same) {
            return other.name.clone();
        }
        let name = format!("c{}", self.graph.initializers.len());
        self.graph.initializers.push(proto::Tensor { shape, element, name: name.clone(), bytes });
        name
    }

    pub fn floats(&mut self, shape: &[usize], values: &[f32]) -> String {
        assert_eq!(shape.iter().product::<usize>(), values.len());
        self.constant(shape, proto::FLOAT, values.iter().flat_map(|x| x.to_le_bytes()).collect())
    }

    pub fn ints(&mut self, values: &[i64]) -> String {
        self.constant(
            &[values.len()],
            proto::INT64,
            values.iter().flat_map(|x| x.to_le_bytes()).collect(),
        )
    }

    /// Adds a node with further outputs of given names, and returns the name of its first.
    pub fn node_with(
        &mut self,
        op: &str,
        inputs: &[&str],
        more: &[&str],
        attributes: &[Attribute],
    ) -> String {
        let name = format!("{op}{}", self.graph.nodes.len());
        self.graph.nodes.push(proto::Node {
            inputs: inputs.iter().map(|&input| input.into()).collect(),
            outputs: [name.as_str()].iter().chain(more).map(|&output| output.into()).collect(),
            name: name.clone(),
            op: op.into(),
            attributes: attributes.to_vec(),
        });
        name
    }

    pub fn node(&mut self, op: &str, inputs: &[&str], attributes: &[Attribute]) -> String {
        self.node_with(op, inputs, &[], attributes)
    }

    /// To these axes, after a first one that takes what is left.
    pub fn reshape(&mut self, x: &str, axes: &[usize]) -> String {
        let shape: Vec<i64> =
            [-1].into_iter().chain(axes.iter().map(|&size| size as i64)).collect();
        let shape = self.ints(&shape);
        self.node("Reshape", &[x, &shape], &[])
    }

    pub fn transpose(&mut self, x: &str, order: &[i64]) -> String {
        self.node("Transpose", &[x], &[Attribute::ints("perm", order)])
    }

    pub fn concat(&mut self, parts: &[&str], axis: usize) -> String {
        self.node("Concat", parts, &[Attribute::int("axis", axis)])
    }

    pub fn slice(&mut self, x: &str, axis: usize, range: Range<i64>) -> String {
        let [start, end, axis] =
            [range.start, range.end, axis as i64].map(|value| self.ints(&[value]));
        self.node("Slice", &[x, &start, &end, &axis], &[])
    }

    /// Declares a state, and returns the names of its input and of the output that must be written.
    pub fn state(&mut self, shape: [usize; 3]) -> (String, String) {
        let names = (format!("{STATE}{}", self.states), format!("{NEXT_STATE}{}", self.states));
        self.states += 1;
        self.graph.inputs.push(Port::new(&names.0, &shape.map(Some)));
        self.graph.outputs.push(Port::new(&names.1, &shape.map(Some)));
        names
    }

    /// `x` with the frames before it in front: as many as the state's `shape` says.
    pub fn with_past(&mut self, x: &str, shape: [usize; 3]) -> String {
        let (before, after) = self.state(shape);
        let history = self.concat(&[&before, x], 0);
        let kept = self.slice(&history, 0, -(shape[0] as i64)..i64::MAX);
        self.alias(&kept, &after);
        history
    }

    /// Makes `x` known under `name` too.
    pub fn alias(&mut self, x: &str, name: &str) {
        self.node("Identity", &[x], &[]);
        let last = self.graph.nodes.len() - 1;
        self.graph.nodes[last].outputs = vec![name.into()];
    }
}
