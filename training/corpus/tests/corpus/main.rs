//! Tests of the public API, on generated corpora.

mod fixture;
mod labelling;
mod layouts;
mod leads;
mod mixing;
mod outside;
mod rendering;
mod rhythm;
