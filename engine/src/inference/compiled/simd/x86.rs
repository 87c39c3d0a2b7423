//! AVX-512, with and without VNNI, and AVX2.

use std::arch::x86_64::*;

use super::Simd;
use super::intrinsics::simd;

macro_rules! avx512 {
    ($name:ident [$($more:tt),*] $add_products:ident) => {
        simd! {
            $name is_x86_feature_detected ["avx512f", "avx512bw" $(, $more)*]
            __m512, 16 lanes, 6 rows,
            _mm512_set1_ps, _mm512_loadu_ps, _mm512_storeu_ps,
            mul_add(a, b, c) -> __m512 = _mm512_fmadd_ps(a, b, c),
            add(a, b) -> __m512 = _mm512_add_ps(a, b),
            sub(a, b) -> __m512 = _mm512_sub_ps(a, b),
            mul(a, b) -> __m512 = _mm512_mul_ps(a, b),
            div(a, b) -> __m512 = _mm512_div_ps(a, b),
            min(a, b) -> __m512 = _mm512_min_ps(a, b),
            max(a, b) -> __m512 = _mm512_max_ps(a, b),
            to_exponent(a) -> __m512 =
                _mm512_castsi512_ps(_mm512_slli_epi32::<23>(_mm512_castps_si512(a))),
            total(a) -> f32 = _mm512_reduce_add_ps(a),
            pair(low, high) -> __m512 = {
                let high = _mm512_slli_epi32::<16>(_mm512_cvtps_epi32(high));
                let both = _mm512_mask_blend_epi16(0xaaaa_aaaa, _mm512_cvtps_epi32(low), high);
                _mm512_castsi512_ps(both)
            },
            add_products(sums, a, b) -> __m512 = {
                let (a, b) = (_mm512_castps_si512(a), _mm512_castps_si512(b));
                _mm512_castsi512_ps($add_products(_mm512_castps_si512(sums), a, b))
            },
            to_floats(sums) -> __m512 = _mm512_cvtepi32_ps(_mm512_castps_si512(sums))
        }
    };
}

avx512!(Avx512Vnni ["avx512vnni"] _mm512_dpwssd_epi32);
avx512!(Avx512 [] add_products_without_vnni);

#[inline]
#[target_feature(enable = "avx512bw")]
fn add_products_without_vnni(sums: __m512i, a: __m512i, b: __m512i) -> __m512i {
    _mm512_add_epi32(sums, _mm512_madd_epi16(a, b))
}

simd! {
    Avx2 is_x86_feature_detected ["avx2", "fma"] __m256, 8 lanes, 2 rows,
    _mm256_set1_ps, _mm256_loadu_ps, _mm256_storeu_ps,
    mul_add(a, b, c) -> __m256 = _mm256_fmadd_ps(a, b, c),
    add(a, b) -> __m256 = _mm256_add_ps(a, b),
    sub(a, b) -> __m256 = _mm256_sub_ps(a, b),
    mul(a, b) -> __m256 = _mm256_mul_ps(a, b),
    div(a, b) -> __m256 = _mm256_div_ps(a, b),
    min(a, b) -> __m256 = _mm256_min_ps(a, b),
    max(a, b) -> __m256 = _mm256_max_ps(a, b),
    to_exponent(a) -> __m256 = _mm256_castsi256_ps(_mm256_slli_epi32::<23>(_mm256_castps_si256(a))),
    total(a) -> f32 = {
        let four = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
        let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
        _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
    },
    pair(low, high) -> __m256 = {
        let high = _mm256_slli_epi32::<16>(_mm256_cvtps_epi32(high));
        _mm256_castsi256_ps(_mm256_blend_epi16::<0xaa>(_mm256_cvtps_epi32(low), high))
    },
    add_products(sums, a, b) -> __m256 = {
        let products = _mm256_madd_epi16(_mm256_castps_si256(a), _mm256_castps_si256(b));
        _mm256_castsi256_ps(_mm256_add_epi32(_mm256_castps_si256(sums), products))
    },
    to_floats(sums) -> __m256 = _mm256_cvtepi32_ps(_mm256_castps_si256(sums))
}
