//! Matrix products on AVX-512 BF16, which has twice the throughput of single precision.
//!
//! The instruction multiplies pairs of neighbours along the summed axis, so operands are stored as
//! 32-bit pairs. Sums stay in single precision.

use std::arch::x86_64::*;
use std::cell::RefCell;
use std::mem::transmute;

const LANES: usize = 16;
/// Vectors across one panel of the right operand; four rows of them fit in 16 registers.
const PANEL: usize = 4;
/// The most rows that one tile computes.
const TALLEST: usize = 8;

/// Proof that this CPU has the instructions.
#[derive(Clone, Copy)]
pub struct Supported(());

/// A matrix as `[panel][pair of rows][vector]`, padded with zeros.
#[derive(Default)]
pub struct Panels {
    vectors: Vec<__m512i>,
    pairs: usize,
    columns: usize,
    /// The panel's width in vectors: `PANEL`, or fewer for a narrow matrix.
    span: usize,
}

thread_local! {
    static SCRATCH: RefCell<Panels> = RefCell::default();
}

impl Supported {
    pub fn detect() -> Option<Self> {
        let present =
            is_x86_feature_detected!("avx512bf16") && is_x86_feature_detected!("avx512bw");
        present.then_some(Self(()))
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
        let (height, width, across) = (left.columns, sums.len() / left.columns, left.span * LANES);
        assert_eq!((right.len() / width).div_ceil(2), left.pairs);
        // SAFETY: `self` proves CPU support. Both factors have as many pairs, a tile's rows lie
        // within one padded panel of `left`, and `sums` has `height` rows.
        SCRATCH.with_borrow_mut(|packed| unsafe {
            pack(right, width, packed);
            for panel in 0..width.div_ceil(PANEL * LANES) {
                for row in (0..height).step_by(TALLEST) {
                    let start = row / across * left.pairs * across + row % across;
                    let pairs = left.vectors.as_ptr().cast::<i32>().add(start);
                    let rows = &mut sums[row * width..(row + TALLEST).min(height) * width];
                    strip(pairs, [1, across], packed, panel, rows);
                }
            }
        });
    }
}

#[inline]
fn first(count: usize) -> __mmask16 {
    ((1u32 << count.min(LANES)) - 1) as __mmask16
}

/// Sixteen values from `start` on, with zeros past the end.
#[inline]
#[target_feature(enable = "avx512f")]
fn load(row: &[f32], start: usize) -> __m512 {
    let mask = first(row.len().saturating_sub(start));
    // SAFETY: lanes outside the slice are masked off, and so not read.
    unsafe { _mm512_maskz_loadu_ps(mask, row.as_ptr().wrapping_add(start)) }
}

