//! Implements `Simd` from a list of one architecture's intrinsics.

macro_rules! simd {
    (
        $name:ident $detect:ident [$($feature:tt),+] $vector:ty, $lanes:literal lanes, $rows:literal rows,
        $splat:ident, $load:ident, $store:ident,
        quads($values:ident, $scale:ident) = $quads:expr,
        $($method:ident($($argument:ident),+) -> $result:ty = $body:expr),+
    ) => {
        #[derive(Clone, Copy)]
        pub struct $name(());

        impl Simd for $name {
            type Vector = $vector;
            const LANES: usize = $lanes;
            const ROWS: usize = $rows;

            fn detect() -> Option<Self> {
                ($(std::arch::$detect!($feature))&&+).then_some(Self(()))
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
            fn quads(self, $values: &[f32; 16], $scale: $vector) -> [f32; 4] {
                // SAFETY: `self` is proof of the features, sixteen values are read, and any 16
                // bytes are four floats.
                unsafe { std::mem::transmute($quads) }
            }

            $(
                #[inline(always)]
                fn $method(self, $($argument: $vector),+) -> $result {
                    // SAFETY: `self` is proof of the features.
                    unsafe { $body }
                }
            )+
        }
    };
}

pub(super) use simd;
