//! Layer normalisation without gain or bias, which the dense layer after it would only repeat.

use crate::vectorised;

/// Added to the variance.
pub const EPSILON: f32 = 1e-5;

/// The mean of `term` over two rows, summed in lanes so that it vectorises.
#[inline(always)]
fn mean(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        lanes = std::array::from_fn(|i| lanes[i] + term(a[i], b[i]));
    }
    let half: [f32; 8] = std::array::from_fn(|i| lanes[i] + lanes[i + 8]);
    let quarter: [f32; 4] = std::array::from_fn(|i| half[i] + half[i + 4]);
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    ((quarter[0] + quarter[2]) + (quarter[1] + quarter[3]) + rest) * (1.0 / a.len() as f32)
}

vectorised! {
    /// Each row with zero mean and unit variance, and the factor by which each was scaled.
    pub fn forward(input: &[f32], width: usize) -> (Vec<f32>, Vec<f32>) {
        let mut output = input.to_vec();
        let mut scales = Vec::with_capacity(input.len() / width);
        for row in output.chunks_exact_mut(width) {
            let centre = mean(row, row, |x, _| x);
            let variance = mean(row, row, |x, _| (x - centre) * (x - centre));
            let scale = 1.0 / (variance + EPSILON).sqrt();
            row.iter_mut().for_each(|x| *x = (*x - centre) * scale);
            scales.push(scale);
        }
        (output, scales)
    }

    /// The slope at the input, from what [`forward`] returned.
    pub fn backward(output: &[f32], scales: &[f32], slope: &[f32]) -> Vec<f32> {
        let width = output.len() / scales.len();
        let mut at_input = slope.to_vec();
        let rows = at_input.chunks_exact_mut(width).zip(output.chunks_exact(width));
        for ((slope, output), scale) in rows.zip(scales) {
            let (shift, stretch) = (mean(slope, output, |s, _| s), mean(slope, output, |s, y| s * y));
            for (s, y) in slope.iter_mut().zip(output) {
                *s = (*s - shift - y * stretch) * scale;
            }
        }
        at_input
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_slopes, dot, noise};

    #[test]
    fn slopes_match_finite_differences() {
        let (input, slope) = (noise(3 * 37, 1), noise(3 * 37, 2));
        let (output, scales) = forward(&input, 37);
        assert!((dot(&output, &output) - 111.0).abs() < 0.01);
        assert_slopes(&input, &backward(&output, &scales, &slope), |x| dot(&forward(x, 37).0, &slope));
    }
}
