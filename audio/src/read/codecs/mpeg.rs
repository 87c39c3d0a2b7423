//! Decodes frames of MP3, its older layers and ADTS (AAC), whose rate and channels may change.

use anyhow::Result;
use nanomp3_core::{DecodeError, Decoder, MAX_SAMPLES_PER_FRAME};
use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

use super::others::Other;
use crate::read::formats::mpeg::{ADTS, Header};

#[derive(Default)]
pub struct Mpeg {
    layers: Box<Decoder>,
    /// The AAC decoder takes frames of one rate and channel count, so it is made for them.
    aac: Option<(Header, Other)>,
}

impl Mpeg {
    pub fn reset(&mut self) {
        (*self.layers, self.aac) = (Decoder::new(), None);
    }

    /// Replaces `planes` with the frame's samples. Returns their rate, or `None` if it is damaged.
    pub fn decode(&mut self, frame: &[u8], planes: &mut Vec<Vec<f32>>) -> Result<Option<u32>> {
        match Header::parse(frame) {
            Some(header) if header.layer == ADTS => self.decode_aac(header, frame, planes),
            Some(header) => Ok(self.decode_layer(header, frame, planes)),
            None => Ok(None),
        }
    }

    fn decode_layer(
        &mut self,
        header: Header,
        frame: &[u8],
        planes: &mut Vec<Vec<f32>>,
    ) -> Option<u32> {
        let mut interleaved = [0_f32; MAX_SAMPLES_PER_FRAME];
        let (_, outcome) = match header.bytes {
            // At a free bit rate, the decoder learns a frame's size from the next two headers.
            0 => self.layers.decode(&frame.repeat(3), &mut interleaved),
            bytes => self.layers.decode(frame.get(..bytes as usize)?, &mut interleaved),
        };
        // The first frames after a cut need bytes from before it. They are silent in any player.
        if !matches!(outcome, Ok(_) | Err(DecodeError::ReservoirUnavailable(_))) {
            return None;
        }
        planes.resize(header.channels, Vec::new());
        for (channel, plane) in planes.iter_mut().enumerate() {
            let own = interleaved[channel..].iter().step_by(header.channels);
            plane.clear();
            plane.extend(own.take(header.samples as usize));
        }
        Some(header.rate)
    }

    fn decode_aac(
        &mut self,
        header: Header,
        frame: &[u8],
        planes: &mut Vec<Vec<f32>>,
    ) -> Result<Option<u32>> {
        let decoder = match &mut self.aac {
            Some((known, decoder)) if known.is_like(&header) => decoder,
            state => {
                let channels =
                    [CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO][header.channels - 1].clone();
                let mut parameters = AudioCodecParameters::new();
                parameters
                    .for_codec(CODEC_ID_AAC)
                    .with_sample_rate(header.rate)
                    .with_channels(channels);
                &mut state.insert((header, Other::new(&parameters)?.0)).1
            }
        };
        // The decoder takes the frame without its header, which may end in a checksum.
        let body = frame.get(if frame[1] & 1 == 1 { 7.. } else { 9.. }).unwrap_or_default();
        decoder.decode(&Packet::new(0, Timestamp::ZERO, Duration::ZERO, body), planes)
    }
}
