//! Turns a folder of finished songs into model-labelled voices and music to train on.
//! `docs/data.md` is the manual.

mod excerpt;
mod teacher;

use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use descant_engine::Model;
use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use teacher::{Label, Teacher};

/// Inside the corpus, each of these has a folder for each song.
const MUSIC: &str = "instrumental/unsung";
const VOICES: &str = "voices/model-labelled";
/// Has a file for each finished song, with the hash of the models that labelled it.
const FINISHED: &str = ".labelled";

macro_rules! shipped {
    ($file:literal) => {
        concat!(env!("CARGO_MANIFEST_DIR"), "/../../models/", $file)
    };
}

/// Adds the voices and the unsung music of your songs to a corpus. Run again, it resumes.
#[derive(Parser)]
#[command(name = "cargo xtask label", bin_name = "cargo xtask label")]
struct Arguments {
    /// A folder of finished songs, which is only read
    songs: PathBuf,
    /// The folder of recordings to train on
    #[arg(long, value_name = "DIR")]
    corpus: PathBuf,
    /// The model that hears whether anybody sings
    #[arg(long, value_name = "FILE", default_value = shipped!("live.onnx"))]
    live: PathBuf,
    /// The model that separates the voices
    #[arg(long, value_name = "FILE", default_value = shipped!("studio.onnx"))]
    studio: PathBuf,
    /// Look for unsung music only, which is several times faster
    #[arg(long)]
    no_voices: bool,
    /// How many threads to use [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

/// Every audio file, but for those that are hidden, in a folder named `test`, or in the corpus.
fn find_songs(Arguments { songs, corpus, .. }: &Arguments) -> Result<Vec<PathBuf>> {
    let corpus = corpus.canonicalize()?;
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_corpus = || entry.path().canonicalize().is_ok_and(|path| path == corpus);
        let is_left_out = name.starts_with('.') || name.eq_ignore_ascii_case("test");
        !(entry.depth() > 0 && is_left_out || entry.file_type().is_dir() && is_corpus())
    };
    let mut found = Vec::new();
    let walk = WalkDir::new(songs).follow_links(true).sort_by_file_name();
    for entry in walk.into_iter().filter_entry(is_wanted) {
        let path = entry?.into_path();
        if path.is_file() && descant_audio::may_be_audio(&path) {
            found.push(path);
        }
    }
    ensure!(!found.is_empty(), "{} holds no songs outside the corpus", songs.display());
    Ok(found)
}

/// The song's title, with a hash that tells it from other songs of that title.
fn name_of(song: &Path, folder: &Path) -> Result<String> {
    let inside = song.strip_prefix(folder)?.to_string_lossy().replace('\\', "/");
    let hash = xxh3_64_with_seed(inside.as_bytes(), song.metadata()?.len());
    let title = song.file_stem().unwrap_or_default().to_string_lossy();
    Ok(format!("{}-{hash:016x}", String::from_iter(title.chars().take(40))))
}

fn remove_folder(folder: &Path) -> Result<()> {
    match std::fs::remove_dir_all(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.with_context(|| format!("cannot replace {}", folder.display())),
    }
}

/// Labels one song, unless the models of this `stamp` have. Returns whether it could be read.
fn label_song(song: &Path, arguments: &Arguments, teacher: &Teacher, stamp: &str) -> Result<bool> {
    let name = name_of(song, &arguments.songs)?;
    let [music, voices, finished] =
        [MUSIC, VOICES, FINISHED].map(|folder| arguments.corpus.join(folder).join(&name));
    // A stamp without voices is the start of the same models' stamp with them.
    if std::fs::read_to_string(&finished).is_ok_and(|old| old.starts_with(stamp)) {
        return Ok(true);
    }
    let label = |excerpt| Ok((teacher.label(&excerpt)?, excerpt));
    let labels = excerpt::of_song(song).and_then(|all| all.into_iter().map(label).collect());
    let labels: Vec<_> = match labels {
        Ok(labels) => labels,
        Err(error) => {
            eprintln!("Skipped {}: {error:#}", song.display());
            return Ok(false);
        }
    };
    remove_folder(&music)?;
    if teacher.studio.is_some() {
        remove_folder(&voices)?;
    }
    for (index, (label, excerpt)) in labels.iter().enumerate() {
        let file = format!("{}.wav", index + 1);
        match label {
            Label::Unsung => excerpt.write(&music.join(file))?,
            Label::Voice(vocals) => vocals.write(&voices.join(file))?,
            Label::Unsure => {}
        }
    }
    let blame = || format!("cannot write {}", finished.display());
    std::fs::write(&finished, stamp).with_context(blame).map(|()| true)
}

fn run(arguments: &Arguments) -> Result<()> {
    let mut stamp = String::new();
    let mut open = |file: &Path| -> Result<Model> {
        let model = Model::from_file(file)?;
        stamp += &format!("{:016x}\n", xxh3_64(&std::fs::read(file)?));
        Ok(model)
    };
    let live = open(&arguments.live)?;
    let studio = (!arguments.no_voices).then(|| open(&arguments.studio)).transpose()?;
    let (teacher, corpus) = (Teacher { live, studio }, &arguments.corpus);
    std::fs::create_dir_all(corpus.join(FINISHED))
        .with_context(|| format!("cannot write to {}", corpus.display()))?;
    let songs = find_songs(arguments)?;
    let threads = arguments.threads.map_or(0, NonZeroUsize::get);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    let (mut done, mut labelled) = (0, 0);
    for some in songs.chunks(25 * pool.current_num_threads()) {
        let label = |song: &PathBuf| label_song(song, arguments, &teacher, &stamp).map(usize::from);
        labelled += pool.install(|| some.par_iter().map(label).sum::<Result<usize>>())?;
        done += some.len();
        eprintln!("{done} of {} songs", songs.len());
    }
    ensure!(labelled > 0, "none of the songs in {} can be read", arguments.songs.display());
    let [music, voices] =
        [MUSIC, VOICES].map(|folder| corpus.join(folder).read_dir().map_or(0, Iterator::count));
    println!(
        "{} has the unsung music of {music} songs, and the voices of {voices}",
        corpus.display()
    );
    Ok(())
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
