//! Matrix products, in bfloat16 where that is allowed and the CPU has it.

#[cfg(target_arch = "x86_64")]
use crate::bfloat::{Panels, Supported};

/// Rows to work on at a time, so that they stay in the nearest caches.
pub const BLOCK: usize = 128;

/// How finely the factors of a product are kept. Sums are always in single precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Single precision, as in playback.
    Exact,
    /// Factors rounded to bfloat16 where that is faster.
    Fast,
}

#[cfg(target_arch = "x86_64")]
impl Precision {
    fn bfloat(self) -> Option<Supported> {
        Supported::detect().filter(|_| self == Self::Fast)
    }
}

/// A matrix laid out for products. In bfloat16 it takes half the memory, which matters as much as
/// the faster arithmetic: a training step is otherwise bound by the traffic of what it keeps.
pub struct Factor {
    rows: usize,
    layout: Layout,
}

enum Layout {
    Plain(Vec<f32>),
    #[cfg(target_arch = "x86_64")]
    Packed(Supported, Panels),
}

impl Factor {
    /// From a row-major matrix.
    pub fn new(matrix: &[f32], columns: usize, precision: Precision) -> Self {
        let rows = matrix.len() / columns;
        #[cfg(target_arch = "x86_64")]
        if let Some(cpu) = precision.bfloat() {
            return Self { rows, layout: Layout::Packed(cpu, cpu.pack(matrix, columns)) };
        }
        let _ = precision;
        Self { rows, layout: Layout::Plain(matrix.to_vec()) }
    }

    /// From the transpose of a row-major matrix with `columns` columns.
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
            Layout::Packed(cpu, right) => cpu.add_product(left, self.rows, right, sums),
        }
    }

    /// `sums += selfᵀ × right`. Fastest with at most [`BLOCK`] rows.
    pub fn add_transposed_product(&self, right: &[f32], sums: &mut [f32]) {
        match &self.layout {
            Layout::Plain(left) => {
                add_single(left, [1, left.len() / self.rows], right, self.rows, sums)
            }
            #[cfg(target_arch = "x86_64")]
            Layout::Packed(cpu, left) => cpu.add_transposed_product(left, right, sums),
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

    #[test]
    fn products_of_ragged_sizes_match_their_definition() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let [height, depth, width] = [(); 3].map(|()| random.usize(1..150));
            let (left, right) = (noise(height * depth, 1), noise(depth * width, 2));
            let at = |row, i| left[row * depth + i];
            let flipped: Vec<f32> = (0..left.len()).map(|i| at(i % height, i / height)).collect();
            for (precision, tolerance) in [(Precision::Exact, 1e-4), (Precision::Fast, 0.06)] {
                let (mut plain, mut transposed) =
                    (vec![1.0; height * width], vec![1.0; height * width]);
                Factor::new(&right, width, precision).add_product(&left, &mut plain);
                Factor::new(&flipped, height, precision)
                    .add_transposed_product(&right, &mut transposed);
                for cell in 0..plain.len() {
                    let term = |i| at(cell / width, i) * right[i * width + cell % width];
                    let wanted = 1.0 + (0..depth).map(term).sum::<f32>();
                    assert!((plain[cell] - wanted).abs() < tolerance);
                    assert!((transposed[cell] - wanted).abs() < tolerance);
                }
            }
        }
    }
}
