//! A short way to write ONNX graphs.

use descant_onnx::{Attribute, Message, Model, Node, Port, Tensor};

#[derive(Default)]
pub struct Graph(descant_onnx::Graph);

/// A dimension of 0 stands for the number of frames.
fn port(name: &str, shape: &[usize]) -> Port {
    Port::new(name, &Vec::from_iter(shape.iter().map(|&size| (size > 0).then_some(size))))
}

impl Graph {
    pub fn input(&mut self, name: &str, shape: &[usize]) {
        self.0.inputs.push(port(name, shape));
    }

    pub fn output(&mut self, name: &str, shape: &[usize]) {
        self.0.outputs.push(port(name, shape));
    }

    pub fn floats(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        self.0.initializers.push(Tensor::floats(name, shape, values));
    }

    pub fn integer(&mut self, name: &str, shape: &[usize], value: i64) {
        self.0.initializers.push(Tensor::ints(name, shape, &[value]));
    }

    /// A node, written as `output,output = Operator input input axis=0`. An input `_` is omitted.
    pub fn node(&mut self, text: &str) {
        let words: Vec<_> = text.split(' ').collect();
        let outputs = words[0].split(',').map(String::from).collect();
        let mut node = Node { outputs, op: words[2].into(), ..Node::default() };
        for word in &words[3..] {
            match word.split_once('=') {
                Some((name, value)) => node.attributes.push(match value.parse() {
                    Ok(number) => Attribute::int(name, number),
                    Err(_) => Attribute::text(name, value),
                }),
                None => node.inputs.push(word.trim_matches('_').into()),
            }
        }
        self.0.nodes.push(node);
    }

    pub fn into_model(self, metadata: &[(String, String)]) -> Vec<u8> {
        Model::new("test", self.0, metadata.to_vec()).encode_to_vec()
    }
}
