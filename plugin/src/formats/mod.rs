//! The entry points that hosts look for.
//!
//! They hand out nice-plug's wrappers with a few functions replaced, which its export macros do
//! not allow. Left alone, a wrapper drops a state that it cannot parse without a word to the
//! plugin, which could then neither fall back to its defaults nor say so; and it keeps a restored
//! latency from the host until the next block. The VST3 also gets its second output here.

mod clap;
mod vst3;

pub use self::vst3::SecondOutput;
