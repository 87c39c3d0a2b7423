//! One interface to Symphonia's decoders and the Opus decoder.

use anyhow::{Result, anyhow};
use opus_rs::OpusDecoder;
use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;

use crate::Layout;
use crate::read::bytes::{big_endian, little_endian};
use crate::read::formats::mpeg::{ADTS, Header};
use crate::read::source::{explain, unsupported};

pub const HE_AAC: &str = "HE-AAC and surround AAC are unsupported";
const OPUS_RATE: u32 = 48_000;
/// 120 ms.
const MAX_OPUS_SAMPLES: usize = 5760;

pub enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    /// Symphonia's decoder takes frames of one rate and channel count, so it is made for them.
    Mpeg(Option<(Header, Box<dyn AudioDecoder>)>),
    Opus(Opus),
}

pub struct Opus {
    decoder: Box<OpusDecoder>,
    channels: usize,
    gain: f32,
    pre_skip: u64,
    interleaved: Vec<f32>,
}

fn symphonia_decoder(parameters: &AudioCodecParameters) -> Result<Box<dyn AudioDecoder>> {
    // We trim the others ourselves: Symphonia cuts an MP3 at a length that may be a guess.
    let options = AudioDecoderOptions::default().gapless(parameters.codec == CODEC_ID_VORBIS);
    let made = symphonia::default::get_codecs().make_audio_decoder(parameters, &options);
    made.map_err(|error| match (error, parameters.codec) {
        (Error::Unsupported(_), CODEC_ID_AAC) => unsupported(HE_AAC),
        (Error::Unsupported(_), CODEC_ID_AC3 | CODEC_ID_EAC3) => unsupported("AC-3 is unsupported"),
        (Error::Unsupported(_), _) => unsupported("its codec is unsupported"),
        (error, _) => explain(error),
    })
}

fn mpeg_decoder(header: Header) -> Result<Box<dyn AudioDecoder>> {
    let id =
        [CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_AAC][usize::from(header.layer) - 1];
    let channels = if header.channels == 1 { CHANNEL_LAYOUT_MONO } else { CHANNEL_LAYOUT_STEREO };
    symphonia_decoder(
        AudioCodecParameters::new()
            .for_codec(id)
            .with_sample_rate(header.rate)
            .with_channels(channels),
    )
}

impl Codec {
    /// `first` is the stream's first packet, since not every container describes MPEG audio.
    pub fn new(
        parameters: &AudioCodecParameters,
        first: Option<&Packet>,
    ) -> Result<(Self, Layout)> {
        match parameters.codec {
            CODEC_ID_MP1 | CODEC_ID_MP2 | CODEC_ID_MP3 => {
                let header = first.and_then(|packet| Header::parse(&packet.data));
                let header =
                    header.ok_or_else(|| unsupported("its first MPEG frame is damaged"))?;
                Ok((Self::Mpeg(None), Layout::checked(header.rate, header.channels, 0)?))
            }
            CODEC_ID_OPUS => {
                let opus = Opus::new(parameters.extra_data.as_deref().unwrap_or_default())?;
                let layout = Layout::checked(OPUS_RATE, opus.channels, 0)?;
                Ok((Self::Opus(opus), layout))
            }
            _ => {
                // A decoder's buffers grow with the channels, so those are checked first.
                parameters
                    .channels
                    .as_ref()
                    .map_or(Ok(()), |it| Layout::check_channels(it.count()))?;
                let decoder = symphonia_decoder(parameters)?;
                let decoded = decoder.codec_params();
                let layout = Layout::new(decoded.sample_rate, decoded.channels.as_ref())?;
                Ok((Self::Symphonia(decoder), layout))
            }
        }
    }

    /// The encoder's delay, where the codec's own header gives it.
    pub fn delay(&self) -> u64 {
        if let Self::Opus(opus) = self { opus.pre_skip } else { 0 }
    }

    /// Forgets the packets so far, because the next one does not follow them.
    pub fn reset(&mut self) {
        match self {
            Self::Symphonia(decoder) | Self::Mpeg(Some((_, decoder))) => decoder.reset(),
            // Opus is made to recover from lost packets.
            Self::Mpeg(None) | Self::Opus(_) => {}
        }
    }

    /// Replaces `planes` with the packet's samples. Returns their rate, or `None` if it is damaged.
    pub fn decode(&mut self, packet: &Packet, planes: &mut Vec<Vec<f32>>) -> Result<Option<u32>> {
        let mut packet = packet.as_packet_ref();
        let decoder = match self {
            Self::Opus(opus) => return Ok(opus.decode(packet.data, planes)),
            Self::Symphonia(decoder) => decoder,
            Self::Mpeg(state) => {
                let Some(header) = Header::parse(packet.data) else { return Ok(None) };
                if header.layer == ADTS {
                    // The decoder takes the frame without its header, which may end in a checksum.
                    packet.data = packet
                        .data
                        .get(if packet.data[1] & 1 == 1 { 7.. } else { 9.. })
                        .unwrap_or_default();
                }
                match state {
                    Some((known, decoder)) if known.is_like(&header) => decoder,
                    _ => &mut state.insert((header, mpeg_decoder(header)?)).1,
                }
            }
        };
        match decoder.decode_ref(&packet) {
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

impl Opus {
    fn new(head: &[u8]) -> Result<Self> {
        let Some(&[version, channels, skip_0, skip_1, _, _, _, _, gain_0, gain_1, family]) =
            head.get(8..19)
        else {
            return Err(unsupported("it is damaged: its Opus header is missing"));
        };
        if family != 0 || channels > 2 {
            return Err(unsupported("surround Opus is unsupported"));
        }
        // Version 0 is MP4's form of the header.
        let number = if version == 0 { big_endian } else { little_endian };
        let decibels = f32::from(number(&[gain_0, gain_1]) as i16) / 256.0;
        let channels = usize::from(channels);
        let decoder = OpusDecoder::new(OPUS_RATE as i32, channels);
        Ok(Self {
            decoder: Box::new(decoder.map_err(|cause| anyhow!("it is damaged ({cause})"))?),
            channels,
            gain: 10_f32.powf(decibels / 20.0),
            pre_skip: number(&[skip_0, skip_1]),
            interleaved: vec![0.0; MAX_OPUS_SAMPLES * channels],
        })
    }

    fn decode(&mut self, packet: &[u8], planes: &mut Vec<Vec<f32>>) -> Option<u32> {
        // The decoder conceals an empty frame for as long as it is asked to, so it needs the length.
        let samples =
            opus_samples(packet).filter(|samples| (1..=MAX_OPUS_SAMPLES).contains(samples))?;
        let output = &mut self.interleaved[..samples * self.channels];
        let samples = self.decoder.decode(packet, samples, output).ok()?;
        planes.resize(self.channels, Vec::new());
        for (channel, plane) in planes.iter_mut().enumerate() {
            let own = output[channel..].iter().step_by(self.channels).take(samples);
            plane.clear();
            plane.extend(own.map(|sample| sample * self.gain));
        }
        Some(OPUS_RATE)
    }
}

/// A packet's duration, from its table of contents (RFC 6716, section 3.1).
fn opus_samples(packet: &[u8]) -> Option<usize> {
    let contents = usize::from(*packet.first()?);
    let frame = match contents >> 3 {
        silk @ ..12 => [480, 960, 1920, 2880][silk % 4],
        hybrid @ 12..16 => 480 << (hybrid % 2),
        celt => 120 << (celt % 4),
    };
    let frames = match contents & 3 {
        0 => 1,
        3 => usize::from(packet.get(1)? & 0x3F),
        _ => 2,
    };
    Some(frame * frames)
}
