//! Checks for the system packages that a task needs, before the task starts.

use std::process::Command;

use anyhow::{Result, bail};
use descant_onnxruntime::PYTHON;

use crate::project::Run;

const DEBIAN_PACKAGES: &str = include_str!("../debian-packages.txt");

fn works(program: &str, arguments: &[&str]) -> bool {
    Command::new(program).args(arguments).text().is_ok()
}

/// Tests for a Debian package by running its program, because Python and ffmpeg are often installed
/// in other ways. Returns `None` for a package that has no such test.
fn probe(package: &str) -> Option<bool> {
    Some(match package {
        "python3" => works(PYTHON, &["--version"]),
        "python3-pip" => works(PYTHON, &["-m", "pip", "--version"]),
        "python3-venv" => works(PYTHON, &["-c", "import ensurepip, venv"]),
        "ffmpeg" => works("ffmpeg", &["-version"]),
        _ => return None,
    })
}

fn is_installed(package: &str) -> bool {
    let state =
        Command::new("dpkg-query").args(["--show", "--showformat=${Status}", package]).text();
    state.is_ok_and(|state| state.contains("ok installed"))
}

/// Checks the packages for `task`, a line of `debian-packages.txt`. As root on Debian or Ubuntu, it
/// installs the missing ones. Otherwise it fails with the command that installs them.
pub fn require(task: &str) -> Result<()> {
    let debian = cfg!(target_os = "linux") && works("apt-get", &["--version"]);
    let needed =
        DEBIAN_PACKAGES.lines().filter_map(|line| line.strip_prefix(task)?.strip_prefix(':'));
    let missing: Vec<_> = needed
        .flat_map(str::split_whitespace)
        .filter(|package| !probe(package).unwrap_or_else(|| !debian || is_installed(package)))
        .collect();
    let list = missing.join(" ");
    if missing.is_empty() {
        Ok(())
    } else if debian && Command::new("id").arg("-u").text()?.trim() == "0" {
        eprintln!("Installing system packages: {list}");
        Command::new("apt-get").args(["update", "--quiet=2"]).run()?;
        let install = ["install", "--quiet=2", "--yes", "--no-install-recommends"];
        Command::new("apt-get")
            .env("DEBIAN_FRONTEND", "noninteractive")
            .args(install)
            .args(missing)
            .run()
    } else {
        bail!("missing system packages: {list}\nInstall them with: {}", advice(debian, &missing))
    }
}

fn advice(debian: bool, missing: &[&str]) -> String {
    let (installer, python, ffmpeg) = match std::env::consts::OS {
        _ if debian => return format!("sudo apt-get install {}", missing.join(" ")),
        "macos" => ("brew install", "python", "ffmpeg"),
        "windows" => ("winget install", "Python.Python.3.12", "Gyan.FFmpeg"),
        _ if works("pacman", &["--version"]) => ("sudo pacman -S", "python-pip", "ffmpeg"),
        _ => ("sudo dnf install", "python3-pip", "ffmpeg-free"),
    };
    let mut names: Vec<_> =
        missing.iter().map(|&name| if name == "ffmpeg" { ffmpeg } else { python }).collect();
    names.dedup();
    format!("{installer} {}", names.join(" "))
}
