//! Functions of single values and of rows.

use std::f32::consts::LOG2_E;

use super::simd::Simd;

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

pub fn sigmoid<S: Simd>(simd: S, input: &[f32], output: &mut [f32]) {
    simd.run(
        #[inline(always)]
        || {
            let (inputs, mut outputs) =
                (input.chunks_exact(S::LANES), output.chunks_exact_mut(S::LANES));
            for (input, output) in inputs.clone().zip(&mut outputs) {
                let (x, one) = (simd.load(input), simd.splat(1.0));
                let power = exp2(simd, simd.mul(x, simd.splat(-LOG2_E)));
                // The zero keeps a value that is not finite visible, so that the state is reset.
                simd.store(simd.add(simd.div(one, simd.add(one, power)), simd.sub(x, x)), output);
            }
            for (x, output) in inputs.remainder().iter().zip(outputs.into_remainder()) {
                *output = 1.0 / (1.0 + (-x).exp());
            }
        },
    );
}

/// Sums in eight lanes, because the compiler may not reorder float additions by itself.
#[inline(always)]
fn sum(values: &[f32], term: impl Fn(f32) -> f32) -> f32 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, &value)| *lane += term(value));
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    rest.iter().fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, &value| sum + term(value))
}

/// Gives each row a mean of 0 and a variance of 1, and multiplies it by `gains`.
pub fn normalise(simd: impl Simd, input: &[f32], gains: &[f32], epsilon: f32, output: &mut [f32]) {
    simd.run(
        #[inline(always)]
        || {
            let (width, share) = (gains.len(), 1.0 / gains.len() as f32);
            for (input, output) in input.chunks_exact(width).zip(output.chunks_exact_mut(width)) {
                let mean = share * sum(input, |x| x);
                let variance = share * sum(input, |x| (x - mean) * (x - mean));
                let scale = 1.0 / (variance + epsilon).sqrt();
                for ((output, x), gain) in output.iter_mut().zip(input).zip(gains) {
                    *output = (x - mean) * scale * gain;
                }
            }
        },
    );
}

pub fn softmax(input: &[f32], width: usize, output: &mut [f32]) {
    for (input, output) in input.chunks_exact(width).zip(output.chunks_exact_mut(width)) {
        let peak = input.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        output.iter_mut().zip(input).for_each(|(output, x)| *output = (x - peak).exp());
        let scale = 1.0 / sum(output, |x| x);
        output.iter_mut().for_each(|output| *output *= scale);
    }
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
