//! The template of `--name`, which gives each output its path under `--out`.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf, is_separator};
use std::str::FromStr;

/// A folder for each song, with a file for each stem.
pub const DEFAULT: &str = "{song}/{stem}";

#[derive(Clone, Debug, PartialEq)]
enum Piece {
    Text(String),
    Folder,
    Song,
    Stem,
}

/// It is parsed once, so braces in a song's own name are never taken for a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Template(Vec<Vec<Piece>>);

fn pieces(mut part: &str) -> Result<Vec<Piece>, String> {
    let mut pieces = Vec::new();
    while let Some((text, rest)) = part.split_once('{') {
        let (name, rest) = rest.split_once('}').ok_or("a { is not closed")?;
        let field = match name {
            "folder" => Piece::Folder,
            "song" => Piece::Song,
            "stem" => Piece::Stem,
            _ => {
                return Err(format!(
                    "there is no {{{name}}}; use {{folder}}, {{song}} and {{stem}}"
                ));
            }
        };
        pieces.extend([Piece::Text(text.into()), field]);
        part = rest;
    }
    pieces.push(Piece::Text(part.into()));
    Ok(pieces)
}

fn stays_inside(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

impl FromStr for Template {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if !stays_inside(Path::new(text)) {
            return Err("it must stay inside --out".into());
        } else if text.is_empty() || text.ends_with(is_separator) {
            return Err("it must end in a file's name, such as {song} ({stem})".into());
        }
        text.split(is_separator).map(pieces).collect::<Result<_, _>>().map(Self)
    }
}

impl Template {
    pub fn has_stem(&self) -> bool {
        self.0.iter().flatten().any(|piece| *piece == Piece::Stem)
    }

    /// The path of the output `stem` with this extension. `None` if it would lead out of `--out`.
    pub fn path(
        &self,
        folder: &Path,
        song: &OsStr,
        stem: &str,
        extension: &str,
    ) -> Option<PathBuf> {
        let mut path = PathBuf::new();
        for (index, pieces) in self.0.iter().enumerate() {
            let text = |piece: &Piece| match piece {
                Piece::Text(text) => OsString::from(text),
                Piece::Folder => folder.into(),
                Piece::Song => song.into(),
                Piece::Stem => stem.into(),
            };
            let mut part: OsString = pieces.iter().map(text).collect();
            if index + 1 == self.0.len() {
                // Not `set_extension`, which would cut a name at its last dot.
                part.push(format!(".{extension}"));
            }
            path.push(part);
        }
        stays_inside(&path)
            .then(|| path.components().filter(|it| *it != Component::CurDir).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_no_path_leaves_the_output_folder() {
        let path = |template: &str, folder: &str, song: &str| {
            template.parse::<Template>().unwrap().path(
                folder.as_ref(),
                song.as_ref(),
                "lead",
                "mp3",
            )
        };
        let library = "{folder}/{song} ({stem})";
        assert_eq!(path(library, "a/b", "Mr. {stem}"), Some("a/b/Mr. {stem} (lead).mp3".into()));
        assert_eq!(path(library, "", "x"), Some("x (lead).mp3".into()));
        assert_eq!(path("./{song}", "", "v1.2"), Some("v1.2.mp3".into()));
        assert_eq!(path(".{folder}./{song}", "", "x"), None);
        for wrong in ["/tmp/{song}", "../{song}", "{song}/", "", "{title}", "{song"] {
            assert!(wrong.parse::<Template>().is_err(), "{wrong}");
        }
    }
}
