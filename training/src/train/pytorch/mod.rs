//! Takes the steps in a PyTorch process, whose source is in `training/pytorch/`.
//!
//! On a GPU, Burn launches kernels for each frame of an LSTM and leaves the losses to the CPU.
//! PyTorch has an FFT and compiles kernels, so all of a step runs there. Mixing, features, labels,
//! the network's definition and the export stay here. `plan` describes the run to that process,
//! and `example` packs each clip for it.

mod example;
mod plan;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result};
use descant_corpus::Corpus;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::train::checkpoint::Checkpoint;
use crate::train::learner::{Learner, Step, average_share, starts_afresh};
use crate::train::source::Source;

/// The scripts are embedded, so that a copy of the trainer's binary needs no source tree.
macro_rules! scripts {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../pytorch/", $name)))),*] };
}
const SCRIPTS: [(&str, &str); 10] = scripts!(
    "learner.py",
    "examples.py",
    "network.py",
    "dense.py",
    "recurrent.py",
    "fused_lstm.py",
    "objective.py",
    "masking.py",
    "fourier.py",
    "optimiser.py"
);
/// Names the interpreter that has PyTorch, if `python3` is not it.
const PYTHON: &str = "DESCANT_PYTORCH";
/// The GPU idles for a moment between requests, so each spans this many resets of the state.
const PERIODS_AT_ONCE: usize = 20;

pub struct OnPytorch<'a> {
    source: &'a Source<'a>,
    process: Child,
    folder: TempDir,
    next_clip: AtomicUsize,
}

fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}

impl<'a> OnPytorch<'a> {
    pub fn new(source: &'a Source<'a>, device: &str, start: &Checkpoint) -> Result<Self> {
        let folder = TempDir::with_prefix("descant-").context("cannot make a temporary folder")?;
        let (path, first_clip) = (folder.path(), source.first_clip(start.step));
        let (plan, constants) = plan::describe(source, device, first_clip)?;
        write(&path.join("plan.json"), plan.to_string())?;
        write(&path.join("constants"), constants)?;
        SCRIPTS.iter().try_for_each(|(name, text)| write(&path.join(name), text))?;
        start.save(&path.join("checkpoint"))?;
        fs::create_dir(path.join("examples"))?;
        let python = PathBuf::from(std::env::var_os(PYTHON).unwrap_or("python3".into()));
        let process = Command::new(&python)
            .args([&path.join("learner.py"), path])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {}; set {PYTHON}", python.display()))?;
        let mut learner = Self { source, process, folder, next_clip: first_clip.into() };
        // A missing package or GPU is then reported before the corpus takes minutes to load.
        learner.checkpoint()?;
        Ok(learner)
    }
}

/// Sends one request, and returns the losses in its reply.
fn ask(process: &mut Child, request: &Value) -> Result<Vec<f32>> {
    let mut exchange = || {
        process.stdin.as_mut()?.write_all(format!("{request}\n").as_bytes()).ok()?;
        let reply = BufReader::new(process.stdout.as_mut()?).lines().next()?.ok()?;
        serde_json::from_str::<Vec<Option<f32>>>(&reply).ok()
    };
    let losses = exchange().with_context(|| {
        format!("PyTorch has stopped. It needs python3, or {PYTHON}, with torch and safetensors")
    })?;
    Ok(losses.into_iter().map(|loss| loss.unwrap_or(f32::NAN)).collect())
}

/// Mixes clips into `folder` until `done`, and pauses while a batch of them lies there unread.
fn mix(
    source: &Source<'_>,
    corpus: &Corpus,
    folder: &Path,
    next_clip: &AtomicUsize,
    done: &AtomicBool,
) -> Result<()> {
    descant_kernels::flush_denormals();
    while !done.load(Relaxed) {
        if fs::read_dir(folder)?.count() >= source.recipe.training.batch {
            std::thread::sleep(Duration::from_millis(10));
            continue;
        }
        let number = next_clip.fetch_add(1, Relaxed);
        let path = folder.join(number.to_string());
        let partial = path.with_extension("partial");
        write(&partial, example::pack(source, source.clip(corpus, number)?)?)?;
        fs::rename(partial, path)?;
    }
    Ok(())
}

impl Learner for OnPytorch<'_> {
    fn stride(&self) -> usize {
        PERIODS_AT_ONCE * self.source.recipe.training.period()
    }

    fn learn(&mut self, corpus: &Corpus, steps: &[Step]) -> Result<Vec<f32>> {
        let Self { source, process, folder, next_clip } = self;
        let (recipe, settings) = (source.recipe, &source.recipe.training);
        let describe = |&Step { number, age, rate }: &Step| {
            let keeps = |clip| u8::from(!starts_afresh(recipe, number, clip / settings.group));
            json!({
                "chunk": number % settings.chunks,
                "keep": (0..settings.batch).map(keeps).collect::<Vec<_>>(),
                "schedule": [rate, age + 1, average_share(settings, age + 1)],
            })
        };
        let request = steps.iter().map(describe).collect();
        let (examples, done) = (folder.path().join("examples"), AtomicBool::new(false));
        let failed = folder.path().join("failed");
        std::thread::scope(|scope| {
            // The other process would wait for ever for the clip that a failed thread had begun.
            let mixer = || {
                let mix = || mix(source, corpus, &examples, next_clip, &done);
                let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(mix));
                let result = result.unwrap_or_else(|_| Err(anyhow::anyhow!("mixing panicked")));
                result.inspect_err(|_| drop(fs::rename(&examples, &failed)))
            };
            let mixers: Vec<_> =
                (0..rayon::current_num_threads()).map(|_| scope.spawn(mixer)).collect();
            let losses = ask(process, &request);
            done.store(true, Relaxed);
            mixers.into_iter().flat_map(|it| it.join()).collect::<Result<()>>()?;
            losses
        })
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        ask(&mut self.process, &json!("save"))?;
        Checkpoint::load(&self.folder.path().join("checkpoint"))
    }
}

impl Drop for OnPytorch<'_> {
    /// Waiting closes the process's input, at which it ends.
    fn drop(&mut self) {
        drop(self.process.wait());
    }
}
