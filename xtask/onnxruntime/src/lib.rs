//! Fetches the pinned ONNX Runtime for xtask and the command's build. Start at [`Build::fetch`].
//!
//! Microsoft's wheels hold the plain shared library. pip downloads one, refuses it unless its hash
//! is one of the pinned ones, and unpacks it. It honours the user's mirrors and proxies.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

/// The pinned version.
pub const VERSION: &str = "1.23.2";
/// What the licence files beside the library are called.
pub const LICENCES: [&str; 2] = ["LICENSE", "ThirdPartyNotices.txt"];
/// The usual name of Python 3 on this system.
pub const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

/// One build of ONNX Runtime.
#[derive(Clone, Copy, Debug)]
pub struct Build<'a> {
    /// As in [`std::env::consts::OS`].
    pub os: &'a str,
    /// As in [`std::env::consts::ARCH`].
    pub arch: &'a str,
    /// Whether it includes the CUDA provider.
    pub cuda: bool,
}

impl Build<'_> {
    /// The build for this machine.
    pub fn native(cuda: bool) -> Self {
        Self { os: std::env::consts::OS, arch: std::env::consts::ARCH, cuda }
    }

    /// Whether Microsoft publishes this build.
    pub fn exists(&self) -> bool {
        self.platform().is_some()
    }

    fn platform(&self) -> Option<&'static str> {
        match (self.os, self.arch, self.cuda) {
            ("linux", "x86_64", _) => Some("manylinux_2_28_x86_64"),
            ("linux", "aarch64", false) => Some("manylinux_2_28_aarch64"),
            ("macos", "x86_64", false) => Some("macosx_13_0_x86_64"),
            ("macos", "aarch64", false) => Some("macosx_13_0_arm64"),
            ("windows", "x86_64", _) => Some("win_amd64"),
            _ => None,
        }
    }

    /// Each library's file name in the wheel and in the cache. The main library is first.
    fn libraries(&self) -> Vec<(String, String)> {
        let (prefix, suffix, in_wheel) = match self.os {
            "windows" => ("", "dll", "onnxruntime.dll".to_owned()),
            "macos" => ("lib", "dylib", format!("libonnxruntime.{VERSION}.dylib")),
            _ => ("lib", "so", format!("libonnxruntime.so.{VERSION}")),
        };
        let providers = ["shared", "cuda"].into_iter().filter(|_| self.cuda);
        let providers =
            providers.map(|name| format!("{prefix}onnxruntime_providers_{name}.{suffix}"));
        let main = (in_wheel, format!("{prefix}onnxruntime.{suffix}"));
        [main].into_iter().chain(providers.map(|name| (name.clone(), name))).collect()
    }

    /// Returns the main library's path, in a folder under `cache` that holds just what a bundle
    /// needs: the libraries and [`LICENCES`]. Only the first call downloads.
    pub fn fetch(&self, cache: &Path) -> io::Result<PathBuf> {
        let platform = self.platform().ok_or_else(|| {
            let kind = if self.cuda { "with CUDA " } else { "" };
            io::Error::other(format!(
                "there is no ONNX Runtime {kind}for {} on {}",
                self.os, self.arch
            ))
        })?;
        let name = format!("{VERSION}-{platform}-{}", if self.cuda { "cuda" } else { "cpu" });
        let (folder, libraries) = (cache.join(name), self.libraries());
        let library = folder.join(&libraries[0].1);
        if library.is_file() {
            return Ok(library);
        }
        let work = cache.join(format!("download-{}", std::process::id()));
        let done = self.download(platform, &work).and_then(|package| {
            fs::create_dir_all(&folder)?;
            for name in LICENCES {
                fs::rename(package.join(name), folder.join(name))?;
            }
            // The main library is moved last, because its presence marks the folder as complete.
            let capi = package.join("capi");
            libraries
                .iter()
                .rev()
                .try_for_each(|(from, to)| fs::rename(capi.join(from), folder.join(to)))
        });
        let cleaned = fs::remove_dir_all(&work);
        done.and(cleaned).map(|()| library)
    }

    fn download(&self, platform: &str, work: &Path) -> io::Result<PathBuf> {
        let (pins, target) = (work.join("pins.txt"), work.join("wheel"));
        fs::create_dir_all(work)?;
        fs::write(
            &pins,
            if self.cuda { include_str!("../cuda.txt") } else { include_str!("../cpu.txt") },
        )?;
        let mut pip = Command::new(PYTHON);
        pip.args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--require-hashes",
            "--no-deps",
            "--no-compile",
        ]);
        // The library needs no Python, and a stock Mac's is older than the wheel asks for.
        pip.arg("--ignore-requires-python");
        pip.args(["--only-binary=:all:", "--python-version=3.11", "--platform", platform]);
        let cause = match pip.arg("--requirement").arg(pins).arg("--target").arg(&target).output() {
            Ok(output) if output.status.success() => return Ok(target.join("onnxruntime")),
            Ok(output) => String::from_utf8_lossy(&output.stderr).trim().to_owned(),
            Err(error) => format!("{PYTHON}: {error}"),
        };
        Err(io::Error::other(format!(
            "cannot fetch ONNX Runtime {VERSION}: {cause}\nThis needs the network, and Python 3 \
             with pip (on Debian and Ubuntu: sudo apt-get install python3-pip)."
        )))
    }
}
