//! The workspace's paths, and helpers that run cargo and Python.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use descant_onnxruntime::{Build, PYTHON};

const TRAINER_PACKAGES: [&str; 4] =
    ["descant-training", "descant-label", "descant-corpus", "descant-kernels"];

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// Cargo's target folder, found from this executable, which lies in its `debug` subfolder.
pub fn target() -> Result<PathBuf> {
    let program = env::current_exe()?;
    Ok(program.ancestors().nth(2).context("xtask is not in a target folder")?.to_owned())
}

/// Cargo rebuilds a dependency whenever the selected packages change its features. So each half of
/// the workspace is always built as a whole, and the product needs no Burn.
#[derive(Clone, Copy)]
pub enum Half {
    Product,
    Trainer,
}

impl Half {
    /// A cargo command for this half's packages, always in the release profile.
    pub fn cargo(self, subcommand: &str) -> Command {
        let mut command = cargo(subcommand);
        self.select(command.args(["--release", "--locked"]));
        command
    }

    pub fn select(self, command: &mut Command) {
        let flag = match self {
            Self::Product => {
                command.arg("--workspace");
                "--exclude"
            }
            Self::Trainer => "--package",
        };
        command.args(TRAINER_PACKAGES.iter().flat_map(|package| [flag, package]));
    }
}

pub fn cargo(subcommand: &str) -> Command {
    cargo_from(env::var_os("CARGO").unwrap_or("cargo".into()), subcommand)
}

pub fn cargo_from(program: impl AsRef<OsStr>, subcommand: &str) -> Command {
    let mut command = Command::new(program);
    // `cargo run` sets these variables for xtask. If inherited, they make build scripts rerun.
    for (name, _) in env::vars_os() {
        let is_ours =
            |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
        if name.to_str().is_some_and(is_ours) {
            command.env_remove(name);
        }
    }
    command.current_dir(root()).arg(subcommand);
    command
}

/// The path of a program that cargo has built.
pub fn built(program: &str) -> Result<PathBuf> {
    Ok(target()?.join("release").join(program).with_extension(env::consts::EXE_EXTENSION))
}

/// The path of the ONNX Runtime library, which is fetched if need be.
pub fn onnx_runtime(cuda: bool) -> Result<PathBuf> {
    Ok(Build::native(cuda).fetch(&target()?.join("onnxruntime"))?)
}

/// The Python of a virtual environment in the target folder, after `pip install` of `packages`.
pub fn python_with(name: &str, packages: &[impl AsRef<OsStr>]) -> Result<PathBuf> {
    let folder = target()?.join(name);
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if Command::new(&python).args(["-m", "pip", "--version"]).text().is_err() {
        Command::new(PYTHON).args(["-m", "venv", "--clear"]).arg(folder).run()?;
    }
    Command::new(&python)
        .current_dir(root())
        .args(["-m", "pip", "install", "--quiet"])
        .args(packages)
        .run()?;
    Ok(python)
}

/// Runs a command, and turns a failure into an error that names the command.
pub trait Run {
    fn run(&mut self) -> Result<()>;
    /// Returns the standard output.
    fn text(&mut self) -> Result<String>;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status = self.status().with_context(|| format!("cannot start {}", describe(self)))?;
        ensure!(status.success(), "{} failed ({status})", describe(self));
        Ok(())
    }

    fn text(&mut self) -> Result<String> {
        let output = self.stderr(Stdio::piped()).output();
        let output = output.with_context(|| format!("cannot start {}", describe(self)))?;
        let stderr = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{} failed: {}", describe(self), stderr.trim());
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }
}

fn describe(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name();
    let words: Vec<_> =
        program.into_iter().chain(command.get_args()).map(OsStr::to_string_lossy).collect();
    format!("`{}`", words.join(" "))
}
