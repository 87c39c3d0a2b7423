//! Makes sure of the system's packages before a task stumbles over a missing one.

use std::process::Command;

use anyhow::{Result, bail};
use descant_onnxruntime::PYTHON;

use crate::project::Run;

const DEBIAN_PACKAGES: &str = include_str!("../debian-packages.txt");

fn works(program: &str, arguments: &[&str]) -> bool {
    Command::new(program).args(arguments).text().is_ok()
}

/// Whether what a Debian package holds is here, if that can be told on any system. Python and
/// ffmpeg often come from elsewhere than a package.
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

/// Checks what `task` needs: `build` or `test`. As root on Debian or Ubuntu, as in a container, it
/// installs what is missing. Otherwise it names it, with the command that installs it.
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
