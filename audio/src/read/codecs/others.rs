//! The codecs that Symphonia decodes.

use anyhow::Result;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_AC3, CODEC_ID_EAC3};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;

use crate::Layout;
use crate::read::source::{explain, unsupported};

pub const HE_AAC: &str = "HE-AAC and surround AAC are unsupported";

pub struct Other {
    decoder: Box<dyn AudioDecoder>,
}

impl Other {
    pub fn new(parameters: &AudioCodecParameters) -> Result<(Self, Layout)> {
        // A decoder's buffers grow with the channels, so those are checked first.
        if let Some(channels) = &parameters.channels {
            Layout::check_channels(channels.count())?;
        }
        let options = AudioDecoderOptions::default().gapless(false);
        let made = symphonia::default::get_codecs().make_audio_decoder(parameters, &options);
        let decoder = made.map_err(|error| match (error, parameters.codec) {
            (Error::Unsupported(_), CODEC_ID_AAC) => unsupported(HE_AAC),
            (Error::Unsupported(_), CODEC_ID_AC3 | CODEC_ID_EAC3) => {
                unsupported("AC-3 is unsupported")
            }
            (Error::Unsupported(_), _) => unsupported("its codec is unsupported"),
            (error, _) => explain(error),
        })?;
        let decoded = decoder.codec_params();
        let layout = Layout::new(decoded.sample_rate, decoded.channels.as_ref())?;
        Ok((Self { decoder }, layout))
    }

    pub fn reset(&mut self) {
        self.decoder.reset();
    }

    /// Replaces `planes` with the packet's samples. Returns their rate, or `None` if it is damaged.
    pub fn decode(&mut self, packet: &Packet, planes: &mut Vec<Vec<f32>>) -> Result<Option<u32>> {
        match self.decoder.decode(packet) {
            Ok(audio) => {
                audio.copy_to_vecs_planar(planes);
                Ok(Some(audio.spec().rate()))
            }
            // Damage can look like a feature that the decoder lacks.
            Err(Error::DecodeError(_) | Error::IoError(_) | Error::Unsupported(_)) => Ok(None),
            Err(error) => Err(explain(error)),
        }
    }
}
