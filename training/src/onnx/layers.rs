//! The layers that have weights or memory, in the layouts that ONNX wants.

use descant_onnx::Attribute;

use super::tensors::{Form, Translator};
use crate::nn::graph::{BATCH_EPSILON, Node, Route, Value};
use crate::nn::matrix::Matrix;

impl Translator<'_> {
    pub(super) fn linear(&mut self, node: &Node, rectified: bool) -> Form {
        let (weight, bias) = (self.framed(node.inputs[1]), &self.matrix(node.inputs[2]).values);
        let rows = self.shaped(node.inputs[0], &[node.inputs[0].channels]);
        let bias =
            bias.iter().any(|&value| value != 0.0).then(|| self.writer.floats(&[bias.len()], bias));
        let inputs: Vec<&str> =
            [rows.as_str(), &weight].into_iter().chain(bias.as_deref()).collect();
        let mut name = self.writer.node("Gemm", &inputs, &[]);
        if rectified {
            name = self.writer.node("Relu", &[&name], &[]);
        }
        Form { name, axes: vec![node.output.channels] }
    }

    pub(super) fn convolution(&mut self, node: &Node) -> String {
        let (x, weight) = (self.framed(node.inputs[0]), self.matrix(node.inputs[1]));
        let weight =
            self.writer.floats(&[weight.shape[0], node.inputs[0].channels, 3, 3], &weight.values);
        let (planes, batch) = (self.writer.transpose(&x, &[2, 0, 1]), self.writer.ints(&[0]));
        let image = self.writer.node("Unsqueeze", &[&planes, &batch], &[]);
        let image =
            self.writer.node("Conv", &[&image, &weight], &[Attribute::ints("pads", &[1; 4])]);
        let planes = self.writer.node("Squeeze", &[&image, &batch], &[]);
        self.writer.transpose(&planes, &[1, 2, 0])
    }

    pub(super) fn batch_norm(&mut self, node: &Node) -> String {
        let [gain, bias, mean, variance] =
            [1, 2, 3, 4].map(|input| &self.matrix(node.inputs[input]).values);
        let normalised = |(gain, variance): (&f32, &f32)| gain / (variance + BATCH_EPSILON).sqrt();
        let scale: Vec<f32> = gain.iter().zip(variance).map(normalised).collect();
        let shift: Vec<f32> = (0..scale.len()).map(|i| bias[i] - mean[i] * scale[i]).collect();
        let [scale, shift] =
            [scale, shift].map(|values| self.writer.floats(&[values.len()], &values));
        let x = self.framed(node.inputs[0]);
        let scaled = self.writer.node("Mul", &[&x, &scale], &[]);
        self.writer.node("Add", &[&scaled, &shift], &[])
    }

    /// The weights for the input and for the hidden state, and both their biases in one.
    fn recurrent_weights(&mut self, node: &Node) -> [String; 3] {
        let (weight, bias) = (self.matrix(node.inputs[1]), self.matrix(node.inputs[2]));
        let (channels, gates, directions) =
            (node.inputs[0].channels, weight.shape[1], bias.shape[0]);
        let depth = weight.shape[0] / directions;
        let [from_input, from_hidden] = [0..channels, channels..depth].map(|rows| {
            let transposed = Matrix::from_fn([directions * gates, rows.len()], |gate, row| {
                weight.values[(gate / gates * depth + rows.start + row) * gates + gate % gates]
            });
            self.writer.floats(&[directions, gates, rows.len()], &transposed.values)
        });
        // What a row has beyond one bias a gate belongs to the hidden state's last gate.
        let spread = |row: &[f32]| {
            [&row[..gates], &vec![0.0; 2 * gates - row.len()], &row[gates..]].concat()
        };
        let both: Vec<f32> = bias.values.chunks(bias.shape[1]).flat_map(spread).collect();
        [from_input, from_hidden, self.writer.floats(&[directions, 2 * gates], &both)]
    }

    fn bidirectional(&mut self, op: &str, node: &Node, route: Route, more: &[Attribute]) -> Form {
        let ([from_input, from_hidden, bias], width) =
            (self.recurrent_weights(node), node.output.channels / 2);
        let mut attributes = vec![
            Attribute::int("hidden_size", width),
            Attribute::text("direction", "bidirectional"),
        ];
        attributes.extend_from_slice(more);
        let x = self.framed(node.inputs[0]);
        let (x, order) = match route {
            Route::Tokens => (self.writer.transpose(&x, &[1, 0, 2]), [2, 0, 1, 3]),
            Route::Time | Route::Block => (x, [0, 2, 1, 3]),
        };
        let y = self.writer.node(op, &[&x, &from_input, &from_hidden, &bias], &attributes);
        Form { name: self.writer.transpose(&y, &order), axes: vec![node.output.tokens, 2, width] }
    }

    pub(super) fn gru(&mut self, node: &Node) -> Form {
        self.bidirectional("GRU", node, Route::Block, &[Attribute::int("linear_before_reset", 1)])
    }

    pub(super) fn lstm(&mut self, node: &Node, route: Route) -> Form {
        if route != Route::Time {
            return self.bidirectional("LSTM", node, route, &[]);
        }
        let (x, Value { tokens, channels, .. }) = (self.framed(node.inputs[0]), node.output);
        let ([from_input, from_hidden, bias], size) =
            (self.recurrent_weights(node), Attribute::int("hidden_size", channels));
        let name = if self.is_stateless {
            self.writer.node("LSTM", &[&x, &from_input, &from_hidden, &bias], &[size])
        } else {
            let [hidden, cell] = [(); 2].map(|()| self.writer.state([1, tokens, channels]));
            let inputs = [&x, &from_input, &from_hidden, &bias, "", &hidden.0, &cell.0];
            self.writer.node_with("LSTM", &inputs, &[&hidden.1, &cell.1], &[size])
        };
        Form { name, axes: vec![1, tokens, channels] }
    }

    pub(super) fn taps(&mut self, input: Value, delays: &[usize]) -> String {
        let (x, longest) = (self.framed(input), delays.iter().copied().max().unwrap_or(0));
        let known = self.histories.get(&input.id).filter(|(_, past)| *past >= longest).cloned();
        let (history, past) = known.unwrap_or_else(|| {
            (self.writer.with_past(&x, [longest, input.tokens, input.channels]), longest)
        });
        self.histories.insert(input.id, (history.clone(), past));
        let copy = |&delay: &usize| match delay {
            0 => x.clone(),
            _ => self.writer.slice(&history, 0, (past - delay) as i64..-(delay as i64)),
        };
        let copies: Vec<String> = delays.iter().map(copy).collect();
        match &copies[..] {
            [only] => only.clone(),
            _ => self.writer.concat(&copies.iter().map(String::as_str).collect::<Vec<_>>(), 2),
        }
    }
}
