//! Builds the trainer, or the labeller of songs, and runs it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::project::{self, Half, Run};
use crate::system;

/// The variable that tells the trainer which Python has PyTorch.
pub const PYTORCH: &str = "DESCANT_PYTORCH";

/// The Python that the user has named, or else one into which PyTorch is installed now.
pub fn pytorch() -> Result<PathBuf> {
    let install = || project::python_with("pytorch", &["-r", "training/pytorch/requirements.txt"]);
    std::env::var_os(PYTORCH).map_or_else(install, |named| Ok(named.into()))
}

/// Whether an argument is a recipe that names a PyTorch device.
fn needs_pytorch(argument: &OsString) -> bool {
    let is_recipe = Path::new(argument).extension().is_some_and(|it| it == "toml");
    is_recipe && std::fs::read_to_string(argument).is_ok_and(|text| text.contains("pytorch:"))
}

/// Splits the arguments into cargo's `--features` and the rest, which go to the trainer.
fn split_arguments(arguments: Vec<OsString>) -> Result<(Vec<OsString>, Vec<OsString>)> {
    let (mut for_cargo, mut for_trainer) = (Vec::new(), Vec::new());
    let mut arguments = arguments.into_iter();
    while let Some(argument) = arguments.next() {
        if argument == "--features" {
            for_cargo.extend([argument, arguments.next().context("--features needs a value")?]);
        } else if argument.to_string_lossy().starts_with("--features=") {
            for_cargo.push(argument);
        } else {
            for_trainer.push(argument);
        }
    }
    Ok((for_cargo, for_trainer))
}

pub fn run(arguments: Vec<OsString>) -> Result<()> {
    let (for_cargo, for_trainer) = split_arguments(arguments)?;
    system::require("build")?;
    let library = project::onnx_runtime(false)?;
    // `cargo run` selects one package, which would change Burn's features and rebuild it.
    Half::Trainer.cargo("build").args(["--bin", "descant-training"]).args(for_cargo).run()?;
    let mut trainer = Command::new(project::built("descant-training")?);
    if for_trainer.iter().any(needs_pytorch) {
        trainer.env(PYTORCH, pytorch()?);
    }
    // Memory that mimalloc gives back is needed again a step later, at the cost of page faults.
    trainer.env("MIMALLOC_PURGE_DELAY", "-1");
    trainer.args(for_trainer).env("DESCANT_ONNXRUNTIME", library);
    hand_over(trainer)
}

pub fn label(arguments: Vec<OsString>) -> Result<()> {
    system::require("build")?;
    Half::Trainer.cargo("build").args(["--bin", "descant-label"]).run()?;
    let mut labeller = Command::new(project::built("descant-label")?);
    labeller.args(arguments).env("DESCANT_ONNXRUNTIME", project::onnx_runtime(false)?);
    hand_over(labeller)
}

/// Replaces this process with `program`, so signals reach it and the shell waits while it saves.
#[cfg(unix)]
fn hand_over(mut program: Command) -> Result<()> {
    Err(std::os::unix::process::CommandExt::exec(&mut program)).context("cannot start the trainer")
}

#[cfg(not(unix))]
fn hand_over(mut program: Command) -> Result<()> {
    program.run()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn features_go_to_cargo_and_all_else_to_the_trainer() {
        let words = |text: &str| text.split(' ').map(OsString::from).collect::<Vec<_>>();
        assert_eq!(
            split_arguments(words("a.toml --features cuda --out o --features=x")).unwrap(),
            (words("--features cuda --features=x"), words("a.toml --out o"))
        );
        assert!(split_arguments(words("a.toml --features")).is_err());
    }
}
