//! Matrix products in 16-bit integers on AVX2, which has twice the throughput of single precision.
//!
//! Every row or column that is summed over is scaled to the same Euclidean norm. By Cauchy-Schwarz
//! no sum can then overflow, and small gradients keep the same relative precision as large ones.

use std::arch::x86_64::*;
use std::cell::RefCell;

const LANES: usize = 8;
/// The number of columns in one panel, and in one tile.
const PANEL: usize = 2 * LANES;
const ROWS: usize = 4;
/// The norm that vectors are scaled to: a little under `i16::MAX`, to leave room for rounding.
const LENGTH: f32 = 32_000.0;

/// Proof that this CPU has the instructions.
#[derive(Clone, Copy)]
pub struct Supported(());

/// A matrix as `[panel][pair of rows]`, padded with zeros.
#[derive(Default)]
pub struct Panels {
    vectors: Vec<[__m256i; 2]>,
    /// Each column's quantisation step.
    units: Vec<[f32; PANEL]>,
    pairs: usize,
    columns: usize,
}

/// `ROWS` rows of a left factor, as pairs of neighbours along the summed axis.
#[derive(Clone, Copy)]
struct Strip<'a> {
    pairs: *const i32,
    /// The strides between rows and between pairs.
    strides: [usize; 2],
    units: &'a [f32],
}

thread_local! {
    static SCRATCH: RefCell<Panels> = RefCell::default();
}

impl Supported {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Self(()))
    }

    pub fn pack(self, matrix: &[f32], columns: usize) -> Panels {
        let mut panels = Panels::default();
        // SAFETY: `self` proves CPU support.
        unsafe { pack(matrix, columns, &mut panels) };
        panels
    }

    pub fn add_product(self, left: &[f32], depth: usize, right: &Panels, sums: &mut [f32]) {
        assert_eq!(depth.div_ceil(2), right.pairs);
        assert_eq!(left.len() / depth * right.columns, sums.len());
        SCRATCH.with_borrow_mut(|scratch| {
            // SAFETY: `self` proves CPU support, and the sizes were checked.
            unsafe { add_product(left, depth, right, sums, &mut scratch.vectors) }
        });
    }

    pub fn add_transposed_product(self, left: &Panels, right: &[f32], sums: &mut [f32]) {
        let width = sums.len() / left.columns;
        assert_eq!(left.columns * width, sums.len());
        assert_eq!((right.len() / width).div_ceil(2), left.pairs);
        // SAFETY: `self` proves CPU support. Both factors have the same number of pairs, and a
        // strip's rows lie within one padded panel of `left`.
        SCRATCH.with_borrow_mut(|packed| unsafe {
            pack(right, width, packed);
            for panel in 0..width.div_ceil(PANEL) {
                for (index, sums) in sums.chunks_mut(ROWS * width).enumerate() {
                    let (own, column) = (index * ROWS / PANEL, index * ROWS % PANEL);
                    let pairs = left.vectors[own * left.pairs..].as_ptr().cast::<i32>().add(column);
                    let strip =
                        Strip { pairs, strides: [1, PANEL], units: &left.units[own][column..] };
                    tile(strip, packed, panel, sums);
                }
            }
        });
    }
}

/// Selects the first `count` lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn first(count: usize) -> __m256i {
    let lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    _mm256_cmpgt_epi32(_mm256_set1_epi32(count.min(LANES) as i32), lanes)
}

/// Eight values from `start` on, with zeros past the end.
#[inline]
#[target_feature(enable = "avx2")]
fn load(row: &[f32], start: usize) -> __m256 {
    let at = row.as_ptr().wrapping_add(start);
    // SAFETY: all eight lie in the slice, or those outside it are masked off and so not read.
    unsafe {
        match start + LANES <= row.len() {
            true => _mm256_loadu_ps(at),
            false => _mm256_maskload_ps(at, first(row.len().saturating_sub(start))),
        }
    }
}

/// The quantisation step for `count` values with this sum of squares, allowing for underflow.
#[inline]
fn unit(squares: f32, count: usize) -> f32 {
    (squares + count as f32 * f32::MIN_POSITIVE).sqrt() * (1.0 / LENGTH)
}

#[inline]
#[target_feature(enable = "avx2")]
fn round(row: &[f32], start: usize, factor: __m256) -> __m256i {
    _mm256_cvtps_epi32(_mm256_mul_ps(load(row, start), factor))
}

#[target_feature(enable = "avx2,fma")]
fn pack(matrix: &[f32], columns: usize, panels: &mut Panels) {
    let (rows, count) = (matrix.len() / columns, columns.div_ceil(PANEL));
    (panels.pairs, panels.columns) = (rows.div_ceil(2), columns);
    panels.vectors.clear();
    panels.vectors.reserve(count * panels.pairs);
    panels.units.clear();
    for start in (0..columns).step_by(PANEL) {
        let mut squares = [[_mm256_setzero_ps(); 2]; 2];
        for pair in matrix.chunks(2 * columns) {
            let (even, odd) = pair.split_at(columns);
            for (row, squares) in [even, odd].into_iter().zip(&mut squares) {
                for (half, squares) in squares.iter_mut().enumerate() {
                    let values = load(row, start + half * LANES);
                    *squares = _mm256_fmadd_ps(values, values, *squares);
                }
            }
        }
        let squares = [0, 1].map(|half| _mm256_add_ps(squares[0][half], squares[1][half]));
        // SAFETY: both types are sixteen floats.
        let squares: [f32; PANEL] = unsafe { std::mem::transmute(squares) };
        let units = squares.map(|squares| unit(squares, rows));
        let factors = [0, LANES].map(|at| _mm256_div_ps(_mm256_set1_ps(1.0), load(&units, at)));
        panels.units.push(units);
        for pair in matrix.chunks(2 * columns) {
            let (even, odd) = pair.split_at(columns);
            let mut both = [_mm256_setzero_si256(); 2];
            for (half, both) in both.iter_mut().enumerate() {
                let (start, factor) = (start + half * LANES, factors[half]);
                let high = _mm256_slli_epi32::<16>(round(odd, start, factor));
                *both = _mm256_blend_epi16::<0xaa>(round(even, start, factor), high);
            }
            panels.vectors.push(both);
        }
    }
}

