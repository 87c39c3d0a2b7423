//! Rows times a matrix of weights, in integers.
//!
//! CPUs multiply 16-bit integers twice as fast as floats and 8-bit ones twice as fast again, and
//! the weights take that much less of the cache. `quantise` does the rounding.

use super::plan::Aligned;
use super::quantise;
use super::simd::Simd;

/// Every vector's length divides this. Rows of results are padded to whole vectors.
pub const UNITS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bits {
    /// The error is about 80 dB below the result.
    Sixteen,
    /// The error is about 36 dB below the result. A layer whose inputs are not a multiple of 32
    /// takes sixteen bits all the same.
    Eight,
}

pub struct Dense<S> {
    simd: S,
    bits: Bits,
    /// A row's inputs are rounded in this many blocks, each into `depth` packed values.
    blocks: usize,
    depth: usize,
    /// Block by block, the weights of a few vectors of outputs at a time, so that each is read in
    /// order. A panel has `depth` rows of weights, after the rows of `HEADER`.
    panels: Aligned,
    bias: Vec<f32>,
}

/// A panel's first two rows: each output's quantisation step, and what its sum starts from.
const HEADER: usize = 2;

/// The first output of each panel, and how many vectors wide it is.
fn panels(outputs: usize, lanes: usize) -> impl Iterator<Item = (usize, usize)> {
    let from = move |first: usize| {
        let vectors = [4, 2, 1].into_iter().find(|vectors| first + vectors * lanes <= outputs)?;
        Some((first, vectors))
    };
    std::iter::successors(from(0), move |&(first, vectors)| from(first + vectors * lanes))
}

/// One block of the rounded rows, and where their results go.
struct Job<'a> {
    block: usize,
    packed: &'a [f32],
    units: &'a [f32],
    /// With a bias the products are added to it, and otherwise to `sums`.
    bias: Option<&'a [f32]>,
    sums: &'a mut [f32],
}

/// In place of a depth of quads: pairs, of any depth.
const PAIRS: usize = 0;

impl<S: Simd> Dense<S> {
    /// `weight` gives the factor from an input to an output. There is one bias an output.
    pub fn new(
        simd: S,
        (inputs, bits): (usize, Bits),
        weight: impl Fn(usize, usize) -> f32,
        bias: &[f32],
    ) -> Self {
        let block = [64, 32].into_iter().find(|&block| inputs.is_multiple_of(block));
        let (bits, blocks, depth) = match (bits, block) {
            (Bits::Eight, Some(block)) => (bits, inputs / block, block / 4),
            _ => (Bits::Sixteen, 1, inputs.div_ceil(2)),
        };
        let round =
            if bits == Bits::Eight { quantise::column_to_quads } else { quantise::column_to_pairs };
        let (outputs, height) = (bias.len().next_multiple_of(S::LANES), HEADER + depth);
        let (mut all, mut packed) = (Aligned::zeros(blocks * outputs * height), vec![0.0; height]);
        let (mut column, size) = (Vec::new(), inputs / blocks);
        for (block, panels_of_block) in all.chunks_mut(outputs * height).enumerate() {
            for (first, vectors) in panels(outputs, S::LANES) {
                let columns = vectors * S::LANES;
                let panel = &mut panels_of_block[first * height..][..columns * height];
                for output in first..bias.len().min(first + columns) {
                    column.clear();
                    column.extend((0..size).map(|input| weight(block * size + input, output)));
                    packed[0] = round(&column, &mut packed[HEADER..]);
                    let places = panel[output - first..].iter_mut().step_by(columns);
                    places.zip(&packed).for_each(|(place, &value)| *place = value);
                }
                if bits == Bits::Eight {
                    cancel_zeros(simd, columns, panel);
                }
            }
        }
        let mut bias = bias.to_vec();
        bias.resize(outputs, 0.0);
        Self { simd, bits, blocks, depth, panels: all, bias }
    }

    /// The number of outputs, padding included.
    pub fn outputs(&self) -> usize {
        self.bias.len()
    }

    /// How long `scratch` must be for each row.
    pub fn scratch(&self) -> usize {
        self.depth + 1
    }

    /// The time that a row takes, in products of packed values.
    pub fn cost(&self) -> usize {
        self.panels.len()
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
        let rows = sums.len() / self.outputs();
        let (packed, units) = scratch[..rows * self.scratch()].split_at_mut(rows * self.depth);
        match (self.bits, self.depth) {
            (Bits::Sixteen, _) => self.simd.run(
                #[inline(always)]
                || {
                    quantise::rows_to_pairs(self.simd, input, packed, units);
                    self.panels::<PAIRS>(Job { block: 0, packed, units, bias, sums });
                },
            ),
            (Bits::Eight, 8) => self.in_quads::<8>(input, [packed, units], bias, sums),
            (Bits::Eight, _) => self.in_quads::<16>(input, [packed, units], bias, sums),
        }
    }

