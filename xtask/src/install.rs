//! Copies the plugins into the user's plugin folders.

use std::env;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::{bundle, files};

/// The user's CLAP and VST3 folders, as the two standards give them.
fn plugin_folders() -> Result<[PathBuf; 2]> {
    let (variable, folders) = match env::consts::OS {
        "macos" => ("HOME", ["Library/Audio/Plug-Ins/CLAP", "Library/Audio/Plug-Ins/VST3"]),
        "windows" => ("LOCALAPPDATA", [r"Programs\Common\CLAP", r"Programs\Common\VST3"]),
        _ => ("HOME", [".clap", ".vst3"]),
    };
    let base = env::var_os(variable).filter(|base| !base.is_empty());
    let base = PathBuf::from(base.with_context(|| format!("{variable} is not set"))?);
    Ok(folders.map(|folder| base.join(folder)))
}

pub fn run(options: &bundle::Options) -> Result<()> {
    let [clap, vst3] = plugin_folders()?;
    let bundle = bundle::build(options)?;
    let mut parts = vec![(&bundle.clap, &clap), (&bundle.vst3, &vst3)];
    if bundle.clap.is_file() {
        parts.insert(0, (&bundle.runtime, &clap));
    }
    for (part, folder) in parts {
        let destination = folder.join(part.strip_prefix(&bundle.folder)?);
        files::replace(part, &destination)?;
        println!("Installed {}", destination.display());
    }
    println!("Let your DAW scan for plugins again. The command is {}", bundle.command.display());
    Ok(())
}
