//! NEON, with and without dot products. It gives the same bits as [`super::Plain`].

use std::arch::aarch64::*;

use super::Simd;
use super::intrinsics::simd;

macro_rules! neon {
    ($name:ident [$($more:tt),*] $add_quads:ident) => {
        simd! {
            $name is_aarch64_feature_detected ["neon" $(, $more)*] float32x4_t, 4 lanes, 4 rows,
            vdupq_n_f32, vld1q_f32, vst1q_f32,
            quads(values, scale) = {
                let float32x4x4_t(a, b, c, d) = vld1q_f32_x4(values.as_ptr());
                let low = vqmovn_s32(vcvtnq_s32_f32(vmulq_f32(a, scale)));
                let low = vqmovn_high_s32(low, vcvtnq_s32_f32(vmulq_f32(b, scale)));
                let high = vqmovn_s32(vcvtnq_s32_f32(vmulq_f32(c, scale)));
                let high = vqmovn_high_s32(high, vcvtnq_s32_f32(vmulq_f32(d, scale)));
                vqmovn_high_s16(vqmovn_s16(low), high)
            },
            mul_add(a, b, c) -> float32x4_t = vfmaq_f32(c, a, b),
            add(a, b) -> float32x4_t = vaddq_f32(a, b),
            sub(a, b) -> float32x4_t = vsubq_f32(a, b),
            mul(a, b) -> float32x4_t = vmulq_f32(a, b),
            div(a, b) -> float32x4_t = vdivq_f32(a, b),
            // NEON's own minimum and maximum would pass a NaN on, where the other kinds give `b`.
            min(a, b) -> float32x4_t = vbslq_f32(vcltq_f32(a, b), a, b),
            max(a, b) -> float32x4_t = vbslq_f32(vcgtq_f32(a, b), a, b),
            to_exponent(a) -> float32x4_t =
                vreinterpretq_f32_s32(vshlq_n_s32::<23>(vreinterpretq_s32_f32(a))),
            four_totals(a) -> [f32; 4] = std::mem::transmute::<float32x4_t, [f32; 4]>(a),
            pair(low, high) -> float32x4_t =
                vreinterpretq_f32_s32(vsliq_n_s32::<16>(vcvtnq_s32_f32(low), vcvtnq_s32_f32(high))),
            add_pairs(sums, a, b) -> float32x4_t = {
                let (a, b) = (vreinterpretq_s32_f32(a), vreinterpretq_s32_f32(b));
                let sums = vmlal_s16(vreinterpretq_s32_f32(sums), vmovn_s32(a), vmovn_s32(b));
                vreinterpretq_f32_s32(vmlal_s16(sums, vshrn_n_s32::<16>(a), vshrn_n_s32::<16>(b)))
            },
            add_quads(sums, a, b) -> float32x4_t = {
                let (a, b) = (vreinterpretq_s8_f32(a), vreinterpretq_s8_f32(b));
                vreinterpretq_f32_s32($add_quads(vreinterpretq_s32_f32(sums), a, b))
            },
            end_quads(sums) -> float32x4_t = vreinterpretq_f32_s32(vreinterpretq_s32_f32(sums)),
            to_floats(sums) -> float32x4_t = vcvtq_f32_s32(vreinterpretq_s32_f32(sums))
        }
    };
}

neon!(NeonDot ["dotprod"] add_quads);
neon!(Neon [] add_quads_without_dot_products);

#[inline]
#[target_feature(enable = "neon,dotprod")]
fn add_quads(mut sums: int32x4_t, a: int8x16_t, b: int8x16_t) -> int32x4_t {
    // SAFETY: it uses these three registers only. Stable Rust has no intrinsic for it.
    unsafe {
        std::arch::asm!(
            "sdot {:v}.4s, {:v}.16b, {:v}.16b",
            inout(vreg) sums, in(vreg) a, in(vreg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sums
}

#[inline]
#[target_feature(enable = "neon")]
fn add_quads_without_dot_products(sums: int32x4_t, a: int8x16_t, b: int8x16_t) -> int32x4_t {
    let twos = vpaddq_s16(vmull_s8(vget_low_s8(a), vget_low_s8(b)), vmull_high_s8(a, b));
    vpadalq_s16(sums, twos)
}
