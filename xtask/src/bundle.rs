//! Builds the product, and lays it out as hosts expect it.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, EXE_EXTENSION, OS};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::project::{self, Half, Run};
use crate::{files, macos, system};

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
    /// Only on macOS.
    pub audio_unit: Option<PathBuf>,
    pub command: PathBuf,
    /// The app's program, and on macOS its bundle.
    pub app: PathBuf,
    pub app_bundle: Option<PathBuf>,
    /// The app's desktop entry and icon, on Linux.
    pub desktop: Option<[PathBuf; 2]>,
    /// The ONNX Runtime folder for the command and, except on macOS, for the CLAP plugin.
    pub runtime: PathBuf,
}

impl Bundle {
    pub fn announce(&self) {
        println!("CLAP plugin  {}", self.clap.display());
        println!("VST3 plugin  {}", self.vst3.display());
        self.audio_unit.iter().for_each(|it| println!("Audio Unit   {}", it.display()));
        println!("Command      {}", self.command.display());
        println!("App          {}", self.app_bundle.as_ref().unwrap_or(&self.app).display());
    }
}

pub fn build(options: &Options) -> Result<Bundle> {
    system::require("build")?;
    let parts = if OS == "macos" {
        ensure!(!options.cuda, "there is no CUDA on macOS");
        macos::build()?
    } else {
        let library = project::onnx_runtime(options.cuda)?;
        Half::Product
            .cargo("build")
            .args(["--lib", "--bin", "descant", "--bin", "descant-app"])
            .run()?;
        parts_in(&project::target()?.join("release"), library)
    };
    lay_out(parts, project::root().join("bundle"))
}

/// The plugin, the command and the app in a profile's folder, and ONNX Runtime's `library`.
pub fn parts_in(built: &Path, library: PathBuf) -> [PathBuf; 4] {
    let program = |name| built.join(name).with_extension(EXE_EXTENSION);
    let plugin = built.join(format!("{DLL_PREFIX}descant_plugin{DLL_SUFFIX}"));
    [plugin, program("descant"), program("descant-app"), library]
}

pub fn lay_out([plugin, command, app, library]: [PathBuf; 4], folder: PathBuf) -> Result<Bundle> {
    let runtime = library.parent().context("the library lies in a folder")?;
    let bundle = Bundle {
        clap: folder.join("Descant.clap"),
        vst3: folder.join("Descant.vst3"),
        audio_unit: (OS == "macos").then(|| folder.join("Descant.component")),
        command: folder.join("descant").with_extension(EXE_EXTENSION),
        app: folder.join("descant-app").with_extension(EXE_EXTENSION),
        app_bundle: (OS == "macos").then(|| folder.join("Descant.app")),
        desktop: (OS == "linux")
            .then(|| ["descant-app.desktop", "descant-app.svg"].map(|it| folder.join(it))),
        runtime: folder.join(RUNTIME),
        folder,
    };
    files::replace(&command, &bundle.command)?;
    files::replace(&app, &bundle.app)?;
    if let Some(folder) = &bundle.app_bundle {
        macos::lay_out_app(folder, &app)?;
    }
    for (from, to) in
        ["app/descant-app.desktop", "app/icon.svg"].iter().zip(bundle.desktop.iter().flatten())
    {
        files::replace(&project::root().join(from), to)?;
    }
    files::replace(runtime, &bundle.runtime)?;
    lay_out_plugin(&bundle.vst3, &plugin, runtime)?;
    if let Some(audio_unit) = &bundle.audio_unit {
        lay_out_plugin(audio_unit, &plugin, runtime)?;
        lay_out_plugin(&bundle.clap, &plugin, runtime)?;
    } else {
        files::replace(&plugin, &bundle.clap)?;
    }
    Ok(bundle)
}

/// Lays out a plugin bundle in `folder`: a VST3 on any system, or any format on macOS.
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
        macos::finish_bundle(folder, &binary.with_file_name(RUNTIME))?;
    }
    Ok(())
}