#[inline]
#[target_feature(enable = "avx512f,avx512bf16")]
fn round(low: __m512, high: __m512) -> __m512i {
    // SAFETY: both types are 64 plain bytes.
    unsafe { transmute(_mm512_cvtne2ps_pbh(high, low)) }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
fn pack(matrix: &[f32], columns: usize, panels: &mut Panels) {
    let order: [u16; 32] = std::array::from_fn(|i| (i / 2 + i % 2 * LANES) as u16);
    // SAFETY: both types are 64 plain bytes.
    let interleave: __m512i = unsafe { transmute(order) };
    let pairs = (matrix.len() / columns).div_ceil(2);
    let span = columns.div_ceil(LANES).min(PANEL);
    let needed = columns.div_ceil(PANEL * LANES) * pairs * span;
    (panels.pairs, panels.columns, panels.span) = (pairs, columns, span);
    panels.vectors.resize(needed.max(panels.vectors.len()), _mm512_setzero_si512());
    for (pair, rows) in matrix.chunks(2 * columns).enumerate() {
        let (even, odd) = rows.split_at(columns);
        for vector in 0..columns.div_ceil(LANES) {
            let both = round(load(even, vector * LANES), load(odd, vector * LANES));
            panels.vectors[(vector / PANEL * pairs + pair) * span + vector % PANEL] =
                _mm512_permutexvar_epi16(interleave, both);
        }
    }
}

/// # Safety
/// `right` has `depth` rows, and `sums` as many rows as `left`.
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn add_product(
    left: &[f32],
    depth: usize,
    right: &Panels,
    sums: &mut [f32],
    scratch: &mut Vec<__m512i>,
) {
    const BLOCK: usize = 4 * TALLEST;
    let vectors = depth.div_ceil(2 * LANES);
    scratch.resize(scratch.len().max(BLOCK * vectors), _mm512_setzero_si512());
    for (left, sums) in left.chunks(BLOCK * depth).zip(sums.chunks_mut(BLOCK * right.columns)) {
        for (row, rounded) in left.chunks_exact(depth).zip(scratch.chunks_exact_mut(vectors)) {
            for (i, out) in rounded.iter_mut().enumerate() {
                *out = round(load(row, 2 * i * LANES), load(row, (2 * i + 1) * LANES));
            }
        }
        for panel in 0..right.columns.div_ceil(PANEL * LANES) {
            for (i, rows) in sums.chunks_mut(TALLEST * right.columns).enumerate() {
                let pairs = scratch[i * TALLEST * vectors..].as_ptr().cast();
                // SAFETY: the scratch buffer holds `TALLEST` whole rows from there on.
                unsafe { strip(pairs, [vectors * LANES, 1], right, panel, rows) };
            }
        }
    }
}

/// Adds the product with one panel of `right` to up to `TALLEST` rows of `sums`.
///
/// # Safety
/// `left[row * strides[0] + pair * strides[1]]` is readable for `TALLEST` rows and all of
/// `right`'s pairs; `panel` exists; `sums` holds whole rows.
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn strip(
    left: *const i32,
    strides: [usize; 2],
    right: &Panels,
    panel: usize,
    sums: &mut [f32],
) {
    let (upper, lower) = sums.split_at_mut(sums.len().min(4 * right.columns));
    // SAFETY: the caller's guarantee covers both the upper and the lower four rows.
    unsafe {
        let below = left.add(4 * strides[0]);
        match (right.columns - panel * PANEL * LANES).div_ceil(LANES) {
            1 => tile::<8, 1>(left, strides, right, panel, sums),
            2 => tile::<8, 2>(left, strides, right, panel, sums),
            3 => {
                tile::<4, 3>(left, strides, right, panel, upper);
                tile::<4, 3>(below, strides, right, panel, lower);
            }
            _ => {
                tile::<4, 4>(left, strides, right, panel, upper);
                tile::<4, 4>(below, strides, right, panel, lower);
            }
        }
    }
}

/// # Safety
/// As [`strip`], for `ROWS` rows.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn tile<const ROWS: usize, const VECTORS: usize>(
    left: *const i32,
    [row_stride, pair_stride]: [usize; 2],
    right: &Panels,
    panel: usize,
    sums: &mut [f32],
) {
    if sums.is_empty() {
        return;
    }
    let mut totals = [[_mm512_setzero_ps(); VECTORS]; ROWS];
    let vectors = &right.vectors[panel * right.pairs * right.span..][..right.pairs * right.span];
    assert!(right.span >= VECTORS);
    for (pair, vectors) in vectors.chunks_exact(right.span).enumerate() {
        let vectors = &vectors[..VECTORS];
        for (row, totals) in totals.iter_mut().enumerate() {
            // SAFETY: the caller keeps the read in bounds; the casts are between 64-byte vectors.
            unsafe {
                let factor = _mm512_set1_epi32(*left.add(row * row_stride + pair * pair_stride));
                let factor = transmute::<__m512i, __m512bh>(factor);
                for (total, &vector) in totals.iter_mut().zip(vectors) {
                    *total =
                        _mm512_dpbf16_ps(*total, factor, transmute::<__m512i, __m512bh>(vector));
                }
            }
        }
    }
    let masks: [__mmask16; VECTORS] =
        std::array::from_fn(|i| first(right.columns - (panel * PANEL + i) * LANES));
    for (row, totals) in totals.into_iter().enumerate() {
        if row * right.columns < sums.len() {
            for (i, total) in totals.into_iter().enumerate() {
                // SAFETY: the row exists, and lanes past its end are masked off.
                unsafe {
                    let at =
                        sums.as_mut_ptr().add(row * right.columns + (panel * PANEL + i) * LANES);
                    let sum = _mm512_add_ps(total, _mm512_maskz_loadu_ps(masks[i], at));
                    _mm512_mask_storeu_ps(at, masks[i], sum);
                }
            }
        }
    }
}
