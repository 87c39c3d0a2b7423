//! Parsers for what Symphonia does not read, or does not pass on. None of them decodes audio.

pub mod aiff;
pub mod boxes;
pub mod chunks;
pub mod ebml;
pub mod flac;
pub mod matroska;
pub mod mp4;
pub mod mpeg;
pub mod ogg;
pub mod pcm;
pub mod quicktime;
pub mod tags;
pub mod wave;
