//! Packs the bundle, the manual and the licences into one archive.

use std::collections::BTreeSet;
use std::env::consts::{ARCH, OS};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::project::{self, Run};
use crate::{bundle, files};

pub fn run(out: Option<PathBuf>, options: &bundle::Options) -> Result<()> {
    let out = std::path::absolute(out.unwrap_or(project::target()?.join("package")))?;
    files::create_folder(&out)?;
    let bundle = bundle::build(options)?;
    let flavour = if options.cuda { "-cuda" } else { "" };
    let arch = if OS == "macos" { "universal" } else { ARCH };
    let name = format!("descant-{}-{OS}-{arch}{flavour}", env!("CARGO_PKG_VERSION"));
    let staging = project::target()?.join("staging");
    let folder = staging.join(&name);
    files::remove(&staging)?;
    for part in [&bundle.clap, &bundle.vst3, &bundle.command, &bundle.app, &bundle.runtime]
        .into_iter()
        .chain(&bundle.audio_unit)
        .chain(&bundle.app_bundle)
        .chain(bundle.desktop.iter().flatten())
    {
        files::replace(part, &folder.join(part.strip_prefix(&bundle.folder)?))?;
    }
    for (from, to) in [
        ("bundle/README.md", "README.md"),
        ("LICENSE", "LICENSE"),
        ("docs", "docs"),
        ("models/README.md", "models/README.md"),
    ] {
        files::replace(&project::root().join(from), &folder.join(to))?;
    }
    files::write(&folder.join("THIRD-PARTY-LICENSES.txt"), crate_licences()?)?;

    let file = format!("{name}.{}", if OS == "windows" { "zip" } else { "tar.gz" });
    // Windows has a tar too, which writes a zip file if the name says so.
    Command::new("tar").current_dir(&staging).args(["-a", "-c", "-f", &file, &name]).run()?;
    files::replace(&staging.join(&file), &out.join(&file))?;
    files::remove(&staging)?;
    println!("{}", out.join(file).display());
    Ok(())
}

/// The licence text and the source URL of every crate that is linked into the product.
fn crate_licences() -> Result<String> {
    let mut tree = project::cargo("tree");
    tree.args(["--locked", "-p", "descant", "-p", "descant-app", "-p", "descant-plugin"]);
    tree.args(["--features", "descant-plugin/audio-unit"]);
    let tree = tree.args(["--edges=normal,no-proc-macro", "--prefix=none"]).text()?;
    let linked: BTreeSet<Vec<_>> =
        tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let metadata = [
        "--locked",
        "--format-version=1",
        "--features=descant-plugin/audio-unit",
        "--filter-platform=host-tuple",
    ];
    let metadata: Value = serde_json::from_str(&project::cargo("metadata").args(metadata).text()?)?;

    let mut text = "Descant contains these Rust crates, unchanged. ONNX Runtime's terms are in \
                    descant-runtime/.\nThe command and the app, and not the plugin, link LAME 3.100 \
                    (lame.sourceforge.io), under the LGPL. To use another LAME, rebuild \
                    them from Descant's sources.\n"
        .to_owned();
    for package in metadata["packages"].as_array().context("cargo lists no packages")? {
        let field = |name: &str| package[name].as_str().unwrap_or_default();
        let (name, version) = (field("name"), format!("v{}", field("version")));
        if package["source"].is_null() || !linked.contains(&vec![name, &version]) {
            continue;
        }
        let (rule, terms, source) = ("=".repeat(80), field("license"), field("repository"));
        write!(text, "\n{rule}\n{name} {version}\nLicence: {terms}\nSource: {source}\n")?;
        for path in licence_files(Path::new(field("manifest_path"))) {
            write!(text, "\n{}\n", String::from_utf8_lossy(&fs::read(path)?).trim())?;
        }
    }
    Ok(text)
}

fn licence_files(manifest: &Path) -> BTreeSet<PathBuf> {
    let list = |folder: &str| {
        fs::read_dir(manifest.with_file_name(folder)).into_iter().flatten().flatten()
    };
    let own = list(".").filter(|entry| {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        ["licen", "copying", "notice"].iter().any(|start| name.starts_with(start))
    });
    let of_fonts =
        list("fonts").filter(|entry| entry.path().extension().is_some_and(|end| end == "txt"));
    own.chain(of_fonts).map(|entry| entry.path()).filter(|path| path.is_file()).collect()
}
