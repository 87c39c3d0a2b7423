//! The entry points that hosts look for.
//!
//! They hand out nice-plug's wrappers with a few functions replaced, which its export macros do
//! not allow. Each replacement names the fault of nice-plug 0.4.2 that it covers, and the tests in
//! `upstream.rs` fail once that fault is gone.

mod clap;
mod patch;
#[cfg(test)]
mod upstream;
mod vst3;
