//! The VST3 in pedalboard, which makes up for the latency and never says that it exports.

use std::path::{Path, PathBuf};
use std::process::Command;

use descant_host_tests::audio::Audio;
use descant_host_tests::bundle::{
    ModelFile, part, scratch, source, split, state, state_running_on, vocals,
};
use descant_host_tests::screen::Xvfb;
use descant_host_tests::signal::song;
use descant_test_models::TestModel;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{MODES, RATE};

fn python() -> Command {
    let mut command = Command::new(std::env::var_os("DESCANT_PYTHON").unwrap_or("python3".into()));
    command.env_remove("NICE_LOG").env_remove("DESCANT_ONNXRUNTIME");
    command
}

/// What it printed, and its log.
fn run(command: &mut Command) -> [String; 2] {
    let output = command.output().expect("Python starts");
    let [out, log] =
        [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
    assert!(output.status.success(), "{}: {log}", output.status);
    [out, log]
}

/// The path of an ONNX Runtime of another version than the bundle's.
pub fn other_runtime() -> String {
    let find = "import importlib.util as u; print(u.find_spec('onnxruntime').submodule_search_locations[0])";
    let [package, _] = run(python().args(["-c", find]));
    let files = std::fs::read_dir(Path::new(package.trim()).join("capi")).unwrap();
    let mut paths = files.map(|file| file.unwrap().path().display().to_string());
    paths.find(|path| path.contains("libonnxruntime.so")).unwrap()
}

/// Steps for `pedalboard_host.py`, and what each render should equal.
struct Session {
    python: Command,
    folder: TempDir,
    steps: Vec<Value>,
    expected: Vec<(PathBuf, Audio)>,
}

impl Session {
    fn new() -> Self {
        Self { python: python(), folder: scratch(), steps: Vec::new(), expected: Vec::new() }
    }

    fn of_bundle() -> Self {
        let mut session = Self::new();
        session.step(json!(["load", part("Descant.vst3")]));
        session
    }

    fn step(&mut self, step: Value) {
        self.steps.push(step);
    }

    fn file(&self, ending: &str) -> PathBuf {
        self.folder.path().join(format!("{}-{ending}", self.steps.len()))
    }

    fn restore(&mut self, state: &[u8]) {
        std::fs::write(self.file("state"), state).unwrap();
        self.step(json!(["restore", self.file("state")]));
    }

    fn render(&mut self, input: &Audio, block: usize, expected: &Audio) {
        let (from, to) = (self.file("in.wav"), self.file("out.wav"));
        input.write(&from);
        self.step(json!(["render", from, to, block]));
        self.expected.push((to, expected.clone()));
    }

    /// Runs the steps and checks the renders. Returns the steps' answers and the plugin's log.
    fn finish(mut self) -> (Vec<Value>, String) {
        let [out, log] =
            run(self.python.arg(source("pedalboard_host.py")).arg(json!(self.steps).to_string()));
        for (path, expected) in &self.expected {
            Audio::read(path)
                .assert_like(expected, format!("step {}", path.file_name().unwrap().display()));
        }
        (out.lines().map(|line| serde_json::from_str(line).unwrap()).collect(), log)
    }
}

#[test]
fn it_equals_the_command_at_every_block_size_and_after_a_change_of_mode() {
    let (input, mut session) = (song(44_100.0, 2, 3.0), Session::of_bundle());
    for mode in MODES {
        let expected = vocals(&input, mode);
        session.step(json!(["set", "Mode", if mode == "Live" { 0.0 } else { 1.0 }]));
        [32, 441, 512, 4096].into_iter().for_each(|block| session.render(&input, block, &expected));
    }
    assert_eq!(session.finish().1, "");
}

#[test]
fn it_follows_changes_of_rate_and_layout_and_takes_blocks_of_random_length() {
    let mut session = Session::of_bundle();
    session.step(json!(["vary_blocks"]));
    for (rate, channels, block) in [(22_050.0, 1, 100), (192_000.0, 2, 2048), (96_000.0, 1, 512)] {
        let input = song(rate, channels, 1.0);
        session.render(&input, block, &vocals(&input, "Live"));
    }
    session.finish();
}

#[test]
fn it_restores_state_nulls_and_falls_back_from_damage() {
    let (input, mut session) = (song(RATE, 2, 0.7), Session::of_bundle());
    let live = vocals(&input, "Live");
    let gone = state(json!({}), Some(&session.file("gone.onnx")));
    let level = state(json!({ "accompaniment": { "f32": 0.0 } }), None);
    for (nulling, damaged) in [(crate::state::fixture(), b"{ damaged".to_vec()), (level, gone)] {
        session.restore(&nulling);
        session.render(&input, 256, &input);
        session.restore(&damaged);
        session.render(&input, 256, &live);
    }
    let (_, log) = session.finish();
    assert!(log.contains("settings were damaged") && log.contains("gone.onnx"), "{log}");
}

#[test]
fn samples_that_are_no_sound_count_as_silence() {
    let (mut clean, mut session) = (song(RATE, 2, 0.7), Session::of_bundle());
    let mut input = clean.clone();
    input.channels[1][9000..9004].copy_from_slice(&[f32::NAN, f32::INFINITY, -1e30, f32::MAX]);
    clean.channels[1][9000..9004].fill(0.0);
    session.render(&input, 256, &vocals(&clean, "Live"));
    session.finish();
}

#[test]
fn fifty_rounds_of_load_play_and_unload_leave_nothing_behind() {
    let (input, mut session) = (song(RATE, 2, 0.1), Session::new());
    let expected = vocals(&input, "Live");
    for round in 1..=53 {
        session.step(json!(["load", part("Descant.vst3")]));
        session.render(&input, 256, &expected);
        session.step(json!(["unload"]));
        if round == 3 || round == 53 {
            session.step(json!(["count"]));
        }
    }
    let (counts, _) = session.finish();
    let growth = |what: &str| counts[1][what].as_i64().unwrap() - counts[0][what].as_i64().unwrap();
    println!("{} bytes a round", growth("bytes") / 50);
    assert!(growth("threads") <= 0 && growth("bytes") < 50 * 8192, "{counts:?}");
}

#[test]
fn it_works_beside_another_onnx_runtime_and_plays_the_built_in_models_without_its_own() {
    let (input, mut session) = (song(RATE, 2, 0.5), Session::new());
    session.step(json!(["preload", other_runtime()]));
    session.step(json!(["load", part("Descant.vst3")]));
    // Unlike the built-in models, this one needs ONNX Runtime.
    let model = ModelFile::new(&TestModel::default());
    session.restore(&model.state());
    session.render(&input, 256, &input);
    session.restore(&state_running_on("onnx-runtime", "live"));
    session.render(&input, 256, &split(&input, &["--mode=live", "--runtime=onnxruntime"])[0]);

    let binary = format!("Contents/{}-linux/Descant.so", std::env::consts::ARCH);
    let bare = session.folder.path().join("Descant.vst3");
    std::fs::create_dir_all(bare.join(&binary).parent().unwrap()).unwrap();
    std::fs::copy(part("Descant.vst3").join(&binary), bare.join(&binary)).unwrap();
    session.step(json!(["load", bare]));
    session.restore(&model.state());
    session.render(&input, 256, &vocals(&input, "Live"));
    let (_, log) = session.finish();
    assert!(log.contains("built-in models: ONNX Runtime is missing"), "{log}");
}

#[test]
fn eight_instances_each_equal_the_command() {
    let (input, mut session) = (song(RATE, 2, 0.5), Session::new());
    let expected = vocals(&input, "Live");
    for _ in 0..8 {
        session.step(json!(["load", part("Descant.vst3")]));
        session.render(&input, 256, &expected);
    }
    session.finish();
}

#[test]
fn its_editor_opens_a_hundred_times_and_leaves_no_thread_behind() {
    let (input, mut session) = (song(RATE, 2, 0.5), Session::of_bundle());
    let _screen = Xvfb::serve(&mut session.python);
    session.step(json!(["open_editor", 100]));
    session.render(&input, 256, &vocals(&input, "Live"));
    let (_, log) = session.finish();
    assert!(!log.contains("Failed") && !log.contains("panic"), "{log}");
}
