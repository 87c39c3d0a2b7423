//! Fused CPU layers with hand-written backward passes.
//!
//! A training step spends nearly all its time here. Everything works on plain row-major slices and
//! knows nothing of Burn; each layer's slopes are tested against finite differences.

#[cfg(target_arch = "x86_64")]
mod bfloat;
pub mod linear;
pub mod lstm;
pub mod matmul;
pub mod norm;
pub mod rows;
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

/// Adds `values` to `sums`, element by element.
#[inline(always)]
fn add_to(sums: &mut [f32], values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}