/// Quantises a row into `rounded`, and returns its quantisation step.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn round_row(row: &[f32], rounded: &mut [[__m256i; 2]]) -> f32 {
    let mut squares = [_mm256_setzero_ps(); 2];
    for start in (0..row.len()).step_by(2 * LANES) {
        for (half, squares) in squares.iter_mut().enumerate() {
            let values = load(row, start + half * LANES);
            *squares = _mm256_fmadd_ps(values, values, *squares);
        }
    }
    let eight = _mm256_add_ps(squares[0], squares[1]);
    let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
    let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
    let unit = unit(_mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two))), row.len());
    let factor = _mm256_set1_ps(1.0 / unit);
    for (start, out) in (0..row.len()).step_by(2 * LANES).zip(rounded.as_flattened_mut()) {
        let halves =
            _mm256_packs_epi32(round(row, start, factor), round(row, start + LANES, factor));
        // Packing works within each half of a vector, which leaves its middle quarters swapped.
        *out = _mm256_permute4x64_epi64::<0b11_01_10_00>(halves);
    }
    unit
}

/// # Safety
/// `right` has `depth` rows, and `sums` as many rows as `left`.
#[target_feature(enable = "avx2,fma")]
unsafe fn add_product(
    left: &[f32],
    depth: usize,
    right: &Panels,
    sums: &mut [f32],
    scratch: &mut Vec<[__m256i; 2]>,
) {
    const BLOCK: usize = 8 * ROWS;
    let (span, mut units) = (right.pairs.div_ceil(PANEL), [0.0; BLOCK]);
    scratch.resize(scratch.len().max(BLOCK * span), [_mm256_setzero_si256(); 2]);
    for (left, sums) in left.chunks(BLOCK * depth).zip(sums.chunks_mut(BLOCK * right.columns)) {
        let rows = left.chunks_exact(depth).zip(scratch.chunks_exact_mut(span));
        for ((row, rounded), unit) in rows.zip(&mut units) {
            *unit = round_row(row, rounded);
        }
        for panel in 0..right.columns.div_ceil(PANEL) {
            for (index, sums) in sums.chunks_mut(ROWS * right.columns).enumerate() {
                let pairs = scratch[index * ROWS * span..].as_ptr().cast();
                let strip =
                    Strip { pairs, strides: [span * PANEL, 1], units: &units[index * ROWS..] };
                // SAFETY: the scratch buffer holds `ROWS` whole rows from there on.
                unsafe { tile(strip, right, panel, sums) };
            }
        }
    }
}

/// Adds the product with one panel of `right` to up to `ROWS` whole rows of `sums`.
///
/// # Safety
/// `left` is readable for `ROWS` rows and all of `right`'s pairs.
#[inline]
#[target_feature(enable = "avx2,fma")]
unsafe fn tile(left: Strip<'_>, right: &Panels, panel: usize, sums: &mut [f32]) {
    let mut totals = [[_mm256_setzero_si256(); 2]; ROWS];
    for (pair, vectors) in right.vectors[panel * right.pairs..][..right.pairs].iter().enumerate() {
        for (row, totals) in totals.iter_mut().enumerate() {
            // SAFETY: the caller guarantees that the read is in bounds.
            let factor = unsafe { *left.pairs.add(row * left.strides[0] + pair * left.strides[1]) };
            let factor = _mm256_set1_epi32(factor);
            for (total, &vector) in totals.iter_mut().zip(vectors) {
                *total = _mm256_add_epi32(*total, _mm256_madd_epi16(factor, vector));
            }
        }
    }
    for (row, totals) in totals.into_iter().enumerate() {
        let Some(sums) = sums.get_mut(row * right.columns..(row + 1) * right.columns) else {
            break;
        };
        for (half, total) in totals.into_iter().enumerate() {
            let start = panel * PANEL + half * LANES;
            let share =
                _mm256_mul_ps(_mm256_cvtepi32_ps(total), load(&right.units[panel], half * LANES));
            let sum = _mm256_fmadd_ps(share, _mm256_set1_ps(left.units[row]), load(sums, start));
            let at = sums.as_mut_ptr().wrapping_add(start);
            // SAFETY: all eight lie in the row, or those outside it are masked off.
            unsafe {
                if start + LANES <= sums.len() {
                    _mm256_storeu_ps(at, sum);
                } else if start < sums.len() {
                    _mm256_maskstore_ps(at, first(sums.len() - start), sum);
                }
            }
        }
    }
}
