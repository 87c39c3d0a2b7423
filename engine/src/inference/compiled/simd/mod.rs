//! The few vector instructions that the kernels need. Left to itself, the compiler finds them
//! only some of the time.

#[cfg(target_arch = "aarch64")]
pub mod arm;
#[cfg(any(target_arch = "aarch64", target_arch = "x86_64"))]
mod intrinsics;
#[cfg(target_arch = "x86_64")]
pub mod x86;

/// Vectors of `LANES` floats. A value of such a type is proof that the CPU has its instructions.
pub trait Simd: Copy + Send + Sync + 'static {
    type Vector: Copy;
    const LANES: usize;
    /// How many rows of four vectors fit the registers, with some to spare.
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
    /// The sums of every fourth lane.
    fn four_totals(self, vector: Self::Vector) -> [f32; 4];
    /// The sum of the lanes.
    #[inline(always)]
    fn total(self, vector: Self::Vector) -> f32 {
        let [a, b, c, d] = self.four_totals(vector);
        (a + c) + (b + d)
    }
    /// [`pair`] in each lane.
    fn pair(self, low: Self::Vector, high: Self::Vector) -> Self::Vector;
    /// Adds both products of each lane's pairs to the 32-bit integer in the bits of `sums`.
    fn add_pairs(self, sums: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Multiplies by `scale`, and rounds the results, from -127 to 127, to four quads: the bytes
    /// that [`Self::add_quads`] takes.
    fn quads(self, values: &[f32; 16], scale: Self::Vector) -> [f32; 4];
    /// Adds the products of each lane's quad and its four signed bytes of `weights`. A kind may
    /// keep two 16-bit sums in a lane, of the first two products and of the last two.
    fn add_quads(
        self,
        sums: Self::Vector,
        quads: Self::Vector,
        weights: Self::Vector,
    ) -> Self::Vector;
    /// Makes one 32-bit integer of each lane of such sums.
    fn end_quads(self, sums: Self::Vector) -> Self::Vector;
    /// The value of the 32-bit integer in each lane's bits.
    fn to_floats(self, sums: Self::Vector) -> Self::Vector;
}

/// Two values, rounded to 16-bit integers, in the bits of one float.
#[inline(always)]
pub fn pair(low: f32, high: f32) -> f32 {
    // Adding this leaves the nearest integer in a number's lowest bits.
    let bits = |value: f32| (value + 1.5 * 8_388_608.0).to_bits();
    f32::from_bits(bits(low) & 0xffff | bits(high) << 16)
}

#[inline(always)]
fn add_pairs(sum: f32, a: f32, b: f32) -> f32 {
    let [sum, a, b] = [sum, a, b].map(|value| value.to_bits() as i32);
    let (low, high) = (i32::from(a as i16) * i32::from(b as i16), (a >> 16) * (b >> 16));
    f32::from_bits(sum.wrapping_add(low).wrapping_add(high) as u32)
}

#[inline(always)]
fn add_quads(sum: f32, a: f32, b: f32) -> f32 {
    let [a, b] = [a, b].map(|quad| quad.to_le_bytes().map(|byte| i32::from(byte as i8)));
    let products = a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
    f32::from_bits(sum.to_bits().wrapping_add_signed(products))
}

/// The portable kind: arrays of four, which the compiler vectorises as far as it can.
#[derive(Clone, Copy)]
pub struct Plain;

macro_rules! lane_by_lane {
    ($($method:ident($($argument:ident),+) = $lane:expr),+) => {$(
        #[inline(always)]
        fn $method(self, $($argument: [f32; 4]),+) -> [f32; 4] {
            std::array::from_fn(|lane| {
                $(let $argument = $argument[lane];)+
                $lane
            })
        }
    )+};
}

impl Simd for Plain {
    type Vector = [f32; 4];
    const LANES: usize = 4;
    const ROWS: usize = 2;

    fn detect() -> Option<Self> {
        Some(Self)
    }

    fn run(self, work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    fn splat(self, value: f32) -> [f32; 4] {
        [value; 4]
    }

    #[inline(always)]
    fn load(self, values: &[f32]) -> [f32; 4] {
        let values = &values[..4];
        std::array::from_fn(|lane| values[lane])
    }

    #[inline(always)]
    fn store(self, vector: [f32; 4], values: &mut [f32]) {
        values[..4].copy_from_slice(&vector);
    }

    #[inline(always)]
    fn four_totals(self, vector: [f32; 4]) -> [f32; 4] {
        vector
    }

    #[inline(always)]
    fn quads(self, values: &[f32; 16], [scale, ..]: [f32; 4]) -> [f32; 4] {
        let byte = |at: usize| pair(values[at] * scale, 0.0).to_bits() as u8;
        [0, 4, 8, 12].map(|first| f32::from_le_bytes([0, 1, 2, 3].map(|at| byte(first + at))))
    }

    lane_by_lane! {
        // Without the instruction, a fused product is a slow call.
        mul_add(a, b, c) = if cfg!(target_arch = "aarch64") { a.mul_add(b, c) } else { a * b + c },
        add(a, b) = a + b, sub(a, b) = a - b, mul(a, b) = a * b, div(a, b) = a / b,
        min(a, b) = if a < b { a } else { b }, max(a, b) = if a > b { a } else { b },
        to_exponent(a) = f32::from_bits(a.to_bits() << 23),
        pair(low, high) = pair(low, high),
        add_pairs(sums, a, b) = add_pairs(sums, a, b),
        add_quads(sums, a, b) = add_quads(sums, a, b), end_quads(sums) = sums,
        to_floats(sums) = sums.to_bits() as i32 as f32
    }
}
