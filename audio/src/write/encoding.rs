//! The formats that can be written.

use super::mp3;
use crate::Layout;

/// A format and its depth.
#[allow(missing_docs, reason = "the names say all")]
#[derive(Clone, Copy)]
pub enum Encoding {
    FloatWav,
    Wav { bits: u16 },
    Flac { bits: u16 },
    Mp3 { kilobits: u16 },
}

impl Encoding {
    /// Its files' extension.
    pub fn extension(self) -> &'static str {
        match self {
            Self::FloatWav | Self::Wav { .. } => "wav",
            Self::Flac { .. } => "flac",
            Self::Mp3 { .. } => "mp3",
        }
    }

    /// The sample rate and the number of channels that a stream of this layout is written with.
    pub fn written(self, Layout { rate, channels, .. }: Layout) -> (u32, usize) {
        match self {
            Self::Mp3 { .. } => (mp3::rate_for(rate), channels.min(2)),
            _ => (rate, channels),
        }
    }
}
