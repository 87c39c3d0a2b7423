//! The command line.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, Parser, ValueEnum};
use descant_audio::Encoding;

use crate::stem::Stem;

const EXAMPLES: &str = "\
Examples:
  descant split song.mp3 --out stems                  one song, into stems/song/
  descant split album/ --out stems --format flac      a folder, as smaller stems
  descant split song.mp3 --out stems --mode best      the best sound, several times slower
  descant split song.mp3 --out stems --stems lead,backing,accompaniment
                                                      the lead and the backing vocals apart
  descant split choir.wav --out stems --harmony       the notes of every voice
  descant split take.wav --out stems --mode live      what the plugin gives in Live
  descant completions bash > ~/.local/share/bash-completion/completions/descant";

/// Splits songs into vocals and accompaniment, and writes the singer's pitch and notes.
#[derive(Parser)]
#[command(name = "descant", version, after_help = EXAMPLES)]
pub enum Arguments {
    /// Write vocals, accompaniment, pitch and notes for each song
    ///
    /// For an input NAME.ext, DIR/NAME/ gets vocals.wav, accompaniment.wav, pitch.csv, pitch.png,
    /// notes.csv and notes.mid. The stems are in step with the input, and sum to it.
    #[command(after_help = EXAMPLES)]
    Split(Options),
    /// Print a script that completes this command in your shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Options {
    /// Songs (WAV, AIFF, CAF, FLAC, MP3, Ogg Vorbis, M4A or MP4), or folders to search for them
    #[arg(required = true, value_name = "FILE_OR_FOLDER")]
    pub inputs: Vec<PathBuf>,
    /// Where each song's folder goes
    #[arg(long, short, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub out: PathBuf,
    /// Which built-in model to use, and how
    #[arg(long, default_value = "studio")]
    pub mode: Mode,
    /// The stems to write, each as a file of its name
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "vocals,accompaniment"
    )]
    stems: Vec<Stem>,
    /// Use this ONNX model instead of a built-in one
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Where the model runs; in ONNX Runtime, auto takes CUDA if it works
    #[arg(long, default_value = "auto")]
    provider: Provider,
    /// What runs the model; auto compiles it for the CPU where it can
    #[arg(long, default_value = "auto")]
    runtime: Runtime,
    /// Also write the notes of voices that sing with the lead
    #[arg(long)]
    pub harmony: bool,
    /// The stems' file format
    #[arg(long, default_value = "wav")]
    format: Format,
    /// The stems' bits per sample; 32 is floating point [default: 32 for wav, 24 for flac]
    #[arg(long)]
    bits: Option<Bits>,
    /// Print one line of JSON for each song
    #[arg(long)]
    pub json: bool,
    /// Replace earlier results
    #[arg(long)]
    pub force: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Mode {
    /// The plugin's mode with the shortest latency
    Live,
    /// The plugin's mode with the better sound
    Studio,
    /// Studio, or the model given, in several views of the song; slower and better
    Best,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Provider {
    Auto,
    Cpu,
    Cuda,
}

#[derive(Clone, Copy, ValueEnum)]
enum Runtime {
    Auto,
    Onnxruntime,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Wav,
    Flac,
}

#[derive(Clone, Copy, ValueEnum)]
enum Bits {
    #[value(name = "16")]
    Sixteen = 16,
    #[value(name = "24")]
    TwentyFour = 24,
    #[value(name = "32")]
    Float = 32,
}

impl Options {
    /// Each once, however often it was named.
    pub fn stems(&self) -> Vec<Stem> {
        BTreeSet::from_iter(self.stems.iter().copied()).into_iter().collect()
    }

    pub fn for_network(&self) -> descant_engine::Options {
        let runtime = match self.runtime {
            Runtime::Auto => descant_engine::Runtime::Auto,
            Runtime::Onnxruntime => descant_engine::Runtime::OnnxRuntime,
        };
        descant_engine::Options::new(self.provider.into(), runtime)
    }

    pub fn encoding(&self) -> Result<Encoding> {
        Ok(match (self.format, self.bits) {
            (Format::Wav, None | Some(Bits::Float)) => Encoding::FloatWav,
            (Format::Wav, Some(bits)) => Encoding::Wav { bits: bits as u16 },
            (Format::Flac, Some(Bits::Float)) => {
                bail!("FLAC holds no floating-point samples: use --bits 16 or --bits 24")
            }
            (Format::Flac, bits) => {
                Encoding::Flac { bits: bits.unwrap_or(Bits::TwentyFour) as u16 }
            }
        })
    }
}

impl From<Mode> for descant_engine::Mode {
    fn from(mode: Mode) -> Self {
        match mode {
            Mode::Live => Self::Live,
            Mode::Studio | Mode::Best => Self::Studio,
        }
    }
}

impl From<Provider> for descant_engine::Provider {
    fn from(provider: Provider) -> Self {
        match provider {
            Provider::Auto => Self::Auto,
            Provider::Cpu => Self::Cpu,
            Provider::Cuda => Self::Cuda,
        }
    }
}
