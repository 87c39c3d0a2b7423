//! NEON. It gives the same bits as [`super::Plain`].

use std::arch::aarch64::*;

use super::Simd;
use super::intrinsics::simd;

simd! {
    Neon is_aarch64_feature_detected ["neon"] float32x4_t, 4 lanes, 4 rows,
    vdupq_n_f32, vld1q_f32, vst1q_f32,
    mul_add(a, b, c) -> float32x4_t = vfmaq_f32(c, a, b),
    add(a, b) -> float32x4_t = vaddq_f32(a, b),
    sub(a, b) -> float32x4_t = vsubq_f32(a, b),
    mul(a, b) -> float32x4_t = vmulq_f32(a, b),
    div(a, b) -> float32x4_t = vdivq_f32(a, b),
    // NEON's own minimum and maximum would pass a NaN on, where the other kinds give `b`.
    min(a, b) -> float32x4_t = vbslq_f32(vcltq_f32(a, b), a, b),
    max(a, b) -> float32x4_t = vbslq_f32(vcgtq_f32(a, b), a, b),
    to_exponent(a) -> float32x4_t = vreinterpretq_f32_s32(vshlq_n_s32::<23>(vreinterpretq_s32_f32(a))),
    total(a) -> f32 = vaddv_f32(vadd_f32(vget_low_f32(a), vget_high_f32(a))),
    pair(low, high) -> float32x4_t =
        vreinterpretq_f32_s32(vsliq_n_s32::<16>(vcvtnq_s32_f32(low), vcvtnq_s32_f32(high))),
    add_products(sums, a, b) -> float32x4_t = {
        let (a, b) = (vreinterpretq_s32_f32(a), vreinterpretq_s32_f32(b));
        let sums = vmlal_s16(vreinterpretq_s32_f32(sums), vmovn_s32(a), vmovn_s32(b));
        vreinterpretq_f32_s32(vmlal_s16(sums, vshrn_n_s32::<16>(a), vshrn_n_s32::<16>(b)))
    },
    to_floats(sums) -> float32x4_t = vcvtq_f32_s32(vreinterpretq_s32_f32(sums))
}
