//! Rows times a matrix of weights, in 16-bit integers.
//!
//! CPUs multiply those twice as fast as floats, and they take half the cache. Each row and each
//! column of weights is scaled to a set Euclidean length, so that no sum can overflow and the
//! error is about 80 dB below the result. Two integers are packed into one float: value `k`
//! of a row, and the one half a row further on.

use super::plan::Aligned;
use super::simd::{Simd, pair};

/// Rows of results are padded to a multiple of this, which every vector's length divides.
pub const UNITS: usize = 16;
/// A row's scaled length: below 2¹⁵ by more than rounding can add.
const ROW_LENGTH: f32 = 32_000.0;
/// A column's: the product stays below 2³¹. The spare bit goes to the weights because their
/// errors are the same in every frame, and so add up in an LSTM's state.
const COLUMN_LENGTH: f32 = 65_000.0;

pub struct Dense<S> {
    simd: S,
    inputs: usize,
    /// The weights of a few vectors of outputs at a time, so that each is read in order.
    panels: Aligned,
    /// The quantisation step of each output's weights.
    units: Vec<f32>,
    bias: Vec<f32>,
}

/// The first output of each panel, and how many vectors wide it is.
fn panels(outputs: usize, lanes: usize) -> impl Iterator<Item = (usize, usize)> {
    let from = move |first: usize| {
        let vectors = [4, 2, 1].into_iter().find(|vectors| first + vectors * lanes <= outputs)?;
        Some((first, vectors))
    };
    std::iter::successors(from(0), move |&(first, vectors)| from(first + vectors * lanes))
}

#[inline(always)]
fn unit_of(squares: f32) -> f32 {
    (squares.sqrt() + 1e-20) * (1.0 / ROW_LENGTH)
}

/// The quantisation step of these weights. A single large one must still fit 16 bits.
fn unit_of_column(weights: &[f32]) -> f32 {
    let length = weights.iter().map(|weight| weight * weight).sum::<f32>().sqrt();
    let peak = weights.iter().fold(0.0, |peak, weight| weight.abs().max(peak));
    // Unlike `max`, this keeps a length that is not a number.
    let unit = length / COLUMN_LENGTH;
    1e-25 + if unit < peak / ROW_LENGTH { peak / ROW_LENGTH } else { unit }
}

#[inline(always)]
fn round_by(unit: f32, values: &[f32], pairs: &mut [f32]) {
    let (low, high) = values.split_at(pairs.len());
    for (index, (both, low)) in pairs.iter_mut().zip(low).enumerate() {
        *both = pair(low / unit, high.get(index).map_or(0.0, |high| high / unit));
    }
}

/// Rounds `values` into `pairs`, and returns their quantisation step.
#[inline(always)]
fn round<S: Simd>(simd: S, values: &[f32], pairs: &mut [f32]) -> f32 {
    let (low, high) = values.split_at(pairs.len());
    if low.len() != high.len() || low.len() < S::LANES {
        let unit = unit_of(values.iter().map(|value| value * value).sum());
        round_by(unit, values, pairs);
        return unit;
    }
    // The last vector may overlap the one before, which only makes the unit a little larger.
    let starts =
        (0..low.len().div_ceil(S::LANES)).map(|it| (it * S::LANES).min(low.len() - S::LANES));
    let mut squares = simd.splat(0.0);
    for start in starts.clone() {
        let (low, high) = (simd.load(&low[start..]), simd.load(&high[start..]));
        squares = simd.add(squares, simd.mul_add(low, low, simd.mul(high, high)));
    }
    let unit = unit_of(simd.total(squares));
    let scale = simd.splat(1.0 / unit);
    for start in starts {
        let (low, high) = (simd.load(&low[start..]), simd.load(&high[start..]));
        simd.store(simd.pair(simd.mul(low, scale), simd.mul(high, scale)), &mut pairs[start..]);
    }
    unit
}

/// Rounded rows, and where their results go.
struct Job<'a> {
    pairs: &'a [f32],
    units: &'a [f32],
    /// With a bias the products are added to it, and otherwise to `sums`.
    bias: Option<&'a [f32]>,
    sums: &'a mut [f32],
}

impl<S: Simd> Dense<S> {
    /// `weight` gives the factor from an input to an output. There is one bias an output.
    pub fn new(simd: S, inputs: usize, weight: impl Fn(usize, usize) -> f32, bias: &[f32]) -> Self {
        let (depth, outputs) = (inputs.div_ceil(2), bias.len().next_multiple_of(UNITS));
        let (mut packed, mut units) = (Aligned::zeros(depth * outputs), vec![0.0; outputs]);
        let mut pairs = vec![0.0; depth];
        for (first, vectors) in panels(outputs, S::LANES) {
            let columns = vectors * S::LANES;
            for output in first..bias.len().min(first + columns) {
                let column: Vec<_> = (0..inputs).map(|input| weight(input, output)).collect();
                units[output] = unit_of_column(&column);
                round_by(units[output], &column, &mut pairs);
                let places = packed[first * depth + output - first..].iter_mut().step_by(columns);
                places.zip(&pairs).for_each(|(place, &pair)| *place = pair);
            }
        }
        let mut bias = bias.to_vec();
        bias.resize(outputs, 0.0);
        Self { simd, inputs, panels: packed, units, bias }
    }

    /// The number of outputs, padding included.
    pub fn outputs(&self) -> usize {
        self.bias.len()
    }

    /// How long `scratch` must be for each row.
    pub fn scratch(&self) -> usize {
        self.inputs.div_ceil(2) + 1
    }

