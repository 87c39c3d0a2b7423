//! Finds out whose results lie where a song's would go.

use std::path::{Path, PathBuf};

use anyhow::Result;
use descant_split::{Identity, Likeness, Memory, Origin, Source, Stem, is_whole};

use crate::results::Output;
use crate::song::Song;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Whose {
    Own,
    /// It is empty, or this song's and cut short, so nothing is lost by replacing it.
    Broken,
    /// It was made from what the file held before it was edited or replaced.
    Former,
    Another,
    Unknown,
}

/// A file that exists.
pub struct Earlier {
    pub output: Output,
    pub path: PathBuf,
    pub whose: Whose,
}

/// How well some stems fit a song, by their sound.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Fit {
    None,
    /// It may be a stem, but is as likely a copy of the song.
    Copy,
    Plausible,
    Exact,
}

/// Lossless vocals and accompaniment must add up to the song. Of any other stem we can only ask that
/// taking it away makes the song no louder.
fn fit(song: &Song, stems: &[(Output, &Path)], memory: &Memory) -> Fit {
    let find = |wanted| stems.iter().find(|(output, _)| *output == wanted).map(|(_, path)| *path);
    let pair = ["wav", "flac"].into_iter().find_map(|extension| {
        let [vocals, rest] =
            [Stem::Vocals, Stem::Accompaniment].map(|it| Output::Stem(it, extension));
        Some([find(vocals)?, find(rest)?])
    });
    if let Some(pair) = pair {
        return match Likeness::of(&song.path, &pair, memory) {
            Ok(Likeness::Remainder { worst: ..1e-3, .. }) => Fit::Exact,
            _ => Fit::None,
        };
    }
    let alone = |&(output, path): &(Output, &Path)| match Likeness::of(&song.path, &[path], memory)
    {
        Ok(Likeness::OtherLength) | Err(_) => Fit::None,
        Ok(Likeness::Remainder { overall: ..0.05, worst: ..4.0 }) => Fit::Copy,
        Ok(Likeness::Remainder { overall: ..1.1, worst: ..4.0 } | Likeness::OtherLayout) => {
            Fit::Plausible
        }
        // A mix can be louder than its song.
        Ok(_) if output.stem() == Some(Stem::Mix) => Fit::Plausible,
        Ok(_) => Fit::None,
    };
    let fits = Vec::from_iter(stems.iter().map(alone));
    [Fit::None, Fit::Plausible].into_iter().find(|it| fits.contains(it)).unwrap_or(Fit::Copy)
}

/// Judges those of `outputs` that exist, whose stems come first.
pub fn survey(
    song: &Song,
    outputs: Vec<(Output, PathBuf)>,
    memory: &Memory,
) -> Result<Vec<Earlier>> {
    let (mut files, mut origins) = (Vec::new(), Vec::new());
    for (output, path) in outputs.into_iter().filter(|(_, path)| path.is_file()) {
        let origin = output.origin(&path);
        let is_named = origin.map_or(Ok(false), |it| names(it, song, memory))?;
        let is_cut_short = is_named && output.stem().is_some() && !is_whole(&path, memory)?;
        let whose = match origin {
            _ if is_cut_short || path.metadata()?.len() == 0 => Whose::Broken,
            Some(origin @ Origin { source: Source::Song(_), .. }) if !is_named => {
                not_own(origin, song)
            }
            Some(Origin { source: Source::Song(_), .. }) => Whose::Own,
            _ => Whose::Unknown,
        };
        files.push(Earlier { output, path, whose });
        origins.push(origin);
    }
    let of_older_stems = judge_by_sound(song, &mut files, &origins, memory)?;
    let has_former = files.iter().any(|it| it.whose == Whose::Former);
    let plot = files
        .iter()
        .zip(&origins)
        .find(|(it, origin)| it.output == Output::Plot && origin.is_some());
    let of_pitch = match (plot, of_older_stems) {
        (Some((plot, _)), _) => plot.whose,
        _ if has_former => Whose::Former,
        // Before origin 2, no plot carried one.
        (None, Some(whose)) => whose,
        (None, None) => Whose::Unknown,
    };
    for file in
        files.iter_mut().filter(|it| it.output.stem().is_none() && it.whose == Whose::Unknown)
    {
        file.whose = of_pitch;
    }
    Ok(files)
}

/// Whether the origin's hash is the song's.
fn names(origin: Origin, song: &Song, memory: &Memory) -> Result<bool> {
    Ok(match origin.source {
        Source::Song(identity) => identity.is_same_song(&song.identity(memory)?),
        Source::Pieces(hash) => hash == Identity::of_version_1(&song.path)?,
        Source::Unknown => false,
    })
}

fn not_own(origin: Origin, song: &Song) -> Whose {
    if origin.place == song.place { Whose::Former } else { Whose::Another }
}

/// Judges the stems that have origin 1 or none, and returns the verdict on the first of them.
fn judge_by_sound(
    song: &Song,
    files: &mut [Earlier],
    origins: &[Option<Origin>],
    memory: &Memory,
) -> Result<Option<Whose>> {
    let pieces = |index: usize| match origins[index].map(|it| it.source) {
        Some(Source::Pieces(hash)) => Some(Some(hash)),
        Some(_) => None,
        None => Some(None),
    };
    let is_open = |&index: &usize| {
        files[index].output.stem().is_some()
            && files[index].whose == Whose::Unknown
            && pieces(index).is_some()
    };
    let (open, mut verdicts) = (Vec::from_iter((0..files.len()).filter(is_open)), Vec::new());
    for &index in &open {
        let alike = open.iter().filter(|&&other| pieces(other) == pieces(index));
        let alike = Vec::from_iter(alike.map(|&it| (files[it].output, files[it].path.as_path())));
        verdicts.push(match (origins[index], fit(song, &alike, memory)) {
            (_, Fit::Exact) | (None, Fit::Plausible) => Whose::Own,
            (Some(origin), Fit::None) => not_own(origin, song),
            (Some(origin), _) if names(origin, song, memory)? => Whose::Own,
            (Some(origin), _) if origin.place != song.place => Whose::Another,
            _ => Whose::Unknown,
        });
    }
    open.iter().zip(&verdicts).for_each(|(&index, &whose)| files[index].whose = whose);
    Ok(verdicts.first().copied())
}
