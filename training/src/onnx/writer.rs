//! Collects ONNX nodes, constants and states, and gives each a name.

use std::ops::Range;

use descant_engine::contract::{NEXT_STATE, STATE};
use descant_onnx::{Attribute, Graph, Node, Port, Tensor};

#[derive(Default)]
pub struct Writer {
    pub graph: Graph,
    states: usize,
}

impl Writer {
    /// Names the tensor and adds it, unless the graph has an equal one.
    fn constant(&mut self, new: Tensor) -> String {
        let same = |old: &&Tensor| {
            (&old.shape, old.element, &old.bytes) == (&new.shape, new.element, &new.bytes)
        };
        if let Some(old) = self.graph.initializers.iter().find(same) {
            return old.name.clone();
        }
        let name = format!("c{}", self.graph.initializers.len());
        self.graph.initializers.push(Tensor { name: name.clone(), ..new });
        name
    }

    pub fn floats(&mut self, shape: &[usize], values: &[f32]) -> String {
        assert_eq!(shape.iter().product::<usize>(), values.len());
        self.constant(Tensor::floats("", shape, values))
    }

    pub fn ints(&mut self, values: &[i64]) -> String {
        self.constant(Tensor::ints("", &[values.len()], values))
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
        self.graph.nodes.push(Node {
            inputs: inputs.iter().map(|&input| input.into()).collect(),
            outputs: [name.as_str()].iter().chain(more).map(|&output| output.into()).collect(),
            name: name.clone(),
            op: op.into(),
            attributes: attributes.to_vec(),
            domain: String::new(),
        });
        name
    }

    pub fn node(&mut self, op: &str, inputs: &[&str], attributes: &[Attribute]) -> String {
        self.node_with(op, inputs, &[], attributes)
    }

    /// Reshapes to `[-1, axes...]`.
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
