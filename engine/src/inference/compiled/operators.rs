//! The ONNX operators that can be compiled. Anything unusual about a node gives `None`.

use std::collections::HashMap;
use std::sync::Arc;

use super::builder::Builder;
use super::dense::{Bits, Dense, UNITS};
use super::lstm::{self, Direction, State};
use super::onnx::{Constant, Node};
use super::rows;
use super::simd::Simd;
use super::view::{View, index};
use crate::dsp::lanes;

pub struct Compiler<'a, S> {
    simd: S,
    pub builder: Builder,
    constants: HashMap<&'a str, Constant<'a>>,
    pub views: HashMap<&'a str, View>,
    /// By the names of weight and bias, so that nodes which share them share their memory.
    layers: HashMap<(&'a str, Option<&'a str>), Arc<Dense<S>>>,
    bits: Bits,
}

impl<'a, S: Simd> Compiler<'a, S> {
    pub fn new(simd: S, bits: Bits, constants: HashMap<&'a str, Constant<'a>>) -> Self {
        let (views, layers) = Default::default();
        Self { simd, builder: Builder::new(), constants, views, layers, bits }
    }

    pub fn add(&mut self, mut node: Node<'a>) -> Option<()> {
        let results = match node.operator {
            "LSTM" => self.lstm(&mut node)?,
            _ => vec![self.single(&mut node)?],
        };
        (node.attributes.is_empty() && node.outputs.len() <= results.len()).then_some(())?;
        for (name, view) in node.outputs.into_iter().zip(results) {
            self.builder.spend(view.cells.len())?;
            self.views.insert(name, view);
        }
        Some(())
    }

    fn view(&mut self, name: &'a str) -> Option<View> {
        if !self.views.contains_key(name) {
            let (shape, values) = self.floats(name)?;
            self.views.insert(name, self.builder.constant(shape, &values)?);
        }
        self.views.get(name).cloned()
    }

    fn floats(&mut self, name: &str) -> Option<(Vec<usize>, Vec<f32>)> {
        let constant = self.constants.get(name)?;
        let values = constant.floats()?;
        self.builder.spend(values.len())?;
        Some((constant.shape.clone(), values))
    }

    /// A constant list.
    fn integers(&self, name: &str) -> Option<Vec<i64>> {
        self.constants.get(name).filter(|constant| constant.shape.len() == 1)?.integers()
    }

    fn integer(&self, name: &str) -> Option<i64> {
        self.integers(name).filter(|all| all.len() == 1)?.pop()
    }

