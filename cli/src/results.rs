//! The kinds of file that a song gets.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use clap::ValueEnum;
use descant_split::{Origin, Stem};

/// The PNG keyword under which the plot carries the origin of all four files of the pitch.
pub const ORIGIN_KEYWORD: &str = "Software";
const STEM_EXTENSIONS: [&str; 3] = ["wav", "flac", "mp3"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    /// With its file's extension.
    Stem(Stem, &'static str),
    PitchTable,
    NoteTable,
    Midi,
    Plot,
}

impl Output {
    /// The plot is published last, so that its origin never speaks for older files.
    pub const OF_PITCH: [Self; 4] = [Self::PitchTable, Self::NoteTable, Self::Midi, Self::Plot];

    /// All that any options can give, the stems first.
    pub fn all() -> impl Iterator<Item = Self> {
        let stems = Stem::value_variants().iter().chain([&Stem::Mix]);
        let formats = |&stem| STEM_EXTENSIONS.map(|extension| Self::Stem(stem, extension));
        stems.flat_map(formats).chain(Self::OF_PITCH)
    }

    pub fn stem(self) -> Option<Stem> {
        if let Self::Stem(stem, _) = self { Some(stem) } else { None }
    }

    /// What stands for `{stem}` in its path, and its extension.
    pub fn name(self) -> (String, &'static str) {
        match self {
            Self::Stem(stem, extension) => (stem.name(), extension),
            Self::PitchTable => ("pitch".into(), "csv"),
            Self::Plot => ("pitch".into(), "png"),
            Self::NoteTable => ("notes".into(), "csv"),
            Self::Midi => ("notes".into(), "mid"),
        }
    }

    /// Its name in a song's own folder.
    pub fn file_name(self) -> String {
        let (name, extension) = self.name();
        format!("{name}.{extension}")
    }

    /// The origin that the file at `path` carries. Tables and MIDI have no place for one.
    pub fn origin(self, path: &Path) -> Option<Origin> {
        match self {
            Self::Stem(..) => Origin::of_stem(path),
            Self::Plot if path.is_file() => {
                let png =
                    png::Decoder::new(BufReader::new(File::open(path).ok()?)).read_info().ok()?;
                png.info().uncompressed_latin1_text.iter().find_map(|it| Origin::parse(&it.text))
            }
            _ => None,
        }
    }
}

/// Whether an earlier run wrote this audio file. The stems of the first release carry no origin,
/// and are known by their names and their company.
pub fn is_result(path: &Path) -> bool {
    let name = path.file_stem().unwrap_or_default();
    let is_beside = |output: &Output| path.with_file_name(output.file_name()).exists();
    Origin::of_stem(path).is_some()
        || (Stem::value_variants().iter().any(|stem| *name == *stem.name())
            && Output::OF_PITCH.iter().all(is_beside))
}
