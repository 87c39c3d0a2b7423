//! Format, lints and tests.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::project::{self, Half, Run};
use crate::{bundle, system, train};

/// In the order in which they run: what fails soonest comes first.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Part {
    /// rustfmt, and ruff and mypy
    Format,
    /// Clippy and the tests of the engine, the command and the plugins
    Product,
    /// Clippy and the tests of the trainer, which takes ten minutes to build
    Trainer,
    /// The trainer's steps in PyTorch against Burn's. It installs PyTorch, and runs only if named
    Pytorch,
}

pub fn run(parts: &[Part]) -> Result<()> {
    system::require("build")?;
    system::require("test")?;
    let is_wanted =
        |part: &&Part| parts.contains(part) || parts.is_empty() && **part != Part::Pytorch;
    for part in Part::value_variants().iter().filter(is_wanted) {
        eprintln!("Checking: {part:?}");
        match part {
            Part::Format => format()?,
            Part::Product => {
                lint(Half::Product)?;
                let bundle = bundle::build(&bundle::Options::default())?;
                let mut tests = tests(Half::Product)?;
                // The hosts that Python drives are for Linux.
                if cfg!(target_os = "linux") {
                    tests.env("DESCANT_PYTHON", python()?);
                }
                tests.env("DESCANT_BUNDLE", bundle.folder).run()?;
            }
            Part::Trainer => {
                lint(Half::Trainer)?;
                tests(Half::Trainer)?.run()?;
            }
            Part::Pytorch => {
                let mut tests = tests(Half::Trainer)?;
                tests.args(["--bin", "descant-training", "--", "--ignored", "pytorch"]);
                tests.env(train::PYTORCH, train::pytorch()?).run()?;
            }
        }
    }
    println!("All checks passed.");
    Ok(())
}

fn python() -> Result<PathBuf> {
    project::python_with("python", &["mypy", "ruff", "-r", "tests/hosts/requirements.txt"])
}

fn lint(half: Half) -> Result<()> {
    half.cargo("clippy").args(["--all-targets", "--", "--deny", "warnings"]).run()
}

fn tests(half: Half) -> Result<Command> {
    let mut command = half.cargo("test");
    command.arg("--no-fail-fast").env("DESCANT_ONNXRUNTIME", project::onnx_runtime(false)?);
    Ok(command)
}

fn format() -> Result<()> {
    project::cargo("fmt").args(["--all", "--check"]).run()?;
    let (python, caches) = (python()?, project::target()?.join("python-caches"));
    let mut scripts = Vec::new();
    find_scripts(project::root(), &mut scripts)?;
    for tool in [&["ruff", "check"][..], &["mypy", "--ignore-missing-imports"]] {
        let mut command = Command::new(&python);
        command.current_dir(project::root()).arg("-m").args(tool);
        command.arg("--cache-dir").arg(&caches).args(&scripts).run()?;
    }
    Ok(())
}

fn find_scripts(folder: &Path, scripts: &mut Vec<PathBuf>) -> Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        let is_ours = name == ".ci" || !(name.starts_with('.') || name == "target");
        if entry.file_type()?.is_dir() && is_ours && !path.join("pyvenv.cfg").exists() {
            find_scripts(&path, scripts)?;
        } else if name.ends_with(".py") {
            scripts.push(path);
        }
    }
    Ok(())
}