    fn single(&mut self, node: &mut Node<'a>) -> Option<View> {
        let (simd, inputs) = (self.simd, node.inputs.clone());
        let x = self.view(inputs.first()?)?;
        let (shape, width) = (x.shape.clone(), x.width());
        match (node.operator, &inputs[1..]) {
            ("Identity", []) => Some(x),
            ("Reshape", [shape]) => x.reshape(&self.integers(shape)?),
            ("Transpose", []) => x.transpose(&node.attributes.remove("perm")?.ints),
            ("Concat", _) => {
                let part =
                    |name: &&'a str| self.view(name).and_then(|it| self.builder.gathered(it));
                let parts: Vec<_> = inputs.iter().map(part).collect::<Option<_>>()?;
                View::concat(&parts, node.take_integer("axis")?)
            }
            ("Gather", [indices]) => {
                let axis = index(node.take_integer("axis").unwrap_or(0), shape.len())?;
                let indices = self.integers(indices)?.into_iter().map(|at| index(at, shape[axis]));
                x.pick(axis, &indices.collect::<Option<Vec<_>>>()?)
            }
            ("Slice", [start, end, axis]) => {
                let axis = index(self.integer(axis)?, shape.len())?;
                let size = shape[axis] as i64;
                let [start, end] = [self.integer(start)?, self.integer(end)?]
                    .map(|at| if at < 0 { at + size } else { at }.clamp(0, size) as usize);
                x.pick(axis, &Vec::from_iter(start..end))
            }
            ("Pad", [amounts]) => self.pad(x, &self.integers(amounts)?),
            ("Add", [other]) => self.combine(&x, other, |a, b| a + b),
            ("Mul", [other]) => self.combine(&x, other, |a, b| a * b),
            ("Relu", []) => self.map(&x, |x| if x < 0.0 { 0.0 } else { x }),
            // Systems differ in the last bit of `f32::exp` and `f32::ln`, and 8-bit rounding would
            // magnify that.
            ("Exp", []) => self.map(&x, |x| f64::from(x).exp() as f32),
            ("Log", []) => {
                self.map(&x, |x| if x.is_normal() && x > 0.0 { lanes::ln(x) } else { f32::NAN })
            }
            ("Sigmoid", []) => self.builder.step(&[&x], shape, move |inputs, output| {
                rows::sigmoid(simd, inputs.at(0), output);
            }),
            ("Softmax", []) => self.builder.step(&[&x], shape, move |inputs, output| {
                rows::softmax(simd, inputs.at(0), width, output);
            }),
            ("LayerNormalization", [gains]) => {
                let gains = self.view(gains).filter(|gains| gains.shape == [width])?;
                let epsilon = node.attributes.remove("epsilon")?.float_value?;
                self.builder.reserve_scratch(2 * x.cells.len() / width)?;
                self.builder.step(&[&x, &gains], shape, move |inputs, output| {
                    rows::normalise(
                        simd,
                        (inputs.at(0), inputs.at(1), epsilon),
                        inputs.scratch,
                        output,
                    );
                })
            }
            ("ReduceSum", [axis]) => {
                let form = (self.integer(axis)?, node.take_integer("keepdims")?, &shape[..]);
                matches!(form, (1, 0, [1, _, _])).then_some(())?;
                self.builder.step(&[&x], vec![1, width], |inputs, output| {
                    rows::add_rows(inputs.at(0), output);
                })
            }
            ("Gemm", [weight, bias @ ..]) if bias.len() <= 1 => {
                self.dense(&x, weight, bias.first().copied())
            }
            _ => None,
        }
    }

    fn pad(&mut self, mut x: View, amounts: &[i64]) -> Option<View> {
        let (before, after) = amounts.split_at_checked(x.shape.len())?;
        (before.len() == after.len()).then_some(())?;
        let zero = self.builder.constant(vec![], &[0.0])?;
        for (axis, pair) in before.iter().zip(after).enumerate() {
            let zeros = |&amount: &i64| {
                let mut shape = x.shape.clone();
                shape[axis] = amount.try_into().ok()?;
                if amount == 0 { Some(vec![]) } else { Some(vec![zero.broadcast(&shape)?]) }
            };
            let parts = [zeros(pair.0)?, vec![x.clone()], zeros(pair.1)?].concat();
            x = View::concat(&parts, axis as i64)?;
        }
        Some(x)
    }

    fn map(
        &mut self,
        x: &View,
        function: impl Fn(f32) -> f32 + Send + Sync + 'static,
    ) -> Option<View> {
        let simd = self.simd;
        self.builder.step(&[x], x.shape.clone(), move |inputs, output| {
            simd.run(|| output.iter_mut().zip(inputs.at(0)).for_each(|(y, &x)| *y = function(x)));
        })
    }

    fn combine(
        &mut self,
        a: &View,
        b: &'a str,
        function: impl Fn(f32, f32) -> f32 + Send + Sync + 'static,
    ) -> Option<View> {
        let (simd, b) = (self.simd, self.view(b)?.broadcast(&a.shape)?);
        self.builder.step(&[&a.broadcast(&b.shape)?, &b], b.shape.clone(), move |inputs, output| {
            let pairs = inputs.at(0).iter().zip(inputs.at(1));
            simd.run(|| output.iter_mut().zip(pairs).for_each(|(y, (&a, &b))| *y = function(a, b)));
        })
    }

