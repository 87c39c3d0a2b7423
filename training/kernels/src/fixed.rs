//! 16-bit fixed point, in which bounded activations are saved for the backward pass.

/// Adding this rounds a float to an integer in its lowest bits, which avoids a slow conversion.
const ROUNDER: f32 = (3 << 22) as f32;

/// Values beyond `limit` saturate.
#[inline(always)]
pub fn store(value: f32, limit: f32) -> i16 {
    let top = f32::from(i16::MAX);
    ((value * (top / limit)).clamp(-top, top) + ROUNDER).to_bits() as i16
}

#[inline(always)]
pub fn load(value: i16, limit: f32) -> f32 {
    f32::from(value) * (limit / f32::from(i16::MAX))
}
