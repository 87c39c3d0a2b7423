//! The bytes of ID3v2 tags, which MP3, WAV and AIFF files have.

pub mod body;
pub mod frames;