    fn dense(&mut self, x: &View, weight: &'a str, bias: Option<&'a str>) -> Option<View> {
        let [rows, depth] = x.shape[..] else { return None };
        let [inputs, outputs] = self.constants.get(weight)?.shape[..] else { return None };
        if !self.layers.contains_key(&(weight, bias)) {
            let (_, weights) = self.floats(weight)?;
            let biases = match bias {
                Some(bias) => self.floats(bias).filter(|(shape, _)| *shape == [outputs])?.1,
                None => vec![0.0; outputs],
            };
            self.builder.spend(inputs * UNITS)?;
            let layer = Dense::new(
                self.simd,
                (inputs, self.bits),
                |from, to| weights[from * outputs + to],
                &biases,
            );
            self.layers.insert((weight, bias), Arc::new(layer));
        }
        let layer = self.layers.get(&(weight, bias)).filter(|_| depth == inputs)?.clone();
        self.builder.reserve_scratch(rows * layer.scratch())?;
        let cost = rows * layer.cost();
        let padded =
            self.builder.step(&[x], vec![rows, layer.outputs()], move |inputs, output| {
                layer.write(inputs.at(0), inputs.scratch, output);
            })?;
        self.builder.charge(cost);
        padded.pick(1, &Vec::from_iter(0..outputs))
    }

    /// The sequence of hidden states, the last of them, and the last cell state.
    fn lstm(&mut self, node: &mut Node<'a>) -> Option<Vec<View>> {
        let ([x, from_input, from_hidden, biases], initial) = node.inputs.split_first_chunk()?;
        let initial = match *initial {
            [] => vec![],
            ["", hidden, cell] => vec![self.view(hidden)?, self.view(cell)?],
            _ => return None,
        };
        let x = self.view(x)?;
        let weights = [self.floats(from_input)?, self.floats(from_hidden)?, self.floats(biases)?];
        let count = match node.attributes.remove("direction").map(|it| it.text_value()) {
            None | Some("forward") => 1,
            Some("bidirectional") => 2,
            Some(_) => return None,
        };
        let hidden = usize::from(u16::try_from(node.take_integer("hidden_size")?).ok()?);
        let [steps, batch, inputs] = x.shape[..].try_into().ok()?;
        let fits = hidden.is_multiple_of(UNITS)
            && weights[0].0 == [count, 4 * hidden, inputs]
            && weights[1].0 == [count, 4 * hidden, hidden]
            && weights[2].0 == [count, 8 * hidden]
            && initial.iter().all(|state| state.shape == [count, batch, hidden]);
        let direction = |index: usize| {
            let [from_input, from_hidden, biases] = weights
                .each_ref()
                .map(|(_, all)| &all[index * all.len() / count..][..all.len() / count]);
            Direction::new(self.simd, self.bits, from_input, from_hidden, biases)
        };
        let directions: Vec<_> = fits.then(|| (0..count).map(direction).collect())?;

        self.builder.reserve_scratch(count * steps * batch * directions[0].scratch())?;

        let cost = count * steps * batch * directions[0].cost();

        // One buffer: a row for each step, then one for each state.
        let stride = count * batch * hidden;
        let shape = vec![steps + 2, count, batch, hidden];
        let operands: Vec<_> = [&x].into_iter().chain(&initial).collect();
        let all = self.builder.step(&operands, shape, move |inputs, output| {
            let (output, states) = output.split_at_mut(steps * stride);
            let mut given = inputs.all().skip(1);
            for state in states.chunks_exact_mut(stride) {
                match given.next() {
                    Some(values) => state.copy_from_slice(values),
                    None => state.fill(0.0),
                }
            }
            let (hidden, cell) = states.split_at_mut(stride);
            lstm::run(&directions, inputs.at(0), State { hidden, cell }, inputs.scratch, output);
        })?;
        self.builder.charge(cost);
        let state = |row| all.pick(0, &[row])?.reshape(&[count, batch, hidden].map(|it| it as i64));
        Some(vec![all.pick(0, &Vec::from_iter(0..steps))?, state(steps)?, state(steps + 1)?])
    }
}
