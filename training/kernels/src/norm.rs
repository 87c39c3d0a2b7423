//! Layer normalisation without gain or bias, which the next dense layer makes redundant.

use crate::{fixed, merge, one_vector_at_a_time, vectorised};

/// Added to the variance.
pub const EPSILON: f32 = 1e-5;

/// The mean of `term` over two rows, summed in lanes so that it vectorises.
#[inline(always)]
fn mean(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for i in 0..16 {
            lanes[i] += term(a[i], b[i]);
        }
        one_vector_at_a_time();
    }
    let half: [f32; 8] = std::array::from_fn(|i| lanes[i] + lanes[i + 8]);
    let quarter: [f32; 4] = std::array::from_fn(|i| half[i] + half[i + 4]);
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    ((quarter[0] + quarter[2]) + (quarter[1] + quarter[3]) + rest) * (1.0 / a.len() as f32)
}

/// What the backward pass needs.
pub struct Trace {
    output: Vec<i16>,
    scales: Vec<f32>,
}

/// The largest magnitude that a value in a normalised row can have.
fn limit(width: usize) -> f32 {
    (width as f32).sqrt()
}

/// How many values to process at a time: whole rows, few enough to stay in the L1 cache.
fn stretch(width: usize) -> usize {
    (2048 / width).max(1) * width
}

vectorised! {
    /// Normalises each row to zero mean and unit variance.
    pub fn forward(input: &[f32], width: usize) -> (Vec<f32>, Trace) {
        let (mut output, mut kept) = (Vec::with_capacity(input.len()), Vec::with_capacity(input.len()));
        let (mut scales, limit) = (Vec::with_capacity(input.len() / width), limit(width));
        for rows in input.chunks(stretch(width)) {
            let start = output.len();
            output.extend_from_slice(rows);
            // Each stage runs over all rows in turn, so that the CPU can overlap their latencies.
            let first = scales.len();
            for (row, input) in output[start..].chunks_exact_mut(width).zip(rows.chunks_exact(width)) {
                let centre = mean(input, input, |x, _| x);
                merge(row, input, |_, x| x - centre);
            }
            for row in output[start..].chunks_exact(width) {
                scales.push(mean(row, row, |x, _| x * x));
            }
            scales[first..].iter_mut().for_each(|scale| *scale = 1.0 / (*scale + EPSILON).sqrt());
            for (row, &scale) in output[start..].chunks_exact_mut(width).zip(&scales[first..]) {
                merge(row, rows, |x, _| x * scale);
            }
            kept.resize(output.len(), 0);
            for (kept, &value) in kept[start..].iter_mut().zip(&output[start..]) {
                *kept = fixed::store(value, limit);
            }
        }
        (output, Trace { output: kept, scales })
    }

    /// The gradient at the input.
    pub fn backward(trace: &Trace, gradient: &[f32]) -> Vec<f32> {
        let width = gradient.len() / trace.scales.len();
        let (mut at_input, mut output) = (Vec::with_capacity(gradient.len()), vec![0.0; stretch(width)]);
        let limit = limit(width);
        for (rows, kept) in gradient.chunks(output.len()).zip(trace.output.chunks(output.len())) {
            let start = at_input.len();
            at_input.extend_from_slice(rows);
            for (value, &kept) in output.iter_mut().zip(kept) {
                *value = fixed::load(kept, limit);
            }
            let rows = at_input[start..].chunks_exact_mut(width).zip(output.chunks_exact(width));
            for ((gradient, output), scale) in rows.zip(&trace.scales[start / width..]) {
                let (shift, stretch) = (mean(gradient, output, |s, _| s), mean(gradient, output, |s, y| s * y));
                merge(gradient, output, |s, y| (s - shift - y * stretch) * scale);
            }
        }
        at_input
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_gradients, dot, noise};

    #[test]
    fn gradients_match_finite_differences() {
        let (input, gradient) = (noise(3 * 37, 1), noise(3 * 37, 2));
        let (output, trace) = forward(&input, 37);
        assert!((dot(&output, &output) - 111.0).abs() < 0.01);
        let loss = |x: &[f32]| dot(&forward(x, 37).0, &gradient);
        assert_gradients(&input, &backward(&trace, &gradient), loss);
    }
}
