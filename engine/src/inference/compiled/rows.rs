//! Functions of single values and of rows.

use std::f32::consts::LOG2_E;

use super::dense::UNITS;
use super::simd::Simd;
use crate::dsp::lanes::sum;

/// Two to the power of `x`, to three parts in a million, with `x` held within ±40.
#[inline(always)]
pub fn exp2<S: Simd>(simd: S, x: S::Vector) -> S::Vector {
    // Adding this leaves the nearest integer in a number's lowest bits, with an exponent's bias.
    let rounder = simd.splat(1.5 * 8_388_608.0 + 127.0);
    let x = simd.min(simd.max(x, simd.splat(-40.0)), simd.splat(40.0));
    let whole = simd.add(x, rounder);
    let rest = simd.sub(x, simd.sub(whole, rounder));
    // The polynomial with the least relative error from -0.5 to 0.5 that is exact at 0.
    let mut series = simd.splat(0.009_582_854);
    for coefficient in [0.055_906_426, 0.240_240_99, 0.693_124_2, 1.0] {
        series = simd.mul_add(series, rest, simd.splat(coefficient));
    }
    simd.mul(series, simd.to_exponent(whole))
}

/// Applies `function` to every vector, and to the rest of the values as one that is padded.
#[inline(always)]
fn each_vector<S: Simd>(simd: S, values: &mut [f32], function: impl Fn(S::Vector) -> S::Vector) {
    let mut vectors = values.chunks_exact_mut(S::LANES);
    for vector in &mut vectors {
        simd.store(function(simd.load(vector)), vector);
    }
    let (rest, mut padded) = (vectors.into_remainder(), [0.0; UNITS]);
    if !rest.is_empty() {
        padded[..rest.len()].copy_from_slice(rest);
        simd.store(function(simd.load(&padded)), &mut padded);
        rest.copy_from_slice(&padded[..rest.len()]);
    }
}

/// e to the power of `sign` times `x`, as exact as [`exp2`]. It keeps a value that is not finite visible, so
/// that the state is reset.
#[inline(always)]
fn exp<S: Simd>(simd: S, x: S::Vector, sign: f32) -> S::Vector {
    simd.add(exp2(simd, simd.mul(x, simd.splat(sign * LOG2_E))), simd.sub(x, x))
}

pub fn sigmoid<S: Simd>(simd: S, input: &[f32], output: &mut [f32]) {
    output.copy_from_slice(input);
    simd.run(
        #[inline(always)]
        || {
            let one = simd.splat(1.0);
            each_vector(
                simd,
                output,
                #[inline(always)]
                |x| simd.div(one, simd.add(one, exp(simd, x, -1.0))),
            );
        },
    );
}

pub fn softmax<S: Simd>(simd: S, input: &[f32], width: usize, output: &mut [f32]) {
    simd.run(
        #[inline(always)]
        || {
            for (input, output) in input.chunks_exact(width).zip(output.chunks_exact_mut(width)) {
                let peak = input.iter().copied().fold(f32::NEG_INFINITY, f32::max);
                output.iter_mut().zip(input).for_each(|(output, x)| *output = x - peak);
                each_vector(
                    simd,
                    output,
                    #[inline(always)]
                    |x| exp(simd, x, 1.0),
                );
                let scale = 1.0 / sum(output, |&x| x);
                output.iter_mut().for_each(|output| *output *= scale);
            }
        },
    );
}

/// Gives each row a mean of 0 and a variance of 1, and multiplies it by `gains`. `scratch` needs
/// two values for each row.
pub fn normalise<S: Simd>(
    simd: S,
    (input, gains, epsilon): (&[f32], &[f32], f32),
    scratch: &mut [f32],
    output: &mut [f32],
) {
    simd.run(
        #[inline(always)]
        || {
            let (width, share) = (gains.len(), 1.0 / gains.len() as f32);
            let (rows, moments) = (input.chunks_exact(width), scratch.as_chunks_mut().0);
            // In three passes, so that no row waits for the sums and the root of the one before.
            for (row, [mean, _]) in rows.clone().zip(&mut *moments) {
                let (vectors, mut sums) = (row.chunks_exact(S::LANES), simd.splat(0.0));
                let rest: f32 = vectors.remainder().iter().sum();
                for vector in vectors {
                    sums = simd.add(sums, simd.load(vector));
                }
                *mean = share * (simd.total(sums) + rest);
            }
            for (row, [mean, scale]) in rows.clone().zip(&mut *moments) {
                let (vectors, mut sums) = (row.chunks_exact(S::LANES), simd.splat(0.0));
                let rest: f32 = vectors.remainder().iter().map(|x| (x - *mean).powi(2)).sum();
                for vector in vectors {
                    let apart = simd.sub(simd.load(vector), simd.splat(*mean));
                    sums = simd.mul_add(apart, apart, sums);
                }
                *scale = 1.0 / (share * (simd.total(sums) + rest) + epsilon).sqrt();
            }
            for ((row, output), [mean, scale]) in
                rows.zip(output.chunks_exact_mut(width)).zip(moments)
            {
                let (whole, [mean, scale]) = (width - width % S::LANES, [*mean, *scale]);
                let vectors = row.chunks_exact(S::LANES).zip(gains.chunks_exact(S::LANES));
                for ((x, gains), output) in vectors.zip(output.chunks_exact_mut(S::LANES)) {
                    let normal =
                        simd.mul(simd.sub(simd.load(x), simd.splat(mean)), simd.splat(scale));
                    simd.store(simd.mul(normal, simd.load(gains)), output);
                }
                for at in whole..width {
                    output[at] = (row[at] - mean) * scale * gains[at];
                }
            }
        },
    );
}

/// Adds up the rows of `input`, which are as long as `output`.
pub fn add_rows(input: &[f32], output: &mut [f32]) {
    output.fill(0.0);
    for row in input.chunks_exact(output.len()) {
        output.iter_mut().zip(row).for_each(|(sum, x)| *sum += x);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inference::compiled::simd::Plain;

    #[test]
    fn powers_of_two_are_as_exact_as_promised() {
        for x in (-4000..=4000).map(|hundredths| hundredths as f32 / 100.0) {
            let [power, ..] = exp2(Plain, [x; 4]);
            assert!((f64::from(power) / f64::from(x).exp2() - 1.0).abs() < 3.1e-6, "{x}");
        }
    }
}
