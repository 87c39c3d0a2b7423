//! Copies the plugins into the user's or the system's plugin folders, and the app beside them.

use std::env;
use std::env::consts::OS;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::{bundle, files, launcher};

const NEEDS_RIGHTS: &str = "--system needs an administrator's rights";
const MACOS: [&str; 3] = ["CLAP", "VST3", "Components"];

/// The CLAP, VST3 and, on macOS, Audio Unit folders, as their standards give them.
fn plugin_folders(
    os: &str,
    system: bool,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<Vec<PathBuf>> {
    let named = |name: &str| {
        let value = variable(name).filter(|value| !value.is_empty());
        value.map(PathBuf::from).with_context(|| format!("{name} is not set"))
    };
    let (base, names): (_, &[&str]) = match (os, system) {
        ("macos", true) => ("/Library/Audio/Plug-Ins".into(), &MACOS),
        ("macos", false) => (named("HOME")?.join("Library/Audio/Plug-Ins"), &MACOS),
        ("windows", true) => (named("CommonProgramFiles")?, &["CLAP", "VST3"]),
        ("windows", false) => {
            (named("LOCALAPPDATA")?.join("Programs").join("Common"), &["CLAP", "VST3"])
        }
        (_, true) => ("/usr/lib".into(), &["clap", "vst3"]),
        (_, false) => (named("HOME")?, &[".clap", ".vst3"]),
    };
    Ok(names.iter().map(|name| base.join(name)).collect())
}

pub fn run(system: bool, options: &bundle::Options) -> Result<()> {
    let folders = plugin_folders(OS, system, |name| env::var_os(name))?;
    let bundle = bundle::build(options)?;
    let plugins = [&bundle.clap, &bundle.vst3].into_iter().chain(&bundle.audio_unit);
    let runtime = bundle.clap.is_file().then_some((&bundle.runtime, &folders[0]));
    for (part, folder) in runtime.into_iter().chain(plugins.zip(&folders)) {
        let destination = folder.join(part.strip_prefix(&bundle.folder)?);
        let installed = files::replace(part, &destination);
        if system {
            installed.context(NEEDS_RIGHTS)?
        } else {
            installed?
        }
        println!("Installed {}", destination.display());
    }
    let app = launcher::install(&bundle, system);
    println!("Installed {}", if system { app.context(NEEDS_RIGHTS)? } else { app? }.display());
    println!("Let your DAW scan for plugins again. The command is {}", bundle.command.display());
    if OS == "windows" && !system {
        println!(
            "Not every host scans these folders. If yours does not find Descant, run \
             `cargo xtask install --system` as an administrator."
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_own_folders_and_a_missing_variable_is_named() {
        let last = |os, system| {
            plugin_folders(os, system, |name| Some(name.into())).unwrap().pop().unwrap()
        };
        assert_eq!(last("windows", true), PathBuf::from("CommonProgramFiles/VST3"));
        assert_eq!(last("windows", false), PathBuf::from("LOCALAPPDATA/Programs/Common/VST3"));
        assert_eq!(last("macos", false), PathBuf::from("HOME/Library/Audio/Plug-Ins/Components"));
        assert_eq!(last("linux", false), PathBuf::from("HOME/.vst3"));
        assert_eq!(
            plugin_folders("linux", false, |_| None).unwrap_err().to_string(),
            "HOME is not set"
        );
    }
}
