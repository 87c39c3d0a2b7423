//! Decides, before any work, where each song's results go and which of them are still to be made.

mod earlier;
mod folders;
mod key;
mod task;

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, bail, ensure};
use descant_publish::{excess, remove_abandoned, shortened};
use descant_split::Memory;

use crate::arguments::Options;
use crate::results::Output;
use crate::song::Song;
use crate::template::{self, Template};
use crate::{interrupt, parallel};
use key::{Key, key};
pub use task::{Action, Task};

#[derive(Default)]
pub struct Plan {
    pub tasks: Vec<(Song, Task)>,
    pub failures: Vec<(PathBuf, Error)>,
    /// Two inputs would share an output, so nothing is to be done.
    pub has_collision: bool,
}

/// Where a song's results go.
struct Places {
    wanted: Vec<(Output, PathBuf)>,
    /// Also those that other options would give it.
    all: Vec<(Output, PathBuf)>,
}

impl Places {
    fn new(song: &Song, name: &OsStr, options: &Options) -> Result<Self> {
        let default: Template = template::DEFAULT.parse().map_err(Error::msg)?;
        let (template, wanted) = (options.name.as_ref().unwrap_or(&default), options.outputs());
        let paths = |name: &OsStr, outputs: &[Output]| -> Result<Vec<_>> {
            let place = |&output: &Output| {
                let (stem, extension) = output.name();
                let path = template.path(&song.folder, name, &stem, extension);
                Ok((
                    output,
                    options.out.join(path.context("with --name its results would leave --out")?),
                ))
            };
            outputs.iter().map(place).collect()
        };
        let too_long = |outputs| {
            anyhow::Ok(paths(name, outputs)?.iter().map(|it| excess(&it.1)).max().unwrap_or(0))
        };
        let all = if template.has_stem() { Output::all().collect() } else { wanted.clone() };
        // A name that has to be shortened is cut alike for every stem.
        let name = shortened(name, if too_long(&wanted)? > 0 { too_long(&all)? } else { 0 });
        Ok(Self { wanted: paths(&name, &wanted)?, all: paths(&name, &all)? })
    }
}

impl Plan {
    pub fn new(songs: Vec<Song>, options: &Options, memory: &Memory, threads: usize) -> Self {
        let names = match options.name {
            Some(_) => songs.iter().map(|song| song.name.clone()).collect(),
            None => folders::choose(&songs, &options.out, memory, threads),
        };
        let inputs: HashSet<_> = songs.iter().flat_map(|song| song.path.canonicalize()).collect();
        let (mut plan, mut owners, mut placed) = (Self::default(), HashMap::new(), Vec::new());
        for (song, name) in songs.into_iter().zip(names) {
            let places = Places::new(&song, &name, options).and_then(|mut places| {
                for (_, path) in &places.wanted {
                    plan.claim(&song, path, &mut owners)?;
                    check_is_no_input(&song, path, &inputs)?;
                }
                places.all.retain(|(_, path)| path.is_file() && !is_among(path, &inputs));
                Ok(places)
            });
            match places {
                Ok(places) => placed.push((song, places)),
                Err(error) => plan.failures.push((song.path, error)),
            }
        }
        let decide = |(song, places): &(Song, Places)| {
            interrupt::check()?;
            let folders = places.wanted.iter().flat_map(|(_, path)| path.ancestors().skip(1));
            folders.filter(|it| it.starts_with(&options.out)).for_each(remove_abandoned);
            let earlier = parallel::guarded(|| earlier::survey(song, places.all.clone(), memory))?;
            Task::new(&places.wanted, &earlier, options)
        };
        let tasks = parallel::map(&placed, threads, decide);
        for ((song, _), task) in placed.into_iter().zip(tasks) {
            match task {
                Ok(task) => plan.tasks.push((song, task)),
                Err(_) if interrupt::asked() => {}
                Err(error) => plan.failures.push((song.path, error)),
            }
        }
        plan
    }

    fn claim(
        &mut self,
        song: &Song,
        path: &Path,
        owners: &mut HashMap<Key, PathBuf>,
    ) -> Result<()> {
        let Some(other) = owners.insert(key(path), song.path.clone()) else { return Ok(()) };
        self.has_collision = true;
        bail!("it and {} would both be written to {}", other.display(), path.display())
    }
}

fn is_among(path: &Path, inputs: &HashSet<PathBuf>) -> bool {
    path.canonicalize().is_ok_and(|real| inputs.contains(&real))
}

fn check_is_no_input(song: &Song, path: &Path, inputs: &HashSet<PathBuf>) -> Result<()> {
    let is_itself = || path.canonicalize().ok() == song.path.canonicalize().ok();
    ensure!(
        !is_among(path, inputs),
        "its results would replace {}, {}; choose another --out",
        if is_itself() { "it" } else { "an input" },
        path.display()
    );
    Ok(())
}
