//! Trains Descant's networks and exports them as ONNX. `docs/training.md` is the manual.
//!
//! Start reading at `train::run`. A `recipe` names one of the `networks`, which are built from the
//! operations in `nn`. `clip` turns examples into features, `loss` and `methods` compute the
//! gradients, `onnx` exports the trained network, and `eval` scores the export.

mod clip;
mod eval;
mod loss;
mod methods;
mod networks;
mod nn;
mod onnx;
mod recipe;
#[cfg(test)]
mod tests;
mod train;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Result;
use clap::Parser;

use recipe::Recipe;
use train::run::Run;

/// Reuses each step's hundreds of large buffers; the system allocator would map them afresh.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Trains a model from a recipe and leaves OUT/model.onnx. Run again, it resumes.
#[derive(Parser)]
#[command(name = "cargo xtask train", bin_name = "cargo xtask train")]
struct Arguments {
    /// A TOML file, such as training/recipes/descant.toml
    recipe: PathBuf,
    /// The folder of recordings
    #[arg(long, value_name = "DIR")]
    corpus: PathBuf,
    /// The folder for models, figures and the checkpoint
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Start from this checkpoint's weights, which may be a smaller network's; a run that
    /// exists resumes
    #[arg(long, value_name = "CHECKPOINT")]
    from: Option<PathBuf>,
    /// Stop at the first checkpoint after this many minutes of training; with the recipe's
    /// fit_to_minutes, lay the rest of the schedule over them
    #[arg(long, value_name = "N", value_parser = minutes)]
    minutes: Option<Duration>,
    /// How many threads to use [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

fn minutes(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(60.0 * text.parse::<f64>()?)?)
}

fn train(arguments: &Arguments) -> Result<()> {
    static STOP: AtomicBool = AtomicBool::new(false);
    let recipe = Recipe::load(&arguments.recipe)?;
    ctrlc::set_handler(|| {
        if STOP.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
        eprintln!("Stopping at the next checkpoint. Press Ctrl-C again to stop now.");
    })?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or(0, NonZeroUsize::get))
        .start_handler(|_| descant_kernels::flush_denormals())
        .build()?;
    let Arguments { corpus, out, minutes: limit, .. } = arguments;
    let from = arguments.from.as_deref();
    let run = Run { recipe: &recipe, corpus, out, from, limit: *limit, stop: &STOP };
    pool.install(|| run.train())?;
    println!("The model is {}", out.join("model.onnx").display());
    Ok(())
}

fn main() -> ExitCode {
    match train(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
