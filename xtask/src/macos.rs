//! What only a macOS build needs: universal binaries, the Audio Unit, and signed bundles.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use descant_onnxruntime::{Build, LICENCES};

use crate::files;
use crate::project::{self, Half, Run};

/// The first macOS for Apple silicon. Only ONNX Runtime needs a later one.
const OLDEST: &str = "11.0";
const ARCHITECTURES: [&str; 2] = ["aarch64", "x86_64"];

/// Builds for both kinds of Mac. Returns the universal plugin, command, app and ONNX Runtime library.
pub fn build() -> Result<[PathBuf; 4]> {
    let (target, mut slices) = (project::target()?, Vec::new());
    for arch in ARCHITECTURES {
        let triple = format!("{arch}-apple-darwin");
        // Without rustup, cargo itself says which target is missing.
        let _ = Command::new("rustup").args(["target", "add", &triple]).text();
        let mut cargo = Half::Product.cargo("build");
        cargo.args(["--lib", "--bin", "descant", "--bin", "descant-app"]);
        cargo.args(["--features", "descant-plugin/audio-unit"]);
        cargo.args(["--target", &triple]).env("MACOSX_DEPLOYMENT_TARGET", OLDEST).run()?;
        let built = target.join(triple).join("release");
        let library =
            Build { os: "macos", arch, cuda: false }.fetch(&target.join("onnxruntime"))?;
        let [plugin, command, app] =
            ["libdescant_plugin.dylib", "descant", "descant-app"].map(|it| built.join(it));
        slices.push([plugin, command, app, library]);
    }
    let folder = target.join("universal");
    // For its licences. The library itself is then replaced.
    files::replace(slices[0][3].parent().context("a folder")?, &folder.join("runtime"))?;
    let joined = ["Descant", "descant-command", "descant-app", "runtime/libonnxruntime.dylib"]
        .map(|it| folder.join(it));
    for (index, output) in joined.iter().enumerate() {
        let inputs = slices.iter().map(|slice| &slice[index]);
        Command::new("lipo").arg("-create").args(inputs).arg("-output").arg(output).run()?;
        sign(output)?;
    }
    Ok(joined)
}

/// Apple silicon refuses to load unsigned code, so this signs it ad hoc.
fn sign(path: &Path) -> Result<()> {
    Command::new("codesign").args(["--force", "--deep", "--sign", "-"]).arg(path).run()
}

/// Describes and signs the bundle in `folder`, whose ONNX Runtime is in `runtime`.
pub fn finish_bundle(folder: &Path, runtime: &Path) -> Result<()> {
    let contents = folder.join("Contents");
    // codesign rejects files other than code beside the binary, so the licences move.
    for name in LICENCES {
        files::replace(&runtime.join(name), &contents.join("Resources/onnxruntime").join(name))?;
        files::remove(&runtime.join(name))?;
    }
    let is_audio_unit = folder.extension().is_some_and(|extension| extension == "component");
    files::write(&contents.join("Info.plist"), plist(is_audio_unit))?;
    files::write(&contents.join("PkgInfo"), "BNDL????")?;
    sign(folder)
}

pub fn lay_out_app(folder: &Path, app: &Path) -> Result<()> {
    let contents = folder.join("Contents");
    files::replace(app, &contents.join("MacOS/Descant"))?;
    files::create_folder(&contents.join("Resources"))?;
    files::write(
        &contents.join("Resources/Descant.icns"),
        icns(include_bytes!("../../app/icon.png")),
    )?;
    files::write(&contents.join("Info.plist"), app_plist())?;
    files::write(&contents.join("PkgInfo"), "APPL????")?;
    sign(folder)
}

/// An icon file that holds one PNG picture of 512 by 512 pixels.
fn icns(png: &[u8]) -> Vec<u8> {
    let chunk =
        |id: &[u8], body: &[u8]| [id, &(8 + body.len() as u32).to_be_bytes(), body].concat();
    chunk(b"icns", &chunk(b"ic09", png))
}

/// The Audio Unit's three codes are in users' projects, and never change.
fn plist(is_audio_unit: bool) -> String {
    let parts = env!("CARGO_PKG_VERSION").split(['.', '-']).take(3);
    let version = parts.fold(0, |version, part| version << 8 | part.parse().unwrap_or(0_u32));
    let component = include_str!("AudioComponents.plist").replace("NUMBER", &version.to_string());
    if is_audio_unit { filled("BNDL", ".component", &component) } else { filled("BNDL", "", "") }
}

/// Without a reason for the microphone, macOS ends an app that opens it.
fn app_plist() -> String {
    filled("APPL", ".app", include_str!("App.plist"))
}

fn filled(kind: &str, suffix: &str, more: &str) -> String {
    include_str!("Info.plist")
        .replace("KIND", kind)
        .replace("IDENTIFIER", &format!("org.descant.descant{suffix}"))
        .replace("VERSION", env!("CARGO_PKG_VERSION"))
        .replace("OLDEST", OLDEST)
        .replace("MORE", more.trim())
}

#[cfg(test)]
mod tests {
    use descant_onnxruntime::PYTHON;

    use super::*;

    #[test]
    fn the_property_lists_parse_and_only_the_audio_units_has_a_component() {
        let script = "import plistlib, sys; all = plistlib.loads(sys.argv[1].encode()); \
            print(all['CFBundleIdentifier'], *[it['subtype'] for it in all.get('AudioComponents', [])])";
        let read = |it| Command::new(PYTHON).args(["-c", script, &plist(it)]).text().unwrap();
        assert_eq!(read(false).trim(), "org.descant.descant");
        assert_eq!(read(true).trim(), "org.descant.descant.component Voic");
    }

    #[test]
    fn the_app_asks_for_the_microphone_and_its_icon_has_the_size_that_its_type_means() {
        let script = "import plistlib, sys; all = plistlib.loads(sys.argv[1].encode()); \
            print(all['CFBundlePackageType'], 'NSMicrophoneUsageDescription' in all)";
        let read = Command::new(PYTHON).args(["-c", script, &app_plist()]).text().unwrap();
        assert_eq!(read.trim(), "APPL True");
        let icon = icns(include_bytes!("../../app/icon.png"));
        let number = |at: usize| u32::from_be_bytes(icon[at..at + 4].try_into().unwrap()) as usize;
        assert_eq!([4, 12, 32, 36].map(number), [icon.len(), icon.len() - 8, 512, 512]);
    }
}
