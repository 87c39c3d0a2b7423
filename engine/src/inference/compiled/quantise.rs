//! Rounds rows of values and columns of weights to integers whose products cannot overflow.
//!
//! Each row and each column is scaled to a set Euclidean length, which bounds their dot product.
//! Several integers are packed into the bits of one float: as a pair, value `k` of each half of a
//! row, and as a quad, four neighbours.

use super::simd::{Simd, pair};

/// 16 bits: a row's scaled length, which is below 2¹⁵ by more than rounding can add.
const ROW_LENGTH: f32 = 32_000.0;
/// A column's: the product stays below 2³¹. The spare bit goes to the weights because their
/// errors are the same in every frame, and so add up in an LSTM's state.
const COLUMN_LENGTH: f32 = 65_000.0;

/// 8 bits: a block of up to 64 inputs is scaled together. AVX2 sums its products in two halves of 16
/// bits: the first two of every four, and the last two. Each half of a row is scaled to this length.
const LARGEST_BYTE: f32 = 127.0;
/// Each half of a column is scaled to this. Rounding adds less than 3 to either length, and their
/// product stays below 2¹⁵.
const HALF_LENGTH: f32 = 249.0;

#[inline(always)]
fn unit_of(squares: f32) -> f32 {
    (squares.sqrt() + 1e-20) * (1.0 / ROW_LENGTH)
}

/// The larger of two lengths. Unlike `max`, it passes on one that is not a number.
#[inline(always)]
fn longer(a: f32, b: f32) -> f32 {
    (if a < b { b } else { a }) + 0.0 * b
}

fn length<'a>(weights: impl IntoIterator<Item = &'a f32>) -> f32 {
    weights.into_iter().map(|weight| weight * weight).sum::<f32>().sqrt()
}

fn peak(weights: impl Iterator<Item = f32>) -> f32 {
    weights.fold(0.0, |peak, weight| weight.abs().max(peak))
}

#[inline(always)]
fn round_by(unit: f32, values: &[f32], pairs: &mut [f32]) {
    let (low, high) = values.split_at(pairs.len());
    for (index, (both, low)) in pairs.iter_mut().zip(low).enumerate() {
        *both = pair(low / unit, high.get(index).map_or(0.0, |high| high / unit));
    }
}

/// Rounds a column into `pairs`, and returns its step. A single large weight still fits 16 bits.
pub fn column_to_pairs(weights: &[f32], pairs: &mut [f32]) -> f32 {
    let unit =
        1e-25 + longer(length(weights) / COLUMN_LENGTH, peak(weights.iter().copied()) / ROW_LENGTH);
    round_by(unit, weights, pairs);
    unit
}

/// Rounds one block of a column into signed `quads`, and returns its step.
pub fn column_to_quads(weights: &[f32], quads: &mut [f32]) -> f32 {
    let fours = weights.as_chunks::<4>().0;
    let half = |from: usize| length(fours.iter().flat_map(|four| &four[from..from + 2]));
    // AVX2 first adds two neighbouring products with values up to 255, and saturates at 2¹⁵.
    let neighbours = weights.as_chunks().0.iter().map(|[a, b]| a + b);
    let largest = peak(weights.iter().copied().chain(neighbours));
    let unit = 1e-25 + longer(longer(half(0), half(2)) / HALF_LENGTH, largest / LARGEST_BYTE);
    for (quad, four) in quads.iter_mut().zip(fours) {
        *quad = f32::from_le_bytes(four.map(|weight| (weight / unit).round() as i8 as u8));
    }
    unit
}

/// The four signed bytes of `quad`, negated.
pub fn negated(quad: f32) -> f32 {
    f32::from_le_bytes(quad.to_le_bytes().map(u8::wrapping_neg))
}

/// Rounds each row of `input` into `pairs`, and writes its step to `units`.
#[inline(always)]
pub fn rows_to_pairs<S: Simd>(simd: S, input: &[f32], pairs: &mut [f32], units: &mut [f32]) {
    let (width, depth) = (input.len() / units.len(), pairs.len() / units.len());
    let rows = input.chunks_exact(width);
    if width != 2 * depth || depth < S::LANES {
        for ((row, pairs), unit) in rows.zip(pairs.chunks_exact_mut(depth)).zip(units) {
            *unit = unit_of(row.iter().map(|value| value * value).sum());
            round_by(*unit, row, pairs);
        }
        return;
    }
    // The last vector may overlap the one before, which only makes the unit a little larger.
    let starts = (0..depth.div_ceil(S::LANES)).map(|it| (it * S::LANES).min(depth - S::LANES));
    // In two passes, so that no row waits for the root and the division of the one before.
    for (row, unit) in rows.clone().zip(&mut *units) {
        let mut squares = simd.splat(0.0);
        for start in starts.clone() {
            let (low, high) = (simd.load(&row[start..]), simd.load(&row[depth + start..]));
            squares = simd.add(squares, simd.mul_add(low, low, simd.mul(high, high)));
        }
        *unit = unit_of(simd.total(squares));
    }
    for ((row, pairs), unit) in rows.zip(pairs.chunks_exact_mut(depth)).zip(units) {
        let scale = simd.splat(1.0 / *unit);
        for start in starts.clone() {
            let (low, high) = (simd.load(&row[start..]), simd.load(&row[depth + start..]));
            simd.store(simd.pair(simd.mul(low, scale), simd.mul(high, scale)), &mut pairs[start..]);
        }
    }
}

/// Rounds one `block` of each row of `input` into `quads`, and writes its step to `units`.
#[inline(always)]
pub fn block_to_quads<S: Simd, const DEPTH: usize>(
    simd: S,
    (input, block): (&[f32], usize),
    quads: &mut [[f32; DEPTH]],
    units: &mut [f32],
) {
    let rows = input.chunks_exact(input.len() / units.len());
    let blocks = rows.map(|row| &row[block * 4 * DEPTH..][..4 * DEPTH]);
    // In three passes, so that no row waits for the one before, and the roots are vectorised.
    for (values, unit) in blocks.clone().zip(&mut *units) {
        let mut squares = simd.splat(0.0);
        for two in values.chunks_exact(2 * S::LANES) {
            let (a, b) = (simd.load(two), simd.load(&two[S::LANES..]));
            squares = simd.add(squares, simd.mul_add(a, a, simd.mul(b, b)));
        }
        let [a, b, c, d] = simd.four_totals(squares);
        *unit = longer(a + b, c + d);
    }
    units.iter_mut().for_each(|unit| *unit = (unit.sqrt() + 1e-20) * (1.0 / LARGEST_BYTE));
    for ((values, quads), unit) in blocks.zip(quads).zip(units) {
        let scale = simd.splat(1.0 / *unit);
        for (sixteen, quads) in values.as_chunks().0.iter().zip(quads.as_chunks_mut().0) {
            *quads = simd.quads(sixteen, scale);
        }
    }
}
