//! Helpers for testing hand-written backward passes, here and in the trainer.

/// Deterministic pseudo-random values between -1 and 1.
pub fn noise(length: usize, seed: u32) -> Vec<f32> {
    let scramble = |i: u32| {
        let x = (i + 1).wrapping_mul(0x9e37_79b1) ^ seed.wrapping_mul(0x85eb_ca6b);
        (x ^ (x >> 15)).wrapping_mul(0x2c1b_3c6d) >> 8
    };
    (0..length as u32).map(|i| scramble(i) as f32 / (1 << 23) as f32 - 1.0).collect()
}

/// The dot product, in double precision.
pub fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

/// Compares up to 127 evenly spaced `gradients` with central differences of `loss` at `point`.
///
/// # Panics
/// If they differ, or are all zero.
pub fn assert_gradients(point: &[f32], gradients: &[f32], loss: impl Fn(&[f32]) -> f64) {
    const STEP: f32 = 2e-3;
    assert_eq!(point.len(), gradients.len());
    let steepest = f64::from(gradients.iter().fold(0.0, |a: f32, b| a.max(b.abs())));
    assert!(steepest > 0.0, "every gradient is zero");
    for i in (0..point.len()).step_by((point.len() / 64) | 1) {
        let at = |step: f32| {
            let mut moved = point.to_vec();
            moved[i] += step;
            loss(&moved)
        };
        let measured = (at(STEP) - at(-STEP)) / f64::from(2.0 * STEP);
        let error = (measured - f64::from(gradients[i])).abs();
        assert!(error < 0.01 * steepest, "gradient {i} is {}, not {measured}", gradients[i]);
    }
}

/// The former name of [`assert_gradients`].
#[deprecated(note = "renamed to `assert_gradients`")]
pub fn assert_slopes(point: &[f32], gradients: &[f32], loss: impl Fn(&[f32]) -> f64) {
    assert_gradients(point, gradients, loss);
}
