//! Splits all the songs, one on each thread at a time.

use std::cmp::Reverse;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::{fs, panic, thread};

use anyhow::{Context, Result, bail};
use descant_engine::Model;
use descant_split::{Memory, Networks};

use crate::arguments::{Mode, Options};
use crate::console::{self, Console};
use crate::inputs::Inputs;
use crate::plan::{Plan, Task};
use crate::song::Song;
use crate::split::{Job, Summary};
use crate::{interrupt, parallel, runtime};

pub fn run(options: &Options) -> Result<ExitCode> {
    let model = match &options.model {
        Some(path) => Model::from_file(path)?,
        None => Model::built_in(options.mode.into()),
    };
    let mut inputs = Inputs::find(&options.inputs);
    for (path, why) in &inputs.passed_over {
        console::complain(&format!("note: {} is left out: {why}", path.display()));
    }
    if inputs.results > 0 {
        console::complain(&format!(
            "note: results of earlier runs are left out ({})",
            inputs.results
        ));
    }
    let threads =
        options.threads.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    interrupt::listen()?;
    // A panic is reported as its song's failure.
    panic::set_hook(Box::new(|_| {}));
    let memory = &Memory::of_user();
    let Plan { mut tasks, failures, has_collision } =
        Plan::new(inputs.songs, options, memory, threads);
    inputs.failures.extend(failures);
    let (failures, total) = (&inputs.failures, inputs.failures.len() + tasks.len());
    tasks.retain(|_| !has_collision);
    let (finished, mut songs): (Vec<_>, Vec<_>) =
        tasks.into_iter().partition(|(_, task)| task.is_finished());
    let is_best = options.mode == Mode::Best;
    let workers = threads.min(songs.len()).max(1);
    if workers > 1 {
        // The longest first, so that no core idles for long at the end.
        songs.sort_by_key(|(song, _)| Reverse(song.bytes));
    }
    let networks =
        Networks::new(&model, options.for_network(), threads / workers, is_best, runtime::start)?;
    console::complain(&networks.facts.describe());
    if options.harmony && !networks.has_note_heads {
        console::complain(
            "warning: this model has no note heads, so --harmony gives the lead alone",
        );
    }
    if networks.lead.is_none() && options.settings().more_stems {
        console::complain("warning: this model has no lead stem, so all its vocals count as lead");
    }
    let created = if songs.is_empty() { Ok(()) } else { fs::create_dir_all(&options.out) };
    created.with_context(|| format!("cannot create the folder {}", options.out.display()))?;

    let bytes = songs.iter().map(|(song, _)| song.bytes).sum();
    let console = Console::new(options.json, networks.facts.clone(), bytes);
    failures.iter().for_each(|(path, error)| console.failed(path, error));
    finished.iter().for_each(|(song, task)| console.skipped(song, task));
    let job = Job { options, networks: &networks, memory };
    let failed = failures.len() + split_all(&job, &songs, workers, &console);
    let output_error = console.output_error.get().map(ToString::to_string);
    drop(console);

    if !finished.is_empty() {
        console::complain(&format!("{} of {total} songs were finished already.", finished.len()));
    }
    if interrupt::asked() {
        console::complain("Interrupted. Songs that were not finished have left nothing behind.");
        return Ok(interrupt::EXIT_CODE.into());
    } else if has_collision {
        bail!(
            "nothing was done, because inputs would share an output; rename them, or change --name"
        );
    } else if let Some(cause) = output_error {
        bail!("cannot write to standard output: {cause}");
    } else if failed > 0 && total > 1 {
        console::complain(&format!("{failed} of {total} inputs failed."));
    }
    Ok(if failed > 0 { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

/// Returns how many songs failed.
fn split_all(job: &Job, songs: &[(Song, Task)], workers: usize, console: &Console) -> usize {
    let has_failed = |(song, task): &(Song, Task)| match split_one(job, song, task, console) {
        Ok(summary) => {
            console.succeeded(song, task, &summary);
            false
        }
        Err(_) if interrupt::asked() => false,
        Err(error) => {
            console.failed(&song.path, &error);
            true
        }
    };
    parallel::map(songs, workers, has_failed).into_iter().filter(|&it| it).count()
}

fn split_one(job: &Job, song: &Song, task: &Task, console: &Console) -> Result<Summary> {
    interrupt::check()?;
    console.started(&song.path);
    let mut shown = 0;
    let mut progress = |share: f64| {
        let done = ((share * song.bytes as f64) as u64).clamp(shown, song.bytes);
        console.advance(done - std::mem::replace(&mut shown, done));
    };
    let result = parallel::guarded(|| job.split(song, task, &mut progress));
    progress(1.0);
    result
}
