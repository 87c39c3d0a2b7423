//! The crate from outside, on generated corpora.

mod fixture;
mod labelling;
mod layouts;
mod mixing;
mod outside;
mod rendering;
