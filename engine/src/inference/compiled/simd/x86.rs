//! AVX-512, with and without VNNI, and AVX2.
//!
//! Their 8-bit products need one unsigned factor, so a quad has 128 added to each byte.

use std::arch::x86_64::*;

use super::Simd;
use super::intrinsics::simd;

#[inline(always)]
fn lanes(vector: __m128) -> [f32; 4] {
    // SAFETY: both are four floats.
    unsafe { std::mem::transmute(vector) }
}

macro_rules! avx512 {
    ($name:ident [$($more:tt),*] $add_pairs:ident $add_quads:ident $end_quads:path) => {
        simd! {
            $name is_x86_feature_detected ["avx512f", "avx512bw" $(, $more)*]
            __m512, 16 lanes, 6 rows,
            _mm512_set1_ps, _mm512_loadu_ps, _mm512_storeu_ps,
            quads(values, scale) = {
                let whole = _mm512_cvtps_epi32(_mm512_mul_ps(_mm512_loadu_ps(values.as_ptr()), scale));
                _mm_xor_si128(_mm512_cvtsepi32_epi8(whole), _mm_set1_epi8(i8::MIN))
            },
            mul_add(a, b, c) -> __m512 = _mm512_fmadd_ps(a, b, c),
            add(a, b) -> __m512 = _mm512_add_ps(a, b),
            sub(a, b) -> __m512 = _mm512_sub_ps(a, b),
            mul(a, b) -> __m512 = _mm512_mul_ps(a, b),
            div(a, b) -> __m512 = _mm512_div_ps(a, b),
            min(a, b) -> __m512 = _mm512_min_ps(a, b),
            max(a, b) -> __m512 = _mm512_max_ps(a, b),
            to_exponent(a) -> __m512 =
                _mm512_castsi512_ps(_mm512_slli_epi32::<23>(_mm512_castps_si512(a))),
            four_totals(a) -> [f32; 4] = {
                let low = _mm_add_ps(_mm512_extractf32x4_ps::<0>(a), _mm512_extractf32x4_ps::<2>(a));
                let high = _mm_add_ps(_mm512_extractf32x4_ps::<1>(a), _mm512_extractf32x4_ps::<3>(a));
                lanes(_mm_add_ps(low, high))
            },
            pair(low, high) -> __m512 = {
                let high = _mm512_slli_epi32::<16>(_mm512_cvtps_epi32(high));
                let both = _mm512_mask_blend_epi16(0xaaaa_aaaa, _mm512_cvtps_epi32(low), high);
                _mm512_castsi512_ps(both)
            },
            add_pairs(sums, a, b) -> __m512 = {
                let (a, b) = (_mm512_castps_si512(a), _mm512_castps_si512(b));
                _mm512_castsi512_ps($add_pairs(_mm512_castps_si512(sums), a, b))
            },
            add_quads(sums, a, b) -> __m512 = {
                let (a, b) = (_mm512_castps_si512(a), _mm512_castps_si512(b));
                _mm512_castsi512_ps($add_quads(_mm512_castps_si512(sums), a, b))
            },
            end_quads(sums) -> __m512 = _mm512_castsi512_ps($end_quads(_mm512_castps_si512(sums))),
            to_floats(sums) -> __m512 = _mm512_cvtepi32_ps(_mm512_castps_si512(sums))
        }
    };
}

avx512!(Avx512Vnni ["avx512vnni"] _mm512_dpwssd_epi32 _mm512_dpbusd_epi32 std::convert::identity);
avx512!(Avx512 [] add_pairs_without_vnni add_quads_without_vnni end_quads_without_vnni);

#[inline]
#[target_feature(enable = "avx512bw")]
fn add_pairs_without_vnni(sums: __m512i, a: __m512i, b: __m512i) -> __m512i {
    _mm512_add_epi32(sums, _mm512_madd_epi16(a, b))
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn add_quads_without_vnni(sums: __m512i, a: __m512i, b: __m512i) -> __m512i {
    _mm512_add_epi16(sums, _mm512_maddubs_epi16(a, b))
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn end_quads_without_vnni(sums: __m512i) -> __m512i {
    _mm512_madd_epi16(sums, _mm512_set1_epi16(1))
}

simd! {
    Avx2 is_x86_feature_detected ["avx2", "fma"] __m256, 8 lanes, 2 rows,
    _mm256_set1_ps, _mm256_loadu_ps, _mm256_storeu_ps,
    quads(values, scale) = {
        let low = _mm256_cvtps_epi32(_mm256_mul_ps(_mm256_loadu_ps(values.as_ptr()), scale));
        let high = _mm256_cvtps_epi32(_mm256_mul_ps(_mm256_loadu_ps(values[8..].as_ptr()), scale));
        // Packing works within each half of a vector, so the middle quarters change places.
        let words = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi32(low, high));
        let bytes = _mm_packs_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256::<1>(words));
        _mm_xor_si128(bytes, _mm_set1_epi8(i8::MIN))
    },
    mul_add(a, b, c) -> __m256 = _mm256_fmadd_ps(a, b, c),
    add(a, b) -> __m256 = _mm256_add_ps(a, b),
    sub(a, b) -> __m256 = _mm256_sub_ps(a, b),
    mul(a, b) -> __m256 = _mm256_mul_ps(a, b),
    div(a, b) -> __m256 = _mm256_div_ps(a, b),
    min(a, b) -> __m256 = _mm256_min_ps(a, b),
    max(a, b) -> __m256 = _mm256_max_ps(a, b),
    to_exponent(a) -> __m256 = _mm256_castsi256_ps(_mm256_slli_epi32::<23>(_mm256_castps_si256(a))),
    four_totals(a) -> [f32; 4] =
        lanes(_mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a))),
    pair(low, high) -> __m256 = {
        let high = _mm256_slli_epi32::<16>(_mm256_cvtps_epi32(high));
        _mm256_castsi256_ps(_mm256_blend_epi16::<0xaa>(_mm256_cvtps_epi32(low), high))
    },
    add_pairs(sums, a, b) -> __m256 = {
        let products = _mm256_madd_epi16(_mm256_castps_si256(a), _mm256_castps_si256(b));
        _mm256_castsi256_ps(_mm256_add_epi32(_mm256_castps_si256(sums), products))
    },
    add_quads(sums, a, b) -> __m256 = {
        let products = _mm256_maddubs_epi16(_mm256_castps_si256(a), _mm256_castps_si256(b));
        _mm256_castsi256_ps(_mm256_add_epi16(_mm256_castps_si256(sums), products))
    },
    end_quads(sums) -> __m256 =
        _mm256_castsi256_ps(_mm256_madd_epi16(_mm256_castps_si256(sums), _mm256_set1_epi16(1))),
    to_floats(sums) -> __m256 = _mm256_cvtepi32_ps(_mm256_castps_si256(sums))
}