    fn in_quads<const DEPTH: usize>(
        &self,
        input: &[f32],
        [packed, units]: [&mut [f32]; 2],
        mut bias: Option<&[f32]>,
        sums: &mut [f32],
    ) {
        self.simd.run(
            #[inline(always)]
            || {
                for block in 0..self.blocks {
                    let quads = packed.as_chunks_mut::<DEPTH>().0;
                    quantise::block_to_quads(self.simd, (input, block), quads, units);
                    self.panels::<DEPTH>(Job { block, packed, units, bias: bias.take(), sums });
                }
            },
        );
    }

    #[inline(always)]
    fn panels<const QUADS: usize>(&self, mut job: Job) {
        let mut first = 0;
        while first + 4 * S::LANES <= self.outputs() {
            first += self.panel::<QUADS, 4>(first, &mut job);
        }
        if first + 2 * S::LANES <= self.outputs() {
            first += self.panel::<QUADS, 2>(first, &mut job);
        }
        if first < self.outputs() {
            self.panel::<QUADS, 1>(first, &mut job);
        }
    }

    /// Takes all rows through the panel from output `first` on, and returns its width.
    #[inline(always)]
    fn panel<const QUADS: usize, const VECTORS: usize>(
        &self,
        first: usize,
        job: &mut Job,
    ) -> usize {
        let (depth, columns) =
            (if QUADS == PAIRS { self.depth } else { QUADS }, VECTORS * S::LANES);
        let (stride, height, rows) = (self.outputs(), HEADER + depth, job.units.len());
        let panel = &self.panels[(job.block * stride + first) * height..][..height * columns];
        let bias = job.bias.map(|bias| &bias[first..][..columns]);
        let mut row = 0;
        macro_rules! tiles {
            ($rows:literal) => {
                while $rows <= S::ROWS && rows - row >= $rows {
                    let inputs =
                        (&job.packed[row * depth..][..$rows * depth], &job.units[row..][..$rows]);
                    let sums = (&mut job.sums[row * stride + first..], stride);
                    tile::<S, QUADS, $rows, VECTORS>(self.simd, panel, inputs, bias, sums);
                    row += $rows;
                }
            };
        }
        tiles!(6);
        tiles!(4);
        tiles!(2);
        tiles!(1);
        columns
    }
}

/// Keeps the sums of `ROWS` rows and one `panel` in registers. Rows of `sums` lie `stride` apart.
#[inline(always)]
fn tile<S: Simd, const QUADS: usize, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    panel: &[f32],
    (packed, units): (&[f32], &[f32]),
    bias: Option<&[f32]>,
    (sums, stride): (&mut [f32], usize),
) {
    let (columns, depth) = (VECTORS * S::LANES, packed.len() / ROWS);
    let (header, panel) = panel.split_at(HEADER * columns);
    let (mut tile, mut inputs) = ([[simd.splat(0.0); VECTORS]; ROWS], [packed; ROWS]);
    for (row, input) in inputs.iter_mut().enumerate() {
        *input = &packed[row * depth..][..depth];
        for vector in (0..VECTORS).filter(|_| QUADS != PAIRS) {
            tile[row][vector] = simd.load(&header[columns + vector * S::LANES..]);
        }
    }
    for (level, weights) in (0..depth).zip(panel.chunks_exact(columns)) {
        for row in 0..ROWS {
            let values = simd.splat(inputs[row][level]);
            for (vector, sum) in tile[row].iter_mut().enumerate() {
                let weights = simd.load(&weights[vector * S::LANES..]);
                *sum = match QUADS {
                    PAIRS => simd.add_pairs(*sum, values, weights),
                    _ => simd.add_quads(*sum, values, weights),
                };
            }
        }
    }
    for (row, products) in tile.into_iter().enumerate() {
        let sums = &mut sums[row * stride..][..columns];
        for (vector, product) in products.into_iter().enumerate() {
            let at = vector * S::LANES;
            let product = if QUADS == PAIRS { product } else { simd.end_quads(product) };
            let unit = simd.mul(simd.splat(units[row]), simd.load(&header[at..]));
            let before = simd.load(&bias.unwrap_or(sums)[at..]);
            simd.store(simd.mul_add(simd.to_floats(product), unit, before), &mut sums[at..]);
        }
    }
}

