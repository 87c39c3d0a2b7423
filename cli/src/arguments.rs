//! The command line.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, ValueEnum};
use descant_audio::{Encoding, MP3_BITRATES};
use descant_engine::Settings;
use descant_split::{Levels, Stem};

use crate::note_options::NoteOptions;
use crate::results::Output;
use crate::template::Template;

const EXAMPLES: &str = "\
Examples:
  descant split song.mp3 --out stems                  one song, into stems/song/
  descant split album/ --out stems --format flac      a folder, as smaller stems
  descant split song.mp3 --out stems --mode best      the best sound, several times slower
  descant split song.mp3 --out stems --stems lead,backing,accompaniment
                                                      the lead and the backing vocals apart
  descant split song.mp3 --out stems --stems vocals,drums,bass,other
                                                      four stems
  descant split music/ --out karaoke --stems accompaniment --no-pitch --format mp3 \\
      --name \"{folder}/{song}\" --skip-existing         a tagged karaoke library
  descant split song.mp3 --out stems --mix vocals=-12 a practice track
  descant split song.mp3 --out stems --snap auto --tempo 96 --quantise 1/16 --no-bends
                                                      the melody as MIDI for a project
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
    Split(Box<Options>),
    /// Print a script that completes this command in your shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Options {
    /// Audio or video files, or folders to search for them
    #[arg(required = true, value_name = "FILE_OR_FOLDER")]
    pub inputs: Vec<PathBuf>,
    /// Where the results go
    #[arg(long, short, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub out: PathBuf,
    /// Which built-in model to use, and how
    #[arg(long, default_value = "studio")]
    pub mode: Mode,
    /// The stems to write, each as a file of its name [default: vocals,accompaniment, or none with --mix]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    stems: Vec<Stem>,
    /// Write the stem `mix`, with stems at these levels in dB, such as vocals=-12 or drums=off
    #[arg(long, value_name = "STEM=DB,...")]
    pub mix: Option<Levels>,
    /// Write only stems: no tables, MIDI or plot
    #[arg(long, conflicts_with = "harmony")]
    no_pitch: bool,
    /// Each output's path under --out, without its extension, from {song}, {stem} and {folder}:
    /// the input's folder under the one that was given [default: {song}/{stem}]
    #[arg(long, value_name = "TEMPLATE")]
    pub name: Option<Template>,
    /// From 0, for less bleed in the vocals, to 100, for fewer holes
    #[arg(long, value_name = "PERCENT", default_value_t = 50, value_parser = clap::value_parser!(u8).range(..=100))]
    sensitivity: u8,
    /// Silence the vocals where nobody sings
    #[arg(long)]
    gate: bool,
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
    /// For mp3, in kbit/s: 64, 80, 96, 112, 128, 160, 192, 256 or 320 [default: 256]
    #[arg(long, value_name = "KBPS", value_parser = bitrate)]
    bitrate: Option<u16>,
    /// Print one line of JSON for each song
    #[arg(long)]
    pub json: bool,
    /// Replace earlier results
    #[arg(long)]
    pub force: bool,
    /// Leave finished songs alone, and do the rest
    #[arg(long, conflicts_with = "force")]
    pub skip_existing: bool,
    #[command(flatten)]
    pub notes: NoteOptions,
}

fn bitrate(text: &str) -> Result<u16, String> {
    let number = text.trim_end_matches(['k', 'K']).parse().ok();
    number.filter(|it| MP3_BITRATES.contains(it)).ok_or(format!("choose one of {MP3_BITRATES:?}"))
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
    Mp3,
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
    /// Refuses options that do not go together, as clap does a wrong one.
    pub fn check(&self) -> Result<(), clap::Error> {
        let is_nameless = self.name.as_ref().is_some_and(|name| !name.has_stem());
        let message = match (self.format, self.bits, self.bitrate) {
            (Format::Flac, Some(Bits::Float), _) => {
                "FLAC holds no floating-point samples: use --bits 16 or --bits 24"
            }
            (Format::Mp3, Some(_), _) => "MP3 has no --bits: use --bitrate",
            (Format::Wav | Format::Flac, _, Some(_)) => "--bitrate is for --format mp3",
            _ if is_nameless && self.outputs().len() > 1 => {
                "--name needs {stem}, unless there is one stem and --no-pitch"
            }
            _ => return Ok(()),
        };
        Err(Arguments::command().error(ErrorKind::ArgumentConflict, message))
    }

    /// What each song gets: each stem once, however often it was named, and then the rest.
    pub fn outputs(&self) -> Vec<Output> {
        let mut stems =
            BTreeSet::from_iter(self.stems.iter().copied().chain(self.mix.map(|_| Stem::Mix)));
        if stems.is_empty() {
            stems.extend([Stem::Vocals, Stem::Accompaniment]);
        }
        let of_pitch = Output::OF_PITCH.into_iter().filter(|_| !self.no_pitch);
        stems
            .into_iter()
            .map(|it| Output::Stem(it, self.encoding().extension()))
            .chain(of_pitch)
            .collect()
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.sensitivity = f32::from(self.sensitivity) / 100.0;
        (settings.gate, settings.harmony, settings.pitch) =
            (self.gate, self.harmony, !self.no_pitch);
        settings.more_stems = self.stems.iter().any(|stem| stem.is_part_of_vocals())
            || self.mix.is_some_and(|levels| levels.parts_the_vocals());
        settings.instruments = self.stems.iter().any(|stem| stem.is_part_of_accompaniment())
            || self.mix.is_some_and(|levels| levels.parts_the_accompaniment());
        settings
    }

    pub fn for_network(&self) -> descant_engine::Options {
        let runtime = match self.runtime {
            Runtime::Auto => descant_engine::Runtime::Auto,
            Runtime::Onnxruntime => descant_engine::Runtime::OnnxRuntime,
        };
        descant_engine::Options::new(self.provider.into(), runtime)
    }

    pub fn encoding(&self) -> Encoding {
        match (self.format, self.bits) {
            (Format::Wav, None | Some(Bits::Float)) => Encoding::FloatWav,
            (Format::Wav, Some(bits)) => Encoding::Wav { bits: bits as u16 },
            (Format::Flac, bits) => {
                Encoding::Flac { bits: bits.unwrap_or(Bits::TwentyFour) as u16 }
            }
            (Format::Mp3, _) => Encoding::Mp3 { kilobits: self.bitrate.unwrap_or(256) },
        }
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
