//! Fused CPU layers with hand-written backward passes.
//!
//! A training step spends nearly all its time here. Everything works on plain row-major slices and
//! knows nothing of Burn; each layer's gradients are tested against finite differences.

#[cfg(target_arch = "x86_64")]
mod bfloat;
mod fixed;
#[cfg(target_arch = "x86_64")]
mod integer;
pub mod linear;
pub mod lstm;
pub mod matmul;
pub mod norm;
pub mod rows;
pub mod sigmoid;
pub mod testing;

/// Compiles a function once per instruction set, and picks the best when it is first called.
#[macro_export]
macro_rules! vectorised {
    ($($function:item)*) => {$(
        #[$crate::multiversion::multiversion(targets(
            "x86_64+avx512f+avx512vl+avx512bw+avx512dq",
            "x86_64+avx2+fma"
        ))]
        $function
    )*};
}
#[doc(hidden)]
pub use multiversion;

/// Makes this thread treat denormal numbers as zero: fading gradients would otherwise be very slow.
pub fn flush_denormals() {
    #[cfg(target_arch = "x86_64")]
    {
        const DEFAULTS_WITH_FLUSHING: u32 = 0x9fc0;
        // SAFETY: only the treatment of denormals changes; every exception stays masked.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &DEFAULTS_WITH_FLUSHING) };
    }
}

/// Ends a loop body that handles sixteen values. Without it the compiler vectorises across
/// iterations with slow gathers, or calls `memcpy` for a few dozen bytes.
#[inline(always)]
fn one_vector_at_a_time() {
    std::hint::black_box(());
}

/// Replaces each of `out` by `combine` of itself and its counterpart in `values`.
#[inline(always)]
fn merge(out: &mut [f32], values: &[f32], combine: impl Fn(f32, f32) -> f32) {
    let (more, more_rest) = values[..out.len()].as_chunks::<16>();
    let (chunks, rest) = out.as_chunks_mut::<16>();
    for (out, &values) in chunks.iter_mut().zip(more) {
        let mut merged = *out;
        for i in 0..16 {
            merged[i] = combine(merged[i], values[i]);
        }
        *out = merged;
        one_vector_at_a_time();
    }
    rest.iter_mut().zip(more_rest).for_each(|(out, &value)| *out = combine(*out, value));
}

#[inline(always)]
fn add_to(sums: &mut [f32], values: &[f32]) {
    merge(sums, values, |sum, value| sum + value);
}

#[inline(always)]
fn copy_to(out: &mut [f32], values: &[f32]) {
    merge(out, values, |_, value| value);
}