/// On x86 a row's bytes are offset by 128. This starts each sum of a panel at the
/// negative of what a row of zeros would add to it.
fn cancel_zeros<S: Simd>(simd: S, columns: usize, panel: &mut [f32]) {
    let (header, weights) = panel.split_at_mut(HEADER * columns);
    let negated = Vec::from_iter(weights.iter().copied().map(quantise::negated));
    simd.run(
        #[inline(always)]
        || {
            let zeros = simd.splat(simd.quads(&[0.0; 16], simd.splat(1.0))[0]);
            for at in (0..columns).step_by(S::LANES) {
                let mut sum = simd.splat(0.0);
                for level in negated.chunks(columns) {
                    sum = simd.add_quads(sum, zeros, simd.load(&level[at..]));
                }
                simd.store(sum, &mut header[columns + at..]);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inference::compiled::simd::Plain;

    #[test]
    fn the_largest_sums_do_not_overflow_and_a_bad_value_shows() {
        for inputs in [1, 2, 7, 64, 1000] {
            let dense = Dense::new(
                Plain,
                (inputs, Bits::Sixteen),
                |_, output| [3.0, -3.0][output],
                &[0.5, 0.0],
            );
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

    /// Rows and columns that are parallel, of one sign, and flat or peaked, give the largest sums.
    fn assert_eight_bits_hold(simd: impl Simd) {
        let mut random = fastrand::Rng::with_seed(1);
        for inputs in [32, 64, 96, 128] {
            let mut shapes =
                Vec::from_iter([1, 2, 3, 4, 8, 12, 20, 128].map(|count| {
                    Vec::from_iter((0..inputs).map(|input| f32::from(input < count)))
                }));
            shapes.push((0..inputs).map(|_| random.f32() - 0.5).collect());
            let signed = shapes.iter().flat_map(|it| [it.clone(), it.iter().map(|x| -x).collect()]);
            let all = Vec::from_iter(signed);
            let bias = vec![0.5; all.len()];
            let dense = Dense::new(simd, (inputs, Bits::Eight), |from, to| all[to][from], &bias);
            let mut scratch = vec![0.0; all.len() * dense.scratch()];
            let mut sums = vec![0.0; all.len() * dense.outputs()];
            dense.write(&all.concat(), &mut scratch, &mut sums);
            let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
            for (row, sums) in all.iter().zip(sums.chunks(dense.outputs())) {
                for (column, sum) in all.iter().zip(sums) {
                    let (exact, most) =
                        (dot(row, column), (dot(row, row) * dot(column, column)).sqrt());
                    assert!(
                        (sum - 0.5 - exact).abs() < 0.025 * most,
                        "{inputs}: {sum} for {exact}"
                    );
                }
            }
            for bad in [0, 3] {
                let row =
                    Vec::from_iter((0..inputs).map(|at| if at == bad { f32::NAN } else { 1.0 }));
                dense.write(&row, &mut scratch, &mut sums[..dense.outputs()]);
                assert!(sums[0].is_nan());
            }
        }
    }

    #[test]
    fn nor_do_they_in_eight_bits_on_any_kind_of_vector() {
        assert_eight_bits_hold(Plain);
        #[cfg(target_arch = "x86_64")]
        {
            use crate::inference::compiled::simd::x86::{Avx2, Avx512, Avx512Vnni};
            Avx2::detect().into_iter().for_each(assert_eight_bits_hold);
            Avx512::detect().into_iter().for_each(assert_eight_bits_hold);
            Avx512Vnni::detect().into_iter().for_each(assert_eight_bits_hold);
        }
        #[cfg(target_arch = "aarch64")]
        {
            use crate::inference::compiled::simd::arm::{Neon, NeonDot};
            Neon::detect().into_iter().for_each(assert_eight_bits_hold);
            NeonDot::detect().into_iter().for_each(assert_eight_bits_hold);
        }
    }

    #[test]
    fn weights_use_the_spare_bit_unless_one_is_too_large_for_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let even = Vec::from_iter((0..64).map(|_| random.f32() - 0.5));
        let lone = Vec::from_iter((0..64).map(|input| if input == 5 { -7.0 } else { 0.01 }));
        for (weights, steps) in [(even, 120_000.0), (lone, 60_000.0)] {
            let length = weights.iter().map(|weight| weight * weight).sum::<f32>().sqrt();
            let dense = Dense::new(Plain, (64, Bits::Sixteen), |input, _| weights[input], &[0.0]);
            let (mut scratch, mut sums) = (vec![0.0; dense.scratch()], vec![0.0; dense.outputs()]);
            for (input, weight) in weights.iter().enumerate() {
                let row = Vec::from_iter((0..64).map(|at| f32::from(at == input)));
                dense.write(&row, &mut scratch, &mut sums);
                assert!((sums[0] - weight).abs() < length / steps, "{weight} gave {}", sums[0]);
            }
        }
    }
}
