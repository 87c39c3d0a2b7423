//! Format, lints and tests.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::project::{self, Half, Run};
use crate::{bundle, system, train};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Part {
    /// rustfmt, and ruff and mypy
    Format,
    /// Clippy and the tests of the engine, the command and the plugins
    Product,
    /// Clippy and the tests of the trainer, and the tests of the scripts in models/
    Trainer,
    /// The trainer's steps in PyTorch against Burn's. It installs PyTorch, and runs only if named
    Pytorch,
}

pub fn run(parts: &[Part]) -> Result<()> {
    system::require("build")?;
    system::require("test")?;
    let is_wanted = |part| parts.contains(&part) || parts.is_empty() && part != Part::Pytorch;
    if is_wanted(Part::Format) {
        format()?;
    }
    // Both halves in one go share their dependencies.
    match (is_wanted(Part::Product), is_wanted(Part::Trainer)) {
        (true, true) => lint_and_test(None)?,
        (true, false) => lint_and_test(Some(Half::Product))?,
        (false, true) => lint_and_test(Some(Half::Trainer))?,
        (false, false) => {}
    }
    if is_wanted(Part::Trainer) {
        let discover = ["-B", "-m", "unittest", "discover", "models"];
        Command::new(python()?).current_dir(project::root()).args(discover).run()?;
    }
    if is_wanted(Part::Pytorch) {
        let mut tests = tests(None)?;
        tests.args(["--bin", "descant-training", "--", "--ignored", "pytorch"]);
        tests.env(train::PYTORCH, train::pytorch()?).run()?;
    }
    println!("All checks passed.");
    Ok(())
}

/// The tests are built apart from xtask, which Windows cannot replace while it runs.
fn target() -> Result<PathBuf> {
    Ok(project::target()?.join("tests"))
}

/// A cargo command in the test profile, for one half of the workspace or for all of it.
fn cargo(subcommand: &str, half: Option<Half>) -> Result<Command> {
    let mut command = project::cargo(subcommand);
    command.args(["--profile", "test", "--locked", "--target-dir"]).arg(target()?);
    // Clippy compiles our crates. `cargo clippy` would go through every dependency a second time.
    command.env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver");
    command.args(["--config", "target.'cfg(all())'.rustflags = ['--deny=warnings']"]);
    match half {
        Some(half) => half.select(&mut command),
        None => _ = command.arg("--workspace"),
    }
    Ok(command)
}

fn lint_and_test(half: Option<Half>) -> Result<()> {
    cargo("build", half)?.arg("--all-targets").run()?;
    let mut tests = tests(half)?;
    if !matches!(half, Some(Half::Trainer)) {
        let built = target()?.join("debug");
        let parts = bundle::parts_in(&built, project::onnx_runtime(false)?);
        tests.env("DESCANT_BUNDLE", bundle::lay_out(parts, built.join("bundle"))?.folder);
        // The hosts that Python drives are for Linux.
        if cfg!(target_os = "linux") {
            tests.env("DESCANT_PYTHON", python()?);
        }
    }
    tests.run()
}

fn python() -> Result<PathBuf> {
    let packages = ["mypy", "ruff", "safetensors", "-r", "tests/hosts/requirements.txt"];
    project::python_with("python", &packages)
}

fn tests(half: Option<Half>) -> Result<Command> {
    let mut command = cargo("test", half)?;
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
