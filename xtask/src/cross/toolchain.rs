//! A Rust toolchain from conda-forge, which has other systems' standard libraries.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::project::{self, Run};

const VERSION: &str = "1.96.0";
/// The targets whose standard library comes built. For the others it is built from source.
pub const PREBUILT: [&str; 2] = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"];

pub struct Toolchain {
    pub root: PathBuf,
}

impl Toolchain {
    /// Installs it in the target folder, unless it is there.
    pub fn install() -> Result<Self> {
        let root = project::target()?.join(format!("cross/rust-{VERSION}"));
        if !root.join("complete").exists() {
            let packages = ["rust".into(), "rust-src".into()].into_iter();
            let packages = packages.chain(PREBUILT.map(|target| format!("rust-std-{target}")));
            let mut create = Command::new("micromamba");
            create.args([
                "create",
                "--yes",
                "--quiet",
                "--override-channels",
                "-c",
                "conda-forge",
                "-p",
            ]);
            create.arg(&root).args(packages.map(|package| format!("{package}={VERSION}")));
            create.run().context("this task needs micromamba: see mamba.readthedocs.io")?;
            crate::files::write(&root.join("complete"), "")?;
        }
        Ok(Self { root })
    }

    /// Where cargo leaves what it builds for `target`.
    pub fn output(&self, target: &str) -> PathBuf {
        self.root.with_file_name("target").join(target).join("release")
    }

    pub fn cargo(&self, subcommand: &str, target: &str) -> Result<Command> {
        let mut cargo = project::cargo_from(self.root.join("bin/cargo"), subcommand);
        // Only this toolchain's Rust programs are to be used, and the system's C compiler.
        for (variable, program) in [("CARGO", "cargo"), ("RUSTC", "rustc"), ("RUSTDOC", "rustdoc")]
        {
            cargo.env(variable, self.root.join("bin").join(program));
        }
        if subcommand == "clippy" {
            let path = env::var_os("PATH").unwrap_or_default();
            let folders = [self.root.join("bin")].into_iter().chain(env::split_paths(&path));
            // cargo looks in its home's `bin` first, unless that is on the path.
            cargo.env("PATH", env::join_paths(folders)?);
        }
        cargo
            .env_remove("LD_LIBRARY_PATH")
            .env("CARGO_TARGET_DIR", self.root.with_file_name("target"));
        cargo.env("CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER", "cc");
        cargo.args(["--release", "--locked", "--target", target]);
        // Set for all targets alike, or build scripts would be run again for each.
        cargo.env("RUSTC_BOOTSTRAP", "1");
        if !PREBUILT.contains(&target) {
            cargo.arg("-Zbuild-std=std,panic_unwind");
        }
        Ok(cargo)
    }
}
