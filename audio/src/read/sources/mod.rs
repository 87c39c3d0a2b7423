//! The ways in which a file's audio is decoded. Each gives a [`Source`](super::source::Source).

mod codec;
pub mod demuxed;
pub mod ffmpeg;
pub mod mpeg;
pub mod old_flac;
mod packets;
pub mod pcm;
