//! Sounds of our own making, whose labels are exact.

mod generated;
mod guitar;
mod melody;
mod voices;

pub use generated::write_generated_corpus;
pub use guitar::guitar;
pub use melody::Melody;
pub(crate) use voices::wordless_singer;
pub use voices::{singer, synthesiser};
