//! Builds the product, and lays it out as hosts expect it.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, EXE_EXTENSION, OS};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::project::{self, Half, Run};
use crate::{files, system};

/// The folder, beside a binary, in which the engine looks for ONNX Runtime.
const RUNTIME: &str = "descant-runtime";

#[derive(clap::Args, Default)]
#[group(id = "bundle")]
pub struct Options {
    /// Use the GPU build of ONNX Runtime (460 MB; needs CUDA 12 and cuDNN 9 to use a GPU)
    #[arg(long)]
    pub cuda: bool,
}

/// The paths of a finished bundle's parts.
pub struct Bundle {
    pub folder: PathBuf,
    pub clap: PathBuf,
    pub vst3: PathBuf,
    pub command: PathBuf,
    /// The ONNX Runtime folder for the command and, except on macOS, for the CLAP plugin.
    pub runtime: PathBuf,
}

impl Bundle {
    pub fn announce(&self) {
        println!("CLAP plugin  {}", self.clap.display());
        println!("VST3 plugin  {}", self.vst3.display());
        println!("Command      {}", self.command.display());
    }
}

pub fn build(options: &Options) -> Result<Bundle> {
    system::require("build")?;
    let library = project::onnx_runtime(options.cuda)?;
    let runtime = library.parent().context("the library lies in a folder")?;
    Half::Product.cargo("build").args(["--lib", "--bin", "descant"]).run()?;
    let plugin = project::target()?.join(format!("release/{DLL_PREFIX}descant_plugin{DLL_SUFFIX}"));

    let folder = project::root().join("bundle");
    let bundle = Bundle {
        clap: folder.join("Descant.clap"),
        vst3: folder.join("Descant.vst3"),
        command: folder.join("descant").with_extension(EXE_EXTENSION),
        runtime: folder.join(RUNTIME),
        folder,
    };
    files::replace(&project::built("descant")?, &bundle.command)?;
    files::replace(runtime, &bundle.runtime)?;
    lay_out_plugin(&bundle.vst3, &plugin, runtime)?;
    if OS == "macos" {
        lay_out_plugin(&bundle.clap, &plugin, runtime)?;
    } else {
        files::replace(&plugin, &bundle.clap)?;
    }
    Ok(bundle)
}

/// Lays out a plugin bundle in `folder`: a VST3 on any system, or a CLAP on macOS.
fn lay_out_plugin(folder: &Path, plugin: &Path, runtime: &Path) -> Result<()> {
    let contents = folder.join("Contents");
    let binary = contents.join(match OS {
        "macos" => "MacOS/Descant".to_owned(),
        "windows" => format!("{ARCH}-win/Descant.vst3"),
        _ => format!("{ARCH}-linux/Descant.so"),
    });
    files::replace(plugin, &binary)?;
    files::replace(runtime, &binary.with_file_name(RUNTIME))?;
    if OS == "macos" {
        // codesign rejects files other than code beside the binary, so move the licences.
        for name in descant_onnxruntime::LICENCES {
            let beside = binary.with_file_name(RUNTIME).join(name);
            files::replace(&beside, &contents.join("Resources/onnxruntime").join(name))?;
            files::remove(&beside)?;
        }
        let plist = include_str!("Info.plist").replace("VERSION", env!("CARGO_PKG_VERSION"));
        files::write(&contents.join("Info.plist"), plist)?;
        files::write(&contents.join("PkgInfo"), "BNDL????")?;
        // macOS on Apple silicon refuses to load unsigned code, so sign it ad hoc.
        Command::new("codesign").args(["--force", "--deep", "--sign", "-"]).arg(folder).run()?;
    }
    Ok(())
}
