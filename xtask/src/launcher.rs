//! Installs the app where the system's menu of programs finds it.

use std::env::{self, consts::OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::Bundle;
use crate::files;
use crate::project::Run;

/// The paths come from the environment, so that none is ever read as PowerShell code.
const MAKE_SHORTCUT: &str = "$it = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK); \
                             $it.TargetPath = $env:PROGRAM; $it.Save()";

fn named(variable: &str) -> Result<PathBuf> {
    let value = env::var_os(variable).filter(|value| !value.is_empty());
    value.map(PathBuf::from).with_context(|| format!("{variable} is not set"))
}

/// Returns where the app now is.
pub fn install(bundle: &Bundle, system: bool) -> Result<PathBuf> {
    let app = match (OS, system) {
        ("macos", true) => "/Applications/Descant.app".into(),
        ("macos", false) => named("HOME")?.join("Applications/Descant.app"),
        ("windows", true) => named("ProgramFiles")?.join(r"Descant\descant-app.exe"),
        ("windows", false) => named("LOCALAPPDATA")?.join(r"Programs\Descant\descant-app.exe"),
        (_, true) => "/usr/local/bin/descant-app".into(),
        (_, false) => named("HOME")?.join(".local/bin/descant-app"),
    };
    files::replace(bundle.app_bundle.as_ref().unwrap_or(&bundle.app), &app)?;
    if let Some([entry, icon]) = &bundle.desktop {
        let usual = || anyhow::Ok(named("HOME")?.join(".local/share"));
        let share = if system {
            "/usr/local/share".into()
        } else {
            named("XDG_DATA_HOME").or_else(|_| usual())?
        };
        files::replace(icon, &share.join("icons/hicolor/scalable/apps/descant-app.svg"))?;
        files::create_folder(&share.join("applications"))?;
        let entry = fs::read_to_string(entry)?
            .replace("Exec=descant-app", &format!("Exec={}", quoted(&app)?));
        files::write(&share.join("applications/descant-app.desktop"), entry)?;
    } else if OS == "windows" {
        let menu = named(if system { "ProgramData" } else { "APPDATA" })?;
        let link = menu.join(r"Microsoft\Windows\Start Menu\Programs\Descant.lnk");
        let mut powershell = Command::new("powershell");
        powershell
            .args(["-NoProfile", "-Command", MAKE_SHORTCUT])
            .env("LINK", link)
            .env("PROGRAM", &app)
            .run()?;
    }
    Ok(app)
}

/// A path for a desktop entry's `Exec`, which is unescaped once as a string and once as an argument.
fn quoted(path: &Path) -> Result<String> {
    let path = path.to_str().context("a desktop entry cannot name a path that is not Unicode")?;
    let escaped = path.chars().map(|character| match character {
        '\\' => r"\\\\".into(),
        '"' | '`' | '$' => format!(r"\\{character}"),
        '%' => "%%".into(),
        '\n' => r"\n".into(),
        other => other.to_string(),
    });
    Ok(format!("\"{}\"", escaped.collect::<String>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_home_with_any_name_stays_one_argument() {
        let path = Path::new(r#"/home/a b/$x "100%"\app"#);
        assert_eq!(quoted(path).unwrap(), r#""/home/a b/\\$x \\"100%%\\"\\\\app""#);
    }
}