    /// Sets each row of `sums` to the bias plus that row of `input` times the weights.
    pub fn write(&self, input: &[f32], scratch: &mut [f32], sums: &mut [f32]) {
        self.multiply(input, scratch, Some(&self.bias), sums);
    }

    /// Adds the products to `sums`, without the bias.
    pub fn add(&self, input: &[f32], scratch: &mut [f32], sums: &mut [f32]) {
        self.multiply(input, scratch, None, sums);
    }

    fn multiply(&self, input: &[f32], scratch: &mut [f32], bias: Option<&[f32]>, sums: &mut [f32]) {
        self.simd.run(
            #[inline(always)]
            || {
                let (rows, depth) = (input.chunks_exact(self.inputs), self.inputs.div_ceil(2));
                let (pairs, units) =
                    scratch[..rows.len() * self.scratch()].split_at_mut(rows.len() * depth);
                for ((row, pairs), unit) in rows.zip(pairs.chunks_exact_mut(depth)).zip(&mut *units)
                {
                    *unit = round(self.simd, row, pairs);
                }
                let mut job = Job { pairs, units, bias, sums };
                for (first, vectors) in panels(self.outputs(), S::LANES) {
                    match vectors {
                        4 => self.panel::<4>(first, &mut job),
                        2 => self.panel::<2>(first, &mut job),
                        _ => self.panel::<1>(first, &mut job),
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn panel<const VECTORS: usize>(&self, first: usize, job: &mut Job) {
        let mut row = 0;
        while row < job.units.len() {
            row += match S::ROWS.min(job.units.len() - row) {
                6.. => self.tile::<6, VECTORS>(row, first, job),
                4.. if S::ROWS == 4 => self.tile::<4, VECTORS>(row, first, job),
                2.. => self.tile::<2, VECTORS>(row, first, job),
                _ => self.tile::<1, VECTORS>(row, first, job),
            };
        }
    }

    /// Keeps the sums of `ROWS` rows from `top` on in registers, for the panel from output `first`
    /// on. Returns `ROWS`.
    #[inline(always)]
    fn tile<const ROWS: usize, const VECTORS: usize>(
        &self,
        top: usize,
        first: usize,
        job: &mut Job,
    ) -> usize {
        let (simd, depth, columns) = (self.simd, self.inputs.div_ceil(2), VECTORS * S::LANES);
        let (mut tile, mut inputs) = ([[simd.splat(0.0); VECTORS]; ROWS], [job.pairs; ROWS]);
        for (row, input) in inputs.iter_mut().enumerate() {
            *input = &job.pairs[(top + row) * depth..][..depth];
        }
        let panel = self.panels[first * depth..].chunks_exact(columns);
        for (level, weights) in (0..depth).zip(panel) {
            for row in 0..ROWS {
                let pair = simd.splat(inputs[row][level]);
                for vector in 0..VECTORS {
                    let weight = simd.load(&weights[vector * S::LANES..]);
                    tile[row][vector] = simd.add_products(tile[row][vector], pair, weight);
                }
            }
        }
        let (units, row_units) = (&self.units[first..][..columns], &job.units[top..][..ROWS]);
        let bias = job.bias.map(|bias| &bias[first..][..columns]);
        for (row, products) in tile.into_iter().enumerate() {
            let sums = &mut job.sums[(top + row) * self.outputs() + first..][..columns];
            for (vector, product) in products.into_iter().enumerate() {
                let at = vector * S::LANES;
                let unit = simd.mul(simd.splat(row_units[row]), simd.load(&units[at..]));
                let before = simd.load(&bias.unwrap_or(sums)[at..]);
                simd.store(simd.mul_add(simd.to_floats(product), unit, before), &mut sums[at..]);
            }
        }
        ROWS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inference::compiled::simd::Plain;

    #[test]
    fn the_largest_sums_do_not_overflow_and_a_bad_value_shows() {
        for inputs in [1, 2, 7, 64, 1000] {
            let dense = Dense::new(Plain, inputs, |_, output| [3.0, -3.0][output], &[0.5, 0.0]);
            let (mut scratch, mut sums) = (vec![0.0; dense.scratch()], vec![0.0; dense.outputs()]);
            for value in [0.0, -1e-9, 1e9] {
                dense.write(&vec![value; inputs], &mut scratch, &mut sums);
                let exact = 3.0 * value * inputs as f32;
                assert!((sums[1] + exact).abs() <= 1e-3 * exact.abs(), "{inputs}: {sums:?}");
            }
            dense.write(&vec![f32::NAN; inputs], &mut scratch, &mut sums);
            assert!(sums[0].is_nan());
        }
    }

    #[test]
    fn weights_use_the_spare_bit_unless_one_is_too_large_for_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let even = Vec::from_iter((0..64).map(|_| random.f32() - 0.5));
        let lone = Vec::from_iter((0..64).map(|input| if input == 5 { -7.0 } else { 0.01 }));
        for (weights, steps) in [(even, 120_000.0), (lone, 60_000.0)] {
            let length = weights.iter().map(|weight| weight * weight).sum::<f32>().sqrt();
            let dense = Dense::new(Plain, 64, |input, _| weights[input], &[0.0]);
            let (mut scratch, mut sums) = (vec![0.0; dense.scratch()], vec![0.0; dense.outputs()]);
            for (input, weight) in weights.iter().enumerate() {
                let row = Vec::from_iter((0..64).map(|at| f32::from(at == input)));
                dense.write(&row, &mut scratch, &mut sums);
                assert!((sums[0] - weight).abs() < length / steps, "{weight} gave {}", sums[0]);
            }
        }
    }
}
