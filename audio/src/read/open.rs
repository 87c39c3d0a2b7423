//! Recognises a file by its content, and says in plain words why one cannot be read.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::common::Limit;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::meta::MetadataOptions;

use super::repair::{Repair, Repaired};
use super::trim::Span;
use super::{mp4, sniff, wave};
use crate::Layout;

const FORMATS: &str = "WAV, AIFF, CAF, FLAC, MP3, Ogg Vorbis, or AAC-LC or ALAC in M4A or MP4";

pub struct Opened {
    pub format: Box<dyn FormatReader>,
    pub decoder: Box<dyn AudioDecoder>,
    pub track: Track,
    pub layout: Layout,
    pub span: Span,
    /// The length that a whole file has, where that is known exactly.
    pub stated_length: Option<u64>,
    /// Whether its audio is known to break off.
    pub truncated: bool,
}

pub fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            anyhow!("it is damaged or truncated: it ends before its audio begins")
        }
        Error::IoError(error) => error.into(),
        Error::Unsupported(what) => anyhow!("it is damaged or of an unsupported kind ({what})"),
        other => anyhow!("it is damaged ({other})"),
    }
}

pub fn open(path: &Path) -> Result<Opened> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    ensure!(length > 0, "the file is empty");
    let mut head = [0; 12];
    let known = file.read_exact(&mut head).is_ok() && sniff::starts_as_audio(&head);
    let index = if &head[4..8] == b"ftyp" { mp4::read_index(&mut file) } else { None };
    let header = wave::Header::read(&mut file);
    let repair = match &header {
        Some(header) => {
            let channels = Channels::Discrete(header.channels);
            Layout::new(Some(header.rate), Some(&channels))?
                .check_length(header.samples_within(length))?;
            header.repair(length)
        }
        None => Repair::find(&mut file, &head, length).unwrap_or(Repair::none(length)),
    };
    let truncated = repair.truncated;
    file.rewind()?;
    let stream = MediaSourceStream::new(Box::new(Repaired::new(file, repair)), Default::default());
    let no_pictures = MetadataOptions::default().limit_visual_bytes(Limit::Maximum(0));
    let probe = symphonia::default::get_probe();
    let format = match probe.probe(&Hint::new(), stream, Default::default(), no_pictures) {
        Ok(format) => format,
        Err(_) if !known => bail!("it is not audio of a supported kind: {FORMATS}"),
        Err(_) if &head[4..8] == b"ftyp" && index.is_none() => {
            bail!("it is damaged or truncated: the index of its audio (moov) is missing")
        }
        Err(error) => return Err(explain(error)),
    };
    let (track, decoder, layout) = audio_track(&*format)?;

    let stated = track.num_frames.filter(|&samples| samples > 0);
    let (span, stated_length) = match format.format_info().short_name {
        "wave" => (Span::default(), header.as_ref().map_or(stated, wave::Header::samples)),
        "mp3" | "caf" if let Some(delay) = track.delay => {
            (Span { skip: delay.into(), length: stated, is_doubtful: true }, stated)
        }
        // These lengths are guessed from the bit rate, or may count a last packet as full.
        "mp1" | "mp2" | "mp3" | "aac" | "caf" => (Span::default(), None),
        _ => match index.and_then(|index| mp4::span(&index, track.id, layout.rate)) {
            Some(span) => (span, span.length),
            None => (Span::default(), stated),
        },
    };
    if header.is_none() {
        layout.check_length(stated_length.or(stated).unwrap_or(0))?;
    }
    Ok(Opened { format, decoder, track, layout, span, stated_length, truncated })
}

pub fn audio_track(format: &dyn FormatReader) -> Result<(Track, Box<dyn AudioDecoder>, Layout)> {
    let track = format.default_track(TrackType::Audio);
    let track = track.context("it has no audio track of a supported kind")?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio());
    let codec =
        codec.with_context(|| format!("its codec is unsupported; Descant reads {FORMATS}"))?;
    if codec.sample_rate.is_some() && codec.channels.is_some() {
        Layout::new(codec.sample_rate, codec.channels.as_ref())?;
    }
    // We trim the others ourselves: Symphonia cuts an MP3 at a length that may be a guess.
    let options = AudioDecoderOptions::default().gapless(codec.codec == CODEC_ID_VORBIS);
    let high_efficiency =
        || anyhow!("HE-AAC and surround AAC are unsupported; convert it to WAV or FLAC");
    let decoder = match symphonia::default::get_codecs().make_audio_decoder(codec, &options) {
        Ok(decoder) => decoder,
        Err(Error::Unsupported(_)) if codec.codec == CODEC_ID_AAC => return Err(high_efficiency()),
        Err(Error::Unsupported(_)) => {
            let name = if codec.codec == CODEC_ID_OPUS { "Opus" } else { "its codec" };
            bail!("{name} is unsupported; Descant reads {FORMATS}")
        }
        Err(error) => return Err(explain(error)),
    };
    let decoded = decoder.codec_params();
    let layout = Layout::new(decoded.sample_rate, decoded.channels.as_ref())?;
    // HE-AAC that poses as AAC-LC would decode at half its rate, without its upper octave. It
    // shows in an extension of the configuration, or in the track's clock.
    let extended = matches!(codec.extra_data.as_deref(), Some([_, _, 0x56, 0xE5, 0x80..=0xFF, ..]));
    let doubled = track.time_base.is_some_and(|base| base.denom.get() == 2 * layout.rate);
    ensure!(codec.codec != CODEC_ID_AAC || !(extended || doubled), high_efficiency());
    Ok((track.clone(), decoder, layout))
}
