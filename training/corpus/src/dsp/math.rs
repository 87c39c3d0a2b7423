//! Conversions of units, and small vector operations.

pub fn gain_of(decibels: f32) -> f32 {
    (decibels * (std::f32::consts::LN_10 / 20.0)).exp()
}

pub fn decibels_of(gain: f32) -> f32 {
    20.0 * (gain + 1e-9).log10()
}

pub fn hertz_of(pitch: f32) -> f32 {
    440.0 * ratio_of(pitch - 69.0)
}

pub fn pitch_of(hertz: f32) -> f32 {
    69.0 + 12.0 * (hertz / 440.0).log2()
}

pub fn ratio_of(semitones: f32) -> f32 {
    (semitones / 12.0).exp2()
}

/// The semitones from the tonic of a major scale to its `degree`, counted from 0.
pub fn major_scale(degree: i32) -> i32 {
    12 * degree.div_euclid(7) + [0, 2, 4, 5, 7, 9, 11][degree.rem_euclid(7) as usize]
}

/// Rises smoothly from 0 at 0 to 1 at 1. It and its mirror image sum to 1.
#[inline(always)]
pub fn smoothstep(x: f32) -> f32 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

/// The value that `share` of `values` lie below; 0 if there are none.
pub fn quantile(values: &[f32], share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    let index = ((values.len() - 1) as f32 * share).round() as usize;
    *values.to_vec().select_nth_unstable_by(index, f32::total_cmp).1
}

/// A dot product as eight partial sums, which vectorises.
#[inline(always)]
pub fn dot_lanes(a: &[f32], b: &[f32]) -> [f32; 8] {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums
}

/// Of two slices of the same length.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let rest = a.as_chunks::<8>().1.iter().zip(b.as_chunks::<8>().1).map(|(a, b)| a * b);
    dot_lanes(a, b).iter().sum::<f32>() + rest.sum::<f32>()
}

#[inline(always)]
pub fn add_scaled(to: &mut [f32], from: &[f32], gain: f32) {
    for (to, from) in to.iter_mut().zip(from) {
        *to += gain * from;
    }
}

descant_kernels::vectorised! {
    /// Runs `work`, which must be marked `#[inline(always)]`, with the widest vectors of this CPU.
    pub fn with_wide_vectors<R, F: FnOnce() -> R>(work: F) -> R {
        work()
    }
}

#[cfg(test)]
pub fn sine(hertz: f32, samples: usize) -> Vec<f32> {
    let step = std::f64::consts::TAU * f64::from(hertz) / crate::RATE as f64;
    (0..samples).map(|index| (step * index as f64).sin() as f32).collect()
}
