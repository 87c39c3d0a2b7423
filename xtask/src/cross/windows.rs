//! Builds for Windows with MinGW, and compares the results under Wine with Linux's.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use descant_demo_song::Song;

use super::toolchain::Toolchain;
use crate::project::{self, Run};
use crate::{bundle, files, system};

const TARGET: &str = "x86_64-pc-windows-gnu";
const GCC: &str = "x86_64-w64-mingw32-gcc";
const MAX_ERROR_DB: f64 = -60.0;

pub fn compare(toolchain: &Toolchain) -> Result<()> {
    system::require("cross-windows")?;
    let (linux, built) = (bundle::build(&bundle::Options::default())?, toolchain.output(TARGET));
    build(toolchain, &built)?;
    let work = project::target()?.join("cross/wine");
    files::remove(&work.join("out"))?;
    files::create_folder(&work)?;
    Song::render().write_wav(&work.join("song.wav"), 1)?;
    let wine = |program: &str| {
        let mut wine = Command::new("wine");
        wine.env("WINEPREFIX", work.join("prefix")).env("WINEDEBUG", "-all").env_remove("DISPLAY");
        wine.current_dir(&work).arg(built.join(program));
        wine
    };
    let version = wine("descant-app.exe").arg("--version").text()?;
    ensure!(version.starts_with("descant-app"), "the app for Windows does not start");
    for mode in ["live", "studio"] {
        let options = ["--mode", mode, "--force", "--out"];
        let mut command = Command::new(&linux.command);
        command
            .current_dir(&work)
            .args(["split", "song.wav"])
            .args(options)
            .arg("out/linux")
            .run()?;
        // Wine gets the wildcard as it is, as a program does from Windows' shells.
        wine("descant.exe").args(["split", "s*g.wav"]).args(options).arg("out/windows").run()?;
        let mut host = wine("render-clap.exe");
        host.arg(built.join("descant_plugin.dll"))
            .args([mode, "song.wav", "out/clap.wav"])
            .run()?;
        for (what, file) in [("command", "out/windows/song/vocals.wav"), ("CLAP", "out/clap.wav")] {
            let error = error_db(&work.join(file), &work.join("out/linux/song/vocals.wav"))?;
            println!("The {what} under Wine, {mode}: {error:.0} dB from Linux's vocals");
            ensure!(error < MAX_ERROR_DB, "the {what} for Windows differs from Linux's");
        }
    }
    Ok(())
}

fn build(toolchain: &Toolchain, built: &Path) -> Result<()> {
    // rustc links these two start-up objects, which only a prebuilt standard library has.
    let libraries = toolchain.root.join(format!("lib/rustlib/{TARGET}/lib"));
    files::create_folder(&libraries)?;
    for object in
        ["rsbegin.o", "rsend.o"].map(|name| libraries.join(name)).iter().filter(|it| !it.exists())
    {
        Command::new(GCC).args(["-c", "-x", "c", "/dev/null", "-o"]).arg(object).run()?;
    }
    let mut cargo = toolchain.cargo("build", TARGET)?;
    cargo.env("MP3LAME_SYS_OVERRIDE_HOST", "x86_64-w64-mingw32");
    // Only our own code is compared, and the dependencies would take most of the time.
    cargo.args(["--config", "profile.release.package.'*'.opt-level=1"]);
    cargo.args([
        "-p",
        "descant",
        "-p",
        "descant-app",
        "-p",
        "descant-plugin",
        "-p",
        "descant-host-tests",
    ]);
    cargo
        .args(["--lib", "--bin", "descant", "--bin", "descant-app", "--bin", "render-clap"])
        .run()?;
    let mut gcc = Command::new(GCC);
    gcc.arg("-shared").arg(project::root().join("xtask/src/cross/prng.c")).arg("-ladvapi32");
    gcc.arg("-o").arg(built.join("bcryptprimitives.dll")).run()
}

/// The samples of a float WAV file that Descant wrote, in which they come last.
fn samples(path: &Path) -> Result<Vec<f64>> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let chunk = bytes.windows(4).position(|id| id == b"data").context("it has no samples")?;
    Ok(bytes[chunk + 8..].as_chunks().0.iter().map(|&it| f32::from_le_bytes(it).into()).collect())
}

fn error_db(path: &Path, reference: &Path) -> Result<f64> {
    let (ours, theirs) = (samples(path)?, samples(reference)?);
    ensure!(ours.len() == theirs.len(), "{} has another length", path.display());
    let error: f64 = ours.iter().zip(&theirs).map(|(a, b)| (a - b).powi(2)).sum();
    Ok(10.0 * (error / theirs.iter().map(|it| it * it).sum::<f64>()).log10())
}
