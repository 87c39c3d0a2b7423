//! Decides, before any work, where each song's results go and which of them are still to be made.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use descant_audio::Reader;
use descant_split::Origin;

use crate::arguments::Options;
use crate::inputs::Song;
use crate::results::Output;
use crate::template;

pub struct Task {
    pub song: Song,
    /// All of the song's results, the stems first.
    pub outputs: Vec<(Output, PathBuf)>,
    /// Those that are to be written. A finished song has none.
    pub missing: Vec<(Output, PathBuf)>,
}

#[derive(Default)]
pub struct Plan {
    pub tasks: Vec<Task>,
    pub failures: Vec<(PathBuf, Error)>,
    /// Two inputs would share an output, so nothing is to be done.
    pub has_collision: bool,
}

/// Case is ignored, as many file systems do.
fn key(name: impl AsRef<OsStr>) -> String {
    name.as_ref().to_string_lossy().to_lowercase()
}

fn numbered(name: &OsStr, number: usize) -> OsString {
    let mut name = name.to_owned();
    name.push(if number > 1 { format!("-{number}") } else { String::new() });
    name
}

impl Plan {
    pub fn new(mut songs: Vec<Song>, options: &Options) -> Self {
        let ambiguous = repeated(songs.iter().map(|song| key(&song.name)));
        let is_ambiguous: Vec<_> =
            songs.iter().map(|it| ambiguous.contains(&key(&it.name))).collect();
        if options.name.is_none() {
            name_apart(&mut songs, options);
        }
        let inputs: HashSet<_> = songs.iter().flat_map(|song| song.path.canonicalize()).collect();
        let (mut plan, mut owners) = (Self::default(), HashMap::new());
        for (song, is_ambiguous) in songs.into_iter().zip(is_ambiguous) {
            let planned = outputs(&song, options).and_then(|outputs| {
                for (_, path) in &outputs {
                    if let Some(other) = owners.insert(key(path), song.path.clone()) {
                        plan.has_collision = true;
                        bail!(
                            "it and {} would both be written to {}",
                            other.display(),
                            path.display()
                        );
                    }
                    let is_input = path.canonicalize().is_ok_and(|real| inputs.contains(&real));
                    let whom = if path.canonicalize().ok() == song.path.canonicalize().ok() {
                        "it"
                    } else {
                        "an input"
                    };
                    ensure!(
                        !is_input,
                        "its results would replace {whom}, {}; choose another --out",
                        path.display()
                    );
                }
                let is_ambiguous = is_ambiguous && options.name.is_none();
                let missing = if options.skip_existing {
                    missing(&song, &outputs, is_ambiguous)?
                } else {
                    outputs.clone()
                };
                Ok((outputs, missing))
            });
            match planned {
                Ok((outputs, missing)) => plan.tasks.push(Task { song, outputs, missing }),
                Err(error) => plan.failures.push((song.path, error)),
            }
        }
        plan
    }
}

fn repeated(keys: impl Iterator<Item = String>) -> HashSet<String> {
    let mut seen = HashSet::new();
    keys.filter(|key| !seen.insert(key.clone())).collect()
}

fn outputs(song: &Song, options: &Options) -> Result<Vec<(Output, PathBuf)>> {
    let default = template::DEFAULT.parse().map_err(Error::msg)?;
    let template = options.name.as_ref().unwrap_or(&default);
    let place = |output: Output| {
        let (name, extension) = output.name(options.encoding());
        let path = template.path(&song.folder, &song.name, &name, extension);
        Ok((output, options.out.join(path.context("with --name its results would leave --out")?)))
    };
    options.outputs().into_iter().map(place).collect()
}

/// The outputs that do not exist yet. Fails if those that do may be another song's.
fn missing(
    song: &Song,
    outputs: &[(Output, PathBuf)],
    is_ambiguous: bool,
) -> Result<Vec<(Output, PathBuf)>> {
    let (present, missing): (Vec<_>, Vec<_>) =
        outputs.iter().cloned().partition(|(_, path)| path.exists());
    let is_own = |(output, path): &(Output, PathBuf)| match (output, Origin::of_stem(path)) {
        (Output::Stem(_), Some(origin)) => origin.content == song.origin.content,
        // Stems of the first release, or whose tags were removed, can be told only by their length.
        (Output::Stem(_), None) => !is_ambiguous && are_equally_long(path, &song.path),
        _ => true,
    };
    match present.iter().find(|output| !is_own(output)) {
        None => Ok(missing),
        Some((_, path)) => Err(anyhow!(
            "{} exists, but was not made from this file as it is now; --force replaces it",
            path.display()
        )),
    }
}

fn are_equally_long(one: &Path, other: &Path) -> bool {
    let seconds = |path| {
        let mut reader = Reader::open(path).ok()?;
        let mut block = vec![Vec::new(); reader.layout().channels];
        while reader.read(&mut block).ok()? {}
        Some(reader.samples() as f64 / f64::from(reader.layout().rate))
    };
    seconds(one).zip(seconds(other)).is_some_and(|(one, other)| (one - other).abs() < 0.001)
}

/// Gives each song a folder of its own: the one that it got in an earlier run, or else the first
/// of `song`, `song-2` and so on that is free and is no other input's name.
fn name_apart(songs: &mut [Song], options: &Options) {
    let mut earlier = HashMap::new();
    for folder in options.out.read_dir().into_iter().flatten().flatten() {
        earlier.insert(key(folder.file_name()), folder.path());
    }
    let origin = |name: &OsStr| {
        let files = earlier.get(&key(name))?.read_dir().ok()?.flatten();
        files.map(|file| file.path()).find_map(|path| Origin::of_stem(&path))
    };
    let names: HashSet<_> = songs.iter().map(|song| key(&song.name)).collect();
    let (mut given, mut chosen) = (HashSet::new(), vec![None; songs.len()]);
    // The path decides first, as two songs may be copies of each other.
    let matches: [fn(Origin, Origin) -> bool; 2] =
        [|a, b| a.place == b.place, |a, b| a.content == b.content];
    for is_match in matches {
        for (song, chosen) in songs.iter().zip(&mut chosen).filter(|(_, chosen)| chosen.is_none()) {
            // Some of the earlier folders may have been deleted.
            let mut gaps = 0;
            let candidates = (1..).map(|number| numbered(&song.name, number)).take_while(|name| {
                gaps += usize::from(!earlier.contains_key(&key(name)));
                gaps <= 100
            });
            let mut own =
                candidates.filter(|name| origin(name).is_some_and(|it| is_match(it, song.origin)));
            *chosen = own.find(|name| given.insert(key(name)));
        }
    }
    for (song, chosen) in songs.iter_mut().zip(chosen) {
        let is_free = |(number, name): &(usize, OsString)| {
            let is_reserved = *number > 1 && names.contains(&key(name));
            let is_anothers = options.skip_existing && origin(name).is_some();
            !is_reserved && !is_anothers && given.insert(key(name))
        };
        let first_free =
            || (1..).map(|number| (number, numbered(&song.name, number))).find(is_free);
        if let Some(name) = chosen.or_else(|| Some(first_free()?.1)) {
            song.name = name;
        }
    }
}
