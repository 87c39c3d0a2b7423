//! Arithmetic in forms that the compiler can vectorise.

/// Sums in eight lanes, because the compiler may not reorder float additions by itself.
#[inline(always)]
pub(crate) fn sum<T>(values: &[T], term: impl Fn(&T) -> f32) -> f32 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, value)| *lane += term(value));
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    rest.iter().fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, value| sum + term(value))
}

/// Sums `N` terms of each pair of values, in four lanes each.
#[inline(always)]
pub(crate) fn sums<T, const N: usize>(
    a: &[T],
    b: &[T],
    terms: impl Fn(&T, &T) -> [f32; N],
) -> [f32; N] {
    let ((fours, rest), (other_fours, other_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut lanes = [[0.0; 4]; N];
    let mut add = |a: &[T], b: &[T]| {
        for (lane, (a, b)) in a.iter().zip(b).enumerate() {
            lanes.iter_mut().zip(terms(a, b)).for_each(|(sums, term)| sums[lane] += term);
        }
    };
    fours.iter().zip(other_fours).for_each(|(a, b)| add(a, b));
    add(rest, other_rest);
    lanes.map(|[a, b, c, d]| (a + c) + (b + d))
}

/// The natural logarithm of a positive, normal number, without a call or a branch.
#[inline(always)]
pub(crate) fn ln(x: f32) -> f32 {
    // The power of two that leaves a factor between the square roots of a half and of two.
    let exponent = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let factor = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    // The series of 2 artanh z.
    let z = (factor - 1.0) / (factor + 1.0);
    let series = 2.0 + z * z * (2.0 / 3.0 + z * z * (2.0 / 5.0 + z * z * (2.0 / 7.0)));
    exponent as f32 * std::f32::consts::LN_2 + z * series
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_is_as_exact_as_a_float() {
        for x in (-3000..3000).map(|step| 1.01f32.powi(step)) {
            let exact = f64::from(x).ln();
            assert!((f64::from(super::ln(x)) - exact).abs() < 2e-7 * exact.abs().max(1.0), "{x}");
        }
    }
}
