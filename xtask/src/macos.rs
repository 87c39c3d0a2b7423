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

/// Builds for both kinds of Mac. Returns the universal plugin, command and ONNX Runtime library.
pub fn build() -> Result<[PathBuf; 3]> {
    let (target, mut slices) = (project::target()?, Vec::new());
    for arch in ARCHITECTURES {
        let triple = format!("{arch}-apple-darwin");
        // Without rustup, cargo itself says which target is missing.
        let _ = Command::new("rustup").args(["target", "add", &triple]).text();
        let mut cargo = Half::Product.cargo("build");
        cargo.args(["--lib", "--bin", "descant", "--features", "descant-plugin/audio-unit"]);
        cargo.args(["--target", &triple]).env("MACOSX_DEPLOYMENT_TARGET", OLDEST).run()?;
        let built = target.join(triple).join("release");
        let library =
            Build { os: "macos", arch, cuda: false }.fetch(&target.join("onnxruntime"))?;
        slices.push([built.join("libdescant_plugin.dylib"), built.join("descant"), library]);
    }
    let folder = target.join("universal");
    // For its licences. The library itself is then replaced.
    files::replace(slices[0][2].parent().context("a folder")?, &folder.join("runtime"))?;
    let joined =
        ["Descant", "descant-command", "runtime/libonnxruntime.dylib"].map(|it| folder.join(it));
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

/// The Audio Unit's three codes are in users' projects, and never change.
fn plist(is_audio_unit: bool) -> String {
    let parts = env!("CARGO_PKG_VERSION").split(['.', '-']).take(3);
    let version = parts.fold(0, |version, part| version << 8 | part.parse().unwrap_or(0_u32));
    let component = include_str!("AudioComponents.plist").replace("NUMBER", &version.to_string());
    let (suffix, more) = if is_audio_unit { (".component", component.trim()) } else { ("", "") };
    include_str!("Info.plist")
        .replace("IDENTIFIER", &format!("org.descant.descant{suffix}"))
        .replace("VERSION", env!("CARGO_PKG_VERSION"))
        .replace("OLDEST", OLDEST)
        .replace("MORE", more)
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
}
