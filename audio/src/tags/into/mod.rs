//! Builds a stem's tags. An entry of the stem's own kind of tag is copied, and any other is
//! converted. The entries that can be neither are left, and given back to be named.

pub mod flac;
pub mod id3;
pub mod wave;
