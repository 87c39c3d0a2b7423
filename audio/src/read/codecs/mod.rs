//! One interface to the decoders. Symphonia's are used for AAC, ALAC, ADPCM and PCM. Its others
//! misread valid streams: surround Vorbis, mixed blocks and intensity stereo in MP3, and 32-bit FLAC.

pub mod flac;
pub mod mpeg;
mod opus;
mod others;
mod vorbis;

use anyhow::Result;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::packet::Packet;

use super::formats::mpeg::Header;
use super::source::unsupported;
use crate::Layout;
use flac::Flac;
use mpeg::Mpeg;
use opus::Opus;
pub use others::HE_AAC;
use others::Other;
use vorbis::Vorbis;

pub enum Codec {
    Flac(Flac),
    Mpeg(Mpeg),
    Opus(Opus),
    Vorbis(Box<Vorbis>),
    Other(Other),
}

impl Codec {
    /// `first` is the stream's first packet, since not every container describes MPEG audio.
    pub fn new(
        parameters: &AudioCodecParameters,
        first: Option<&Packet>,
    ) -> Result<(Self, Layout)> {
        let header = parameters.extra_data.as_deref().unwrap_or_default();
        match parameters.codec {
            CODEC_ID_MP1 | CODEC_ID_MP2 | CODEC_ID_MP3 => {
                let header = first.and_then(|packet| Header::parse(&packet.data));
                let header =
                    header.ok_or_else(|| unsupported("its first MPEG frame is damaged"))?;
                Ok((Self::Mpeg(Mpeg::default()), Layout::checked(header.rate, header.channels, 0)?))
            }
            CODEC_ID_FLAC => {
                let flac = Flac::new(header);
                let layout = flac.layout()?;
                Ok((Self::Flac(flac), layout))
            }
            CODEC_ID_OPUS => Opus::new(header).map(|(opus, layout)| (Self::Opus(opus), layout)),
            CODEC_ID_VORBIS => {
                Vorbis::new(header).map(|(vorbis, layout)| (Self::Vorbis(vorbis.into()), layout))
            }
            _ => Other::new(parameters).map(|(other, layout)| (Self::Other(other), layout)),
        }
    }

    /// The encoder's delay, where the codec's own header gives it.
    pub fn delay(&self) -> u64 {
        if let Self::Opus(opus) = self { opus.pre_skip } else { 0 }
    }

    /// The samples at a stream's start that a container may count, but the decoder never gives.
    pub fn withheld(&self) -> u64 {
        if let Self::Vorbis(vorbis) = self { vorbis.first_packet_samples() } else { 0 }
    }

    /// Forgets the packets so far, because the next one does not follow them.
    pub fn reset(&mut self) {
        match self {
            Self::Mpeg(mpeg) => mpeg.reset(),
            Self::Vorbis(vorbis) => vorbis.reset(),
            Self::Other(other) => other.reset(),
            // FLAC's frames stand alone, and Opus is made to recover from lost packets.
            Self::Flac(_) | Self::Opus(_) => {}
        }
    }

    /// Replaces `planes` with the packet's samples. Returns their rate, or `None` if it is damaged.
    pub fn decode(&mut self, packet: &Packet, planes: &mut Vec<Vec<f32>>) -> Result<Option<u32>> {
        match self {
            Self::Flac(flac) => Ok(flac.decode(&packet.data, planes).map(|frame| frame.rate)),
            Self::Mpeg(mpeg) => mpeg.decode(&packet.data, planes),
            Self::Opus(opus) => Ok(opus.decode(&packet.data, planes)),
            Self::Vorbis(vorbis) => Ok(vorbis.decode(&packet.data, planes)),
            Self::Other(other) => other.decode(packet, planes),
        }
    }
}
