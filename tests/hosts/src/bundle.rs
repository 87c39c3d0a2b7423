//! The built product, and files to give it.

use std::path::{Path, PathBuf};
use std::process::Command;

use descant_test_models::TestModel;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::audio::Audio;

/// A file of this crate.
pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// A part of the bundle.
pub fn part(name: &str) -> PathBuf {
    let folder = std::env::var_os("DESCANT_BUNDLE").map_or(source("../../bundle"), PathBuf::from);
    let path = folder.join(name);
    path.canonicalize()
        .unwrap_or_else(|_| panic!("no {}: run `cargo xtask bundle`", path.display()))
}

/// A folder that is removed when it is dropped.
pub fn scratch() -> TempDir {
    tempfile::tempdir().expect("a temporary folder")
}

/// The vocals and the accompaniment from `descant split`, given these options.
pub fn split(input: &Audio, options: &[&str]) -> [Audio; 2] {
    stems(input, ["vocals", "accompaniment"], options)
}

/// These stems from `descant split`, given these options.
pub fn stems<const N: usize>(input: &Audio, names: [&str; N], options: &[&str]) -> [Audio; N] {
    let folder = scratch();
    let song = folder.path().join("song.wav");
    input.write(&song);
    let mut command = Command::new(part("descant"));
    command.arg("split").arg(song).arg("--out").arg(folder.path()).args(options);
    let written = names.iter().filter(|name| **name != "mix").flat_map(|name| ["--stems", name]);
    let output = command.args(written).output().expect("the command starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    names.map(|stem| Audio::read(&folder.path().join(format!("song/{stem}.wav"))))
}

/// The mix from `descant split --mode live --mix LEVELS`.
pub fn mix(input: &Audio, levels: &str) -> Audio {
    let [mix] = stems(input, ["mix"], &["--mode", "live", "--mix", levels]);
    mix
}

/// The vocals from `descant split --mode MODE`.
pub fn vocals(input: &Audio, mode: &str) -> Audio {
    let [vocals, _] = split(input, &["--mode", &mode.to_lowercase()]);
    vocals
}

/// A saved state with these parameters and this model file.
pub fn state(parameters: Value, model: Option<&Path>) -> Vec<u8> {
    let fields = json!({ "descant": json!({ "version": 1, "model": model }).to_string() });
    json!({ "version": "0.1.0", "params": parameters, "fields": fields }).to_string().into_bytes()
}

/// A saved state with the built-in model of `mode`, and this choice of "Run on".
pub fn state_running_on(run_on: &str, mode: &str) -> Vec<u8> {
    let fields = json!({ "descant": json!({ "version": 1, "run_on": run_on }).to_string() });
    let parameters = json!({ "mode": { "string": mode } });
    json!({ "version": "0.1.0", "params": parameters, "fields": fields }).to_string().into_bytes()
}

/// A model with known behaviour, in a file that lasts as long as this.
pub struct ModelFile {
    /// Where it is.
    pub path: PathBuf,
    _folder: TempDir,
}

impl ModelFile {
    /// Writes it.
    pub fn new(model: &TestModel) -> Self {
        let folder = scratch();
        let path = folder.path().join("mödel \"1\".onnx");
        std::fs::write(&path, model.bytes()).expect("room for a model");
        Self { path, _folder: folder }
    }

    /// A state that names it, and is otherwise the default.
    pub fn state(&self) -> Vec<u8> {
        state(json!({}), Some(&self.path))
    }
}
