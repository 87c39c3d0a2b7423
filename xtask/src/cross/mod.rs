//! Checks and runs, from Linux on x86-64, what can be of the Windows, macOS and ARM builds.

mod toolchain;
mod windows;

use std::env::consts::{ARCH, OS};

use anyhow::{Result, ensure};
use clap::ValueEnum;
use descant_onnxruntime::Build;

use crate::project::{self, Run};
use crate::system;
use toolchain::Toolchain;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Part {
    /// Clippy on every product crate, for Windows (MSVC) and macOS
    Lint,
    /// The engine's tests on ARM, under qemu
    Arm,
    /// The command and the CLAP for Windows, under Wine, against Linux's
    Windows,
}

pub fn run(parts: &[Part]) -> Result<()> {
    ensure!((OS, ARCH) == ("linux", "x86_64"), "this task runs on Linux on x86-64");
    system::require("build")?;
    let toolchain = Toolchain::install()?;
    for part in Part::value_variants().iter().filter(|it| parts.is_empty() || parts.contains(it)) {
        eprintln!("Checking: {part:?}");
        match part {
            Part::Lint => lint(&toolchain)?,
            Part::Arm => test_on_arm(&toolchain)?,
            Part::Windows => windows::compare(&toolchain)?,
        }
    }
    println!("All checks passed.");
    Ok(())
}

fn lint(toolchain: &Toolchain) -> Result<()> {
    for target in toolchain::PREBUILT {
        let mut clippy = toolchain.cargo("clippy", target)?;
        // Nothing is linked, so LAME's C may as well be compiled for this machine.
        clippy
            .env("TARGET_CC", "cc")
            .env("TARGET_CXX", "cc")
            .env("TARGET_AR", "ar")
            .env("CRATE_CC_NO_DEFAULTS", "1");
        clippy.env("MP3LAME_SYS_OVERRIDE_HOST", "x86_64-linux-gnu").env("TARGET_CFLAGS", "-O0");
        project::Half::Product.select(&mut clippy);
        clippy.args(["--all-targets", "--keep-going", "--", "--deny", "warnings"]).run()?;
    }
    Ok(())
}

fn test_on_arm(toolchain: &Toolchain) -> Result<()> {
    system::require("cross-arm")?;
    let build = Build { os: "linux", arch: "aarch64", cuda: false };
    let library = build.fetch(&project::target()?.join("onnxruntime"))?;
    let mut tests = toolchain.cargo("test", "aarch64-unknown-linux-gnu")?;
    tests.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", "aarch64-linux-gnu-gcc");
    let qemu = "qemu-aarch64 -L /usr/aarch64-linux-gnu -cpu neoverse-n1";
    tests.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", qemu);
    tests.args(["--package", "descant-engine", "--all-features", "--tests"]);
    // These play minutes of music, which is far too slow under qemu. Shorter tests cover the kernels.
    tests.args(["--", "--skip", "runtimes::", "--skip", "wherever_it_lies", "--skip", "mono_sum"]);
    tests.args(["--skip", "opening::"]);
    tests.env("DESCANT_ONNXRUNTIME", library).run()
}
