//! The few vector instructions that the kernel needs. Left to itself, the compiler finds them
//! only some of the time.

use std::arch::x86_64::*;

/// Vectors of `LANES` floats. A value of such a type is proof that the CPU has its instructions.
pub trait Simd: Copy + Send + Sync + 'static {
    type Vector: Copy;
    const LANES: usize;
    /// How many rows of four vectors fit the registers, with room to work.
    const ROWS: usize;

    fn detect() -> Option<Self>;
    /// Runs `work`, compiled for these instructions as far as it is inlined.
    fn run(self, work: impl FnOnce());
    fn splat(self, value: f32) -> Self::Vector;
    fn load(self, values: &[f32]) -> Self::Vector;
    fn store(self, vector: Self::Vector, values: &mut [f32]);
    /// `a * b + c`
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Shifts each lane's lowest bits into its exponent.
    fn to_exponent(self, vector: Self::Vector) -> Self::Vector;
}

macro_rules! simd {
    (
        $name:ident [$($feature:tt),+] $vector:ty, $lanes:literal lanes, $rows:literal rows,
        $splat:ident, $load:ident, $store:ident, $to_bits:ident, $shift:ident, $from_bits:ident,
        $($method:ident($($argument:ident),+) = $intrinsic:ident),+
    ) => {
        #[derive(Clone, Copy)]
        pub struct $name(());

        impl Simd for $name {
            type Vector = $vector;
            const LANES: usize = $lanes;
            const ROWS: usize = $rows;

            fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }

            fn run(self, work: impl FnOnce()) {
                $(#[target_feature(enable = $feature)])+
                fn with_features(work: impl FnOnce()) {
                    work();
                }
                // SAFETY: `self` is proof of the features.
                unsafe { with_features(work) }
            }

            #[inline(always)]
            fn splat(self, value: f32) -> $vector {
                // SAFETY: `self` is proof of the features.
                unsafe { $splat(value) }
            }

            #[inline(always)]
            fn load(self, values: &[f32]) -> $vector {
                // SAFETY: `self` is proof of the features, and the slicing of the length.
                unsafe { $load(values[..$lanes].as_ptr()) }
            }

            #[inline(always)]
            fn store(self, vector: $vector, values: &mut [f32]) {
                // SAFETY: `self` is proof of the features, and the slicing of the length.
                unsafe { $store(values[..$lanes].as_mut_ptr(), vector) }
            }

            #[inline(always)]
            fn to_exponent(self, vector: $vector) -> $vector {
                // SAFETY: `self` is proof of the features.
                unsafe { $from_bits($shift::<23>($to_bits(vector))) }
            }

            $(
                #[inline(always)]
                fn $method(self, $($argument: $vector),+) -> $vector {
                    // SAFETY: `self` is proof of the features.
                    unsafe { $intrinsic($($argument),+) }
                }
            )+
        }
    };
}

simd! {
    Avx512 ["avx512f"] __m512, 16 lanes, 6 rows,
    _mm512_set1_ps, _mm512_loadu_ps, _mm512_storeu_ps,
    _mm512_castps_si512, _mm512_slli_epi32, _mm512_castsi512_ps,
    mul_add(a, b, c) = _mm512_fmadd_ps, add(a, b) = _mm512_add_ps, sub(a, b) = _mm512_sub_ps,
    mul(a, b) = _mm512_mul_ps, div(a, b) = _mm512_div_ps,
    min(a, b) = _mm512_min_ps, max(a, b) = _mm512_max_ps
}

simd! {
    Avx2 ["avx2", "fma"] __m256, 8 lanes, 2 rows,
    _mm256_set1_ps, _mm256_loadu_ps, _mm256_storeu_ps,
    _mm256_castps_si256, _mm256_slli_epi32, _mm256_castsi256_ps,
    mul_add(a, b, c) = _mm256_fmadd_ps, add(a, b) = _mm256_add_ps, sub(a, b) = _mm256_sub_ps,
    mul(a, b) = _mm256_mul_ps, div(a, b) = _mm256_div_ps,
    min(a, b) = _mm256_min_ps, max(a, b) = _mm256_max_ps
}
