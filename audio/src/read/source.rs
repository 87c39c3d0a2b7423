//! What every way of decoding a file gives to the reader.

use std::fmt;
use std::io::ErrorKind;

use anyhow::Result;
use symphonia::core::errors::Error;

use super::speakers::Speakers;
use super::trim::Span;
use crate::Layout;

/// The core of HE-AAC runs at half the song's rate.
pub const MAX_HE_AAC_CORE_RATE: u32 = 24_000;

pub enum Event {
    /// The planes hold the next samples, at this rate.
    Audio { rate: u32 },
    /// A packet was passed over.
    Skipped,
    /// This many samples are missing here.
    Lost(u64),
    /// Nothing follows.
    End { truncated: bool },
}

pub trait Source: Send {
    /// Decodes the next packet into `planes`, one for each channel. It may be passed over if it is
    /// not `wanted`. Adds its duration in samples to `position`.
    fn next(
        &mut self,
        planes: &mut Vec<Vec<f32>>,
        wanted: bool,
        position: &mut u64,
    ) -> Result<Event>;

    /// What else the user should know, once the stream has ended.
    fn damage(&self) -> Option<String> {
        None
    }
}

pub struct Opened {
    pub source: Box<dyn Source>,
    pub layout: Layout,
    /// The speakers of the source's planes, if their order may differ from the layout's.
    pub speakers: Speakers,
    pub span: Span,
    /// Samples of silence before the audio, in a video whose sound starts after its picture.
    pub lead: u64,
    /// The length that a whole file has, where that is known exactly.
    pub stated_length: Option<u64>,
    /// By how many samples a whole file may fall short of that, as its encoder counted wrongly.
    pub length_tolerance: u64,
    pub estimated_length: Option<u64>,
    /// Whether its audio is known to break off.
    pub truncated: bool,
    /// Whether it is AAC at a low rate that does not say if it is the core of HE-AAC.
    pub may_be_he_aac: bool,
}

impl Opened {
    pub fn new(source: impl Source + 'static, layout: Layout) -> Self {
        Self {
            source: Box::new(source),
            layout,
            speakers: Speakers::default(),
            span: Span::default(),
            lead: 0,
            stated_length: None,
            length_tolerance: 0,
            estimated_length: None,
            truncated: false,
            may_be_he_aac: false,
        }
    }
}

/// The error for a file that ffmpeg may be able to read. It holds the cause.
#[derive(Debug)]
pub struct Unsupported(pub String);

impl fmt::Display for Unsupported {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Unsupported {}

pub fn unsupported(cause: impl Into<String>) -> anyhow::Error {
    Unsupported(cause.into()).into()
}

pub const ENDS_EARLY: &str = "it is damaged or truncated: it ends before its audio begins";

/// Says in plain words what one of Symphonia's errors means.
pub fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            unsupported(ENDS_EARLY)
        }
        // Symphonia also gives this error when it runs out of bits in a header.
        Error::IoError(error) if error.raw_os_error().is_some() => error.into(),
        Error::Unsupported(what) => {
            unsupported(format!("it is damaged or of an unsupported kind ({what})"))
        }
        other => unsupported(format!("it is damaged ({other})")),
    }
}
