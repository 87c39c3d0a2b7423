//! Matrix products, in 16 bits if the caller allows it and the CPU supports it.

#[cfg(target_arch = "x86_64")]
use crate::{bfloat, integer};

/// How many rows to process at a time, so that they stay in the fastest caches.
pub const BLOCK: usize = 128;

/// The precision in which the operands of a product are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Single precision, as in inference.
    Exact,
    /// Factors rounded to 16 bits where that is faster.
    Fast,
}

/// A matrix packed for multiplication. In 16 bits it takes half the memory, which matters as much
/// as the faster arithmetic: saved activations otherwise make a training step memory-bound.
pub struct Factor {
    rows: usize,
    layout: Layout,
}

enum Layout {
    Plain(Vec<f32>),
    #[cfg(target_arch = "x86_64")]
    Bfloat(bfloat::Supported, bfloat::Panels),
    #[cfg(target_arch = "x86_64")]
    Integer(integer::Supported, integer::Panels),
}

impl Factor {
    /// Packs a row-major matrix.
    pub fn new(matrix: &[f32], columns: usize, precision: Precision) -> Self {
        let rows = matrix.len() / columns;
        #[cfg(target_arch = "x86_64")]
        if precision == Precision::Fast {
            if let Some(cpu) = bfloat::Supported::detect() {
                return Self { rows, layout: Layout::Bfloat(cpu, cpu.pack(matrix, columns)) };
            }
            if let Some(cpu) = integer::Supported::detect() {
                return Self { rows, layout: Layout::Integer(cpu, cpu.pack(matrix, columns)) };
            }
        }
        let _ = precision;
        Self { rows, layout: Layout::Plain(matrix.to_vec()) }
    }

    /// Packs the transpose of a row-major matrix with `columns` columns.
    pub fn transposed(matrix: &[f32], columns: usize, precision: Precision) -> Self {
        let rows = matrix.len() / columns;
        let mut transposed = Vec::with_capacity(matrix.len());
        for column in 0..columns {
            transposed.extend(matrix.chunks_exact(columns).map(|row| row[column]));
        }
        Self::new(&transposed, rows, precision)
    }

    /// `sums += left × self`.
    pub fn add_product(&self, left: &[f32], sums: &mut [f32]) {
        match &self.layout {
            Layout::Plain(right) => add_single(left, [self.rows, 1], right, self.rows, sums),
            #[cfg(target_arch = "x86_64")]
            Layout::Bfloat(cpu, right) => cpu.add_product(left, self.rows, right, sums),
            #[cfg(target_arch = "x86_64")]
            Layout::Integer(cpu, right) => cpu.add_product(left, self.rows, right, sums),
        }
    }

    /// `sums += selfᵀ × right`. Fastest with at most [`BLOCK`] rows.
    pub fn add_transposed_product(&self, right: &[f32], sums: &mut [f32]) {
        match &self.layout {
            Layout::Plain(left) => {
                add_single(left, [1, left.len() / self.rows], right, self.rows, sums)
            }
            #[cfg(target_arch = "x86_64")]
            Layout::Bfloat(cpu, left) => cpu.add_transposed_product(left, right, sums),
            #[cfg(target_arch = "x86_64")]
            Layout::Integer(cpu, left) => cpu.add_transposed_product(left, right, sums),
        }
    }
}

fn add_single(left: &[f32], strides: [usize; 2], right: &[f32], depth: usize, sums: &mut [f32]) {
    let (height, width) = (left.len() / depth, right.len() / depth);
    assert_eq!(height * width, sums.len());
    let [down, across] = strides.map(|stride| stride as isize);
    let (a, b, c, row) = (left.as_ptr(), right.as_ptr(), sums.as_mut_ptr(), width as isize);
    // SAFETY: the sizes come from the slices, and either pair of strides spans exactly `left`.
    unsafe {
        matrixmultiply::sgemm(
            height, depth, width, 1.0, a, down, across, b, row, 1, 1.0, c, row, 1,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    /// The matrix in each layout that this CPU supports, with a tolerance for sums of 150 terms.
    fn layouts(matrix: &[f32], columns: usize) -> Vec<(Factor, f32)> {
        let usual = [(Precision::Exact, 1e-4), (Precision::Fast, 0.06)]
            .map(|(precision, error)| (Factor::new(matrix, columns, precision), error));
        #[cfg(target_arch = "x86_64")]
        if let Some(cpu) = integer::Supported::detect() {
            let layout = Layout::Integer(cpu, cpu.pack(matrix, columns));
            let factor = Factor { rows: matrix.len() / columns, layout };
            return usual.into_iter().chain([(factor, 0.01)]).collect();
        }
        usual.into()
    }

    #[test]
    fn products_of_ragged_sizes_match_their_definition() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let [height, depth, width] = [(); 3].map(|()| rng.usize(1..150));
            let (left, right) = (noise(height * depth, 1), noise(depth * width, 2));
            let at = |row, i| left[row * depth + i];
            let flipped: Vec<f32> = (0..left.len()).map(|i| at(i % height, i / height)).collect();
            let factors = layouts(&right, width).into_iter().zip(layouts(&flipped, height));
            for ((right_factor, tolerance), (left_factor, _)) in factors {
                let (mut plain, mut transposed) =
                    (vec![1.0; height * width], vec![1.0; height * width]);
                right_factor.add_product(&left, &mut plain);
                left_factor.add_transposed_product(&right, &mut transposed);
                for cell in 0..plain.len() {
                    let term = |i| at(cell / width, i) * right[i * width + cell % width];
                    let wanted = 1.0 + (0..depth).map(term).sum::<f32>();
                    assert!((plain[cell] - wanted).abs() < tolerance);
                    assert!((transposed[cell] - wanted).abs() < tolerance);
                }
            }
        }
    }

    #[test]
    fn rows_of_any_strength_keep_their_precision_and_nan_is_not_hidden() {
        let strengths = [1e-12, 1.0, -1e12, 0.0, f32::NAN];
        let left: Vec<f32> = strengths.iter().flat_map(|&value| [value; 500]).collect();
        for (factor, _) in layouts(&[2.0; 500], 1) {
            let mut sums = [0.0; 5];
            factor.add_product(&left, &mut sums);
            for (sum, strength) in sums.iter().zip(&strengths[..4]) {
                assert!((sum - 1000.0 * strength).abs() <= 5.0 * strength.abs(), "{sum}");
            }
            assert!(sums[4].is_nan());
        }
    }
}
