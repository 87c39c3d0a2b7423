//! The ways in which a file's audio is decoded. Each gives a [`Source`](super::source::Source).

pub mod demuxed;
pub mod ffmpeg;
pub mod flac;
pub mod mpeg;
mod packets;
pub mod pcm;
