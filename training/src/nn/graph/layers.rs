//! The layers that networks are built from. Each call adds nodes and infers their shapes.

use std::ops::Range;

use super::{Axis, Graph, Init, Op, Role, Route, Value, WeightSpec};
use crate::nn::matrix::Matrix;

/// A matrix with a side shorter than this has too low a rank for Muon's orthogonalised updates.
const NARROWEST_MAP: usize = 16;

impl Graph {
    pub fn input(&mut self, tokens: usize, channels: usize) -> Value {
        self.push(Op::Input, &[], tokens, channels)
    }

    pub fn weight(&mut self, name: String, shape: [usize; 2], init: Init, role: Role) -> Value {
        assert!(self.weights.iter().all(|other| other.name != name), "two weights named {name}");
        self.weights.push(WeightSpec { name, shape, init, role, ends_branch: false });
        self.push(Op::Weight(self.weights.len() - 1), &[], shape[0], shape[1])
    }

    /// Marks the weights that `build` adds as [`WeightSpec::ends_branch`].
    pub fn branch<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.weights.len();
        let built = build(self);
        self.weights[first..].iter_mut().for_each(|weight| weight.ends_branch = true);
        built
    }

    /// A residual connection: `to` plus a dense layer applied to `x`.
    pub fn add_linear(&mut self, name: &str, to: Value, x: Value) -> Value {
        let change = self.branch(|graph| graph.linear(name, x, to.channels));
        self.add(to, change)
    }

    pub fn constant(&mut self, matrix: Matrix) -> Value {
        let [rows, columns] = matrix.shape;
        self.push(Op::Constant(matrix), &[], rows, columns)
    }

    /// Adds a learned position embedding, so that shared weights can tell the tokens apart.
    pub fn add_embedding(&mut self, name: &str, x: Value) -> Value {
        let table =
            self.weight(name.into(), [x.tokens, x.channels], Init::Random(0.3), Role::Table);
        self.add(x, table)
    }

    fn bias(&mut self, layer: &str, shape: [usize; 2], initial: Vec<f32>) -> Value {
        self.weight(format!("{layer}.bias"), shape, Init::Repeat(initial), Role::Table)
    }

    fn dense(&mut self, name: &str, x: Value, gain: f32, bias: Vec<f32>, rectified: bool) -> Value {
        let outputs = bias.len();
        let role = if x.channels.min(outputs) < NARROWEST_MAP { Role::Table } else { Role::Map };
        let init = Init::Random(gain / (x.channels as f32).sqrt());
        let weight = self.weight(format!("{name}.weight"), [x.channels, outputs], init, role);
        let bias = self.bias(name, [1, outputs], bias);
        self.push(Op::Linear { rectified }, &[x, weight, bias], x.tokens, outputs)
    }

    pub fn linear(&mut self, name: &str, x: Value, outputs: usize) -> Value {
        self.dense(name, x, 0.6, vec![0.0; outputs], false)
    }

    pub fn rectified(&mut self, name: &str, x: Value, outputs: usize) -> Value {
        self.dense(name, x, 1.0, vec![0.0; outputs], true)
    }

    /// A dense layer whose outputs start close to `bias`.
    pub fn readout(&mut self, name: &str, x: Value, bias: Vec<f32>) -> Value {
        self.dense(name, x, 0.1, bias, false)
    }

    /// Multiplies by a matrix that is not learned.
    pub fn project(&mut self, x: Value, matrix: Matrix) -> Value {
        assert_eq!(matrix.shape[0], x.channels);
        let bias = self.constant(Matrix::zeros([1, matrix.shape[1]]));
        let weight = self.constant(matrix);
        self.push(Op::Linear { rectified: false }, &[x, weight, bias], x.tokens, weight.channels)
    }

    pub fn lstm(&mut self, name: &str, x: Value, route: Route, outputs: usize) -> Value {
        let (directions, width) = (route.directions(), outputs / route.directions());
        let shape = [directions * (x.channels + width), 4 * width];
        let init = Init::Random(0.6 / (width as f32).sqrt());
        let weight = self.weight(format!("{name}.weight"), shape, init, Role::Map);
        let gate_biases = [0.0, 0.0, 1.0, 0.0].map(|gate| vec![gate; width]).concat();
        let bias = self.bias(name, [directions, 4 * width], gate_biases);
        self.push(Op::Lstm(route), &[x, weight, bias], x.tokens, outputs)
    }

    pub fn gru(&mut self, name: &str, x: Value, outputs: usize) -> Value {
        let (width, init) = (outputs / 2, Init::Random(0.6 / (0.5 * outputs as f32).sqrt()));
        let shape = [2 * (x.channels + width), 3 * width];
        let weight = self.weight(format!("{name}.weight"), shape, init, Role::Map);
        let bias = self.bias(name, [2, 4 * width], vec![0.0]);
        self.push(Op::Gru, &[x, weight, bias], x.tokens, outputs)
    }

    pub fn peak(&mut self, x: Value) -> Value {
        self.push(Op::Peak, &[x], x.tokens, 1)
    }

    fn unary(&mut self, op: Op, x: Value) -> Value {
        self.push(op, &[x], x.tokens, x.channels)
    }

    pub fn norm(&mut self, x: Value) -> Value {
        self.unary(Op::Norm, x)
    }

    pub fn affine(&mut self, x: Value, scale: f32, shift: f32) -> Value {
        self.unary(Op::Affine { scale, shift }, x)
    }

    pub fn sigmoid(&mut self, x: Value) -> Value {
        self.unary(Op::Sigmoid, x)
    }

    pub fn exp(&mut self, x: Value) -> Value {
        self.unary(Op::Exp, x)
    }

    pub fn log(&mut self, x: Value) -> Value {
        self.unary(Op::Log, x)
    }

    pub fn softmax(&mut self, x: Value) -> Value {
        self.unary(Op::Softmax, x)
    }

    fn broadcast(&mut self, op: Op, a: Value, b: Value) -> Value {
        let fit = |a: usize, b: usize| {
            assert!(a == b || a == 1 || b == 1, "{a} does not broadcast with {b}");
            a.max(b)
        };
        self.push(op, &[a, b], fit(a.tokens, b.tokens), fit(a.channels, b.channels))
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        self.broadcast(Op::Add, a, b)
    }

    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        self.broadcast(Op::Multiply, a, b)
    }

    pub fn sum_tokens(&mut self, x: Value) -> Value {
        self.push(Op::SumTokens, &[x], 1, x.channels)
    }

    /// Concatenates along the channel axis.
    pub fn join(&mut self, parts: &[Value]) -> Value {
        assert!(parts.iter().all(|part| part.tokens == parts[0].tokens));
        let channels = parts.iter().map(|part| part.channels).sum();
        self.push(Op::Concat(Axis::Channels), parts, parts[0].tokens, channels)
    }

    /// Concatenates along the token axis.
    pub fn stack(&mut self, parts: &[Value]) -> Value {
        assert!(parts.iter().all(|part| part.channels == parts[0].channels));
        let tokens = parts.iter().map(|part| part.tokens).sum();
        self.push(Op::Concat(Axis::Tokens), parts, tokens, parts[0].channels)
    }

    pub fn channels(&mut self, x: Value, range: Range<usize>) -> Value {
        assert!(range.end <= x.channels);
        self.push(Op::Slice(Axis::Channels, range.clone()), &[x], x.tokens, range.len())
    }

    pub fn tokens(&mut self, x: Value, range: Range<usize>) -> Value {
        assert!(range.end <= x.tokens);
        self.push(Op::Slice(Axis::Tokens, range.clone()), &[x], range.len(), x.channels)
    }

    /// Reshapes each frame into `tokens` rows, keeping the order of its values.
    pub fn regroup(&mut self, x: Value, tokens: usize) -> Value {
        assert_eq!(x.tokens * x.channels % tokens, 0);
        if x.tokens == tokens {
            return x;
        }
        self.push(Op::Reshape, &[x], tokens, x.tokens * x.channels / tokens)
    }

    pub fn gather(&mut self, x: Value, indices: Vec<usize>) -> Value {
        assert!(indices.iter().all(|&index| index < x.tokens));
        let tokens = indices.len();
        self.push(Op::GatherTokens(indices), &[x], tokens, x.channels)
    }

    /// Interpolates linearly between tokens, at fractional `positions`.
    pub fn interpolate(&mut self, x: Value, positions: &[f32]) -> Value {
        let [below, above] = [0, 1].map(|side| {
            let indices = positions.iter().map(|&at| (at as usize + side).min(x.tokens - 1));
            let picked = self.gather(x, indices.collect());
            let share = |row: usize, _| (1.0 - side as f32 - positions[row].fract()).abs();
            let shares = self.constant(Matrix::from_fn([positions.len(), x.channels], share));
            self.multiply(picked, shares)
        });
        self.add(below, above)
    }

    pub fn taps(&mut self, x: Value, delays: &[usize]) -> Value {
        if delays == [0] {
            return x;
        }
        self.push(Op::Taps(delays.to_vec()), &[x], x.tokens, x.channels * delays.len())
    }
}
