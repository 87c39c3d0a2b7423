//! The layers of the papers' convolutional networks, with frames and tokens as an image's axes.

use super::{Graph, Init, Op, Role, Value};
use crate::nn::matrix::Matrix;

impl Graph {
    /// A 3 × 3 convolution without a bias.
    pub fn convolution(&mut self, name: &str, x: Value, outputs: usize) -> Value {
        let init = Init::Random(1.0 / (9.0 * x.channels as f32).sqrt());
        let weight =
            self.weight(format!("{name}.weight"), [outputs, 9 * x.channels], init, Role::Map);
        self.push(Op::Convolution, &[x, weight], x.tokens, outputs)
    }

    pub fn batch_norm(&mut self, name: &str, x: Value) -> Value {
        let running = Role::Statistic(0.1);
        let parts = [
            ("gain", 1.0, Role::Table),
            ("bias", 0.0, Role::Table),
            ("mean", 0.0, running),
            ("variance", 1.0, running),
        ];
        let [gain, bias, mean, variance] = parts.map(|(part, start, role)| {
            self.weight(format!("{name}.{part}"), [1, x.channels], Init::Repeat(vec![start]), role)
        });
        self.push(Op::BatchNorm, &[x, gain, bias, mean, variance], x.tokens, x.channels)
    }

    pub fn prelu(&mut self, name: &str, x: Value) -> Value {
        let slope =
            self.weight(format!("{name}.slope"), [1, 1], Init::Repeat(vec![0.25]), Role::Table);
        self.push(Op::Prelu, &[x, slope], x.tokens, x.channels)
    }

    pub fn relu(&mut self, x: Value) -> Value {
        let flat = self.constant(Matrix::zeros([1, 1]));
        self.push(Op::Prelu, &[x, flat], x.tokens, x.channels)
    }

    /// Max-pools pairs of tokens. An odd token at the end is dropped.
    pub fn pool(&mut self, x: Value) -> Value {
        let even = self.tokens(x, 0..x.tokens / 2 * 2);
        let pairs = self.regroup(even, x.tokens / 2);
        let halves =
            [0, 1].map(|half| self.channels(pairs, half * x.channels..(half + 1) * x.channels));
        self.push(Op::Max, &halves, pairs.tokens, x.channels)
    }

    /// A transposed convolution of one frame by two tokens, which doubles the tokens.
    pub fn unpool(&mut self, name: &str, x: Value, outputs: usize) -> Value {
        let pairs = self.linear(name, x, 2 * outputs);
        self.regroup(pairs, 2 * x.tokens)
    }
}
